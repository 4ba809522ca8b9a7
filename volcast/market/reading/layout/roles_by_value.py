"""Which column is which, from the values alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from volcast.market.reading.layout.roles import Roles
from volcast.market.reading.table import Column
from volcast.market.reading.table.cells import main_sort
from volcast.market.reading.table.names import OHLC
from volcast.market.reading.table.numbers import sample_numbers

_MOST_COLUMNS = 40
_NEARLY_ALL = 0.95
_MOST_CANDIDATES = 5
_FEWEST_BARS = 10


@dataclass(frozen=True, eq=False)
class _Series:
    column: Column
    values: NDArray[np.float64]

    @property
    def positive(self) -> NDArray[np.float64]:
        return self.values[self.values > 0]

    @property
    def is_price(self) -> bool:
        """Positive and slow-moving, but not a counter or a second stamp."""
        values = self.positive
        if 2 * len(values) <= len(self.values):
            return False
        steps = np.diff(values)
        if len(steps) and (values % 1 == 0).all():
            one_way = (steps > 0).all() or (steps < 0).all()
            if one_way and (len(steps) > 20 or values[0] > 1e7 or (np.abs(steps) == 1).all()):
                return False
        return not len(steps) or bool(np.quantile(np.abs(np.diff(np.log(values))), 0.8) < 0.2)

    def near(self, other: "_Series") -> bool:
        """Whether the two could be prices of one instrument."""
        both = (self.values > 0) & (other.values > 0)
        gaps = np.abs(np.log(self.values[both]) - np.log(other.values[both]))
        return bool(both.any() and np.median(gaps) < 0.15)

    def at_most(self, other: "_Series") -> bool:
        return bool(np.mean(~(self.values > other.values)) >= _NEARLY_ALL)


def roles_by_values(columns: Sequence[Column], rows: NDArray[np.intp], decimal: str) -> Roles:
    """Bars, quotes or trades. ``rows`` are one instrument's rows of the sample, oldest first."""
    numeric = _numeric(columns, rows, decimal)
    prices = [series for series in numeric if series.is_price]
    families = [[other for other in prices if other.near(series)] for series in prices]
    # A constant, such as a bar length or a lot size, is a price only if nothing else is.
    moving = [family for family in families if np.ptp(family[0].positive) > 0]
    bars = [family for family in families if len(family) >= 4]
    if not families:
        return {}
    family = (bars or moving or families)[0]
    if not bars and not (family[0].positive % 1).any() and any(f != family for f in moving):
        return {}  # whole numbers that move slowly may as well be order numbers
    roles = _bar(family[:4]) or _ticks(family)
    later = [s for s in numeric if s.column.index > family[0].column.index and s not in family]
    if roles and later:
        roles["size"] = later[0]
    return {field: series.column for field, series in roles.items()}


def rest_of_bar(
    named: Roles, unknown: Sequence[Column], rows: NDArray[np.intp], decimal: str
) -> Roles:
    """A whole bar, where the headings name part of it and the values show the rest.

    Bands and averages also bound a price, so each bar must open near the close before it.
    """
    bar = {"close": named["price"]} if "price" in named else {}
    bar |= {field: named[field] for field in OHLC if field in named}
    missing = [field for field in OHLC if field not in bar]
    if not bar or not missing or len(rows) <= _FEWEST_BARS:
        return {}
    known = {field: _Series(c, sample_numbers(c, decimal)[rows]) for field, c in bar.items()}
    level = next(iter(known.values()))
    near = [series for series in _numeric(unknown, rows, decimal) if series.near(level)]
    for choice in permutations(near[:_MOST_CANDIDATES], len(missing)):
        found = known | dict(zip(missing, choice, strict=True))
        opening, high, low, close = (found[field] for field in OHLC)
        if _bound(high, low, [opening, close]) and _gap(opening, close) < _gap(close, close) / 2:
            return {field: series.column for field, series in found.items()}
    return {}


def _numeric(columns: Sequence[Column], rows: NDArray[np.intp], decimal: str) -> list[_Series]:
    return [
        _Series(column, sample_numbers(column, decimal)[rows])
        for column in columns[:_MOST_COLUMNS]
        if main_sort(column.cells) == "number"
    ]


def _bound(high: _Series, low: _Series, others: list[_Series]) -> bool:
    return all(low.at_most(series) and series.at_most(high) for series in others)


def _bar(four: list[_Series]) -> dict[str, _Series]:
    """High and low bound the others; the open is the one nearer to the close before it."""
    if len(four) < 4:
        return {}
    for high, low in ((four[1], four[2]), *permutations(four, 2)):
        if _bound(high, low, four):
            first, second = (series for series in four if series not in (high, low))
            if len(first.values) > _FEWEST_BARS and _gap(second, first) < _gap(first, second) / 2:
                first, second = second, first
            return {"open": first, "high": high, "low": low, "close": second}
    return {}


def _gap(opening: _Series, closing: _Series) -> float:
    return float(np.nansum(np.abs(opening.values[1:] - closing.values[:-1])))


def _ticks(family: list[_Series]) -> dict[str, _Series]:
    if len(family) == 1:
        return {"price": family[0]}
    if len(family) == 2:
        for bid, ask in permutations(family):
            if bid.at_most(ask):
                return {"bid": bid, "ask": ask}
    if len(family) == 3:  # a trade with its quote, which stands after it or before it
        first, second, third = family
        quote_after = second.at_most(third) and not first.at_most(second)
        if quote_after or (first.at_most(second) and not second.at_most(third)):
            return {"price": first if quote_after else third}
    return {}
