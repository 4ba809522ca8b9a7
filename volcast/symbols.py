"""The names of tickers and baskets."""

import re

from volcast.errors import InputError

# No slash, which would end a path segment, and no comma, which separates tickers in a query.
_SYMBOL = re.compile(r"(?=.*[^\W_])[\w.^=&:+!@#$ -]{1,64}")


def normalize(name: str, kind: str = "ticker") -> str:
    symbol = name.strip().upper()
    if not _SYMBOL.fullmatch(symbol):
        raise InputError(
            f"invalid_{kind}",
            f"{name[:80]!r} is not a valid {kind} name. Use up to 64 letters, digits, spaces and "
            ". ^ = & : + ! @ # $ _ -, with at least one letter or digit.",
        )
    return symbol
