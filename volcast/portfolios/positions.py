"""Positions as users write them: by name, or as a table in any container."""

from collections import Counter
from collections.abc import Iterable
from math import isfinite
from pathlib import Path

from volcast.errors import InputError
from volcast.market.reading.formats.plain import Headings, PlainTable, read_plain
from volcast.market.reading.formats.typed_tables import Frame
from volcast.market.reading.table import ReadLimits
from volcast.notices import Notice, some
from volcast.symbols import normalize

LEAST_VALUE, MOST_VALUE = 1e-18, 1e18
HEADINGS = Headings(
    {
        "symbol": "ticker symbols tickers sym ric instrument security asset name",
        "value": "market_value mv position exposure notional amount weight",
        "side": "direction long_short",
        "currency": "ccy",
    },
    required=("symbol", "value"),
)
_SIDES = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1}
_VALUES = (
    f"Each is a market value: 0, or from {LEAST_VALUE:g} to {MOST_VALUE:g} in size. "
    "Write a short with a minus sign in front, not in brackets."
)
_DEFAULT_LIMITS = ReadLimits()


def is_value(value: float) -> bool:
    return isfinite(value) and (not value or LEAST_VALUE <= abs(value) <= MOST_VALUE)


def checked_positions(pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    named = [(normalize(symbol), value) for symbol, value in pairs]
    if repeated := [name for name, count in Counter(s for s, _ in named).items() if count > 1]:
        raise InputError("invalid_positions", f"Name each ticker once. Repeated: {some(repeated)}.")
    if unsound := [symbol for symbol, value in named if not is_value(value)]:
        raise InputError("invalid_positions", f"Check the position in {some(unsound)}. {_VALUES}")
    return dict(named)


def read_positions(
    data: Path | bytes | Frame,
    scratch: Path,
    decimal: str | None = None,
    encoding: str | None = None,
    limits: ReadLimits = _DEFAULT_LIMITS,
) -> tuple[dict[str, float], list[Notice]]:
    """A ticker's rows, such as its lots, are added up."""
    tables, warnings = read_plain(data, HEADINGS, scratch, encoding, limits)
    if len(tables) > 1:
        names = some([table.name for table in tables])
        raise InputError("invalid_positions", f"There are positions in {names}. Send one table.")
    table = tables[0]
    totals: dict[str, float] = {}
    rows = list(_rows(table, decimal))
    for symbol, value in rows:
        totals[symbol] = totals.get(symbol, 0.0) + value
    if repeated := [name for name, count in Counter(s for s, _ in rows).items() if count > 1]:
        warnings.append(Notice("positions_added", f"Rows were added up for {some(repeated)}."))
    if named := sorted(set(filter(None, table.cells("currency")))):
        detail = (
            f"The table's currency column ({some(named)}) is not used. Every value is taken to be "
            "in the portfolio's currency, and a ticker's own currency is one of its settings."
        )
        warnings.append(Notice("currency_ignored", detail))
    return checked_positions(totals.items()), warnings


def _rows(table: PlainTable, decimal: str | None) -> Iterable[tuple[str, float]]:
    values = table.numbers("value", decimal).tolist()
    cells = zip(table.cells("symbol"), values, table.cells("side"), strict=True)
    for row, (name, value, side) in enumerate(cells):
        try:
            symbol = normalize(name)
        except InputError as error:
            raise table.fault(row, error.code, error.detail) from None
        if not is_value(value):
            raise table.fault(row, "invalid_positions", f"{symbol} has no usable value. {_VALUES}")
        sign = _SIDES.get(side.lower()) if side else 1 - 2 * (value < 0)
        if sign is None or (sign > 0 > value):
            detail = f"the side of {symbol} must be long or short, and a long's value positive."
            raise table.fault(row, "invalid_positions", detail)
        yield symbol, sign * abs(value)
