"""Which tickers turn a price into the portfolio's currency."""

import re
from collections.abc import Container, Iterable

from volcast.errors import InputError

Leg = tuple[str, int]
"""A rate's ticker, and the sign with which its log return adds to the price's."""

# A hundredth of a currency has the same returns.
_MINOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ZAX": "ZAR", "ILA": "ILS", "KWF": "KWD", "USX": "USD"}
_SPELLINGS = ("{}{}", "{}{}=X", "{}.{}", "{}-{}", "{}_{}")
_VEHICLES = ("USD", "EUR")


def currency_code(text: str) -> str:
    code = text.strip().upper()
    if not re.fullmatch(r"[A-Z]{3,5}", code):
        raise InputError(
            "invalid_currency",
            f"{text[:40]!r} is not a currency. Give its code, such as USD, or GBX for pence.",
        )
    return code


def major_unit(code: str) -> str:
    return _MINOR_UNITS.get(code, code)


def rate_names(currencies: Iterable[str | None], base: str) -> set[str]:
    """Every ticker that `conversion` would look for."""
    routes = (route for own in set(currencies) if own for route in _routes(own, base))
    return {name for route in routes for pair in route for name, _ in _quotes(*pair)}


def conversion(own: str, base: str, listed: Container[str]) -> list[Leg] | None:
    """The rate either way round, or else two through the dollar or the euro; None without any."""
    for route in _routes(own, base):
        found = [[leg for leg in _quotes(*pair) if leg[0] in listed] for pair in route]
        if all(found):
            return [legs[0] for legs in found]
    return None


def _routes(own: str, base: str) -> list[list[tuple[str, str]]]:
    own, base = major_unit(own), major_unit(base)
    if own == base:
        return [[]]
    crosses = [[(own, via), (via, base)] for via in _VEHICLES if via not in (own, base)]
    return [[(own, base)], *crosses]


def _quotes(own: str, base: str) -> list[Leg]:
    """GBPUSD is the price of a pound in dollars."""
    ways = ((own, base, 1), (base, own, -1))
    return [
        (form.format(first, second), sign) for form in _SPELLINGS for first, second, sign in ways
    ]
