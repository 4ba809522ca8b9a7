"""Tickers' names, and finding a ticker by its name."""

import re

from sqlalchemy import Connection

from app.store import tickers
from app.store.tickers import Ticker
from volcast.errors import InputError, NotFoundError, nearest_name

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


def require_ticker(connection: Connection, symbol: str) -> Ticker:
    if ticker := tickers.get(connection, symbol):
        return ticker
    nearest = nearest_name(symbol, tickers.symbols(connection))
    hint = f" Did you mean {nearest!r}?" if nearest else ""
    raise NotFoundError(
        "ticker_not_found",
        f"There is no ticker {symbol!r}.{hint} A ticker exists once an upload to it has succeeded.",
    )
