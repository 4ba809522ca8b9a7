"""Checks of a reading against its own values, for columns that are not what they are called."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.reading.layout.roles import Roles
from volcast.market.reading.table import Column, quoted
from volcast.market.reading.table.cells import BLANKS
from volcast.market.reading.table.names import key
from volcast.market.reading.table.numbers import sample_numbers
from volcast.notices import Notice

_FEWEST_MOVES = 6
_NO_PRICE = 1e15  # feeds write the largest number that they can for a price that they lack
_DATABENTO_UNIT = 1e9
_DATABENTO_HEADINGS = {"tsevent", "tsrecv", "rtype", "publisherid"}


def without_running_figures(
    roles: Roles, rows: NDArray[np.intp], decimal: str
) -> tuple[Roles, list[Notice]]:
    """The last price alone, if the high and low beside it are the day's so far, or 24 hours'.

    Such a range hardly ever shrinks, and is far wider than the steps of the price. Its open stands
    still, or far from the price before. ``rows`` are one instrument's, oldest first.
    """
    lasts = [field for field in ("close", "price", "open") if field in roles]
    if not (lasts and {"high", "low"} <= roles.keys()):
        return roles, []
    values = {f: sample_numbers(roles[f], decimal)[rows] for f in ("high", "low", *lasts)}
    known = np.all([(each > 0) & (each < _NO_PRICE) for each in values.values() if each.any()], 0)
    values = {field: each[known] for field, each in values.items()}
    steps = {field: np.diff(each) for field, each in values.items()}
    # Without headings, the last price is the one that moves, and that makes the new highs.
    most = max(np.count_nonzero(steps[field]) for field in lasts)
    last = min(
        (field for field in lasts if 2 * np.count_nonzero(steps[field]) >= most),
        key=lambda field: np.sum((values["high"] - values[field])[1:][steps["high"] > 0]),
    )
    moved = steps[last] != 0
    if moved.sum() < _FEWEST_MOVES:
        return roles, []
    step = np.median(np.abs(steps[last][moved]))
    never_resets = np.mean((steps["high"][moved] >= 0) & (steps["low"][moved] <= 0)) > 0.75
    wide = np.median(values["high"] - values["low"]) > 3 * step
    opens = values["open"][1:] if "open" in lasts and last != "open" else np.inf
    if last == "open" and "close" in lasts:
        opens = values["close"][1:]
    if not (never_resets and wide and np.median(np.abs(opens - values[last][:-1])) > 1.5 * step):
        return roles, []
    detail = (
        f"The high and low in columns {quoted(roles['high'].title)} and "
        f"{quoted(roles['low'].title)} do not start anew in each row, so they are running figures. "
        f"The rows were read as ticks of column {quoted(roles[last].title)}."
    )
    size = {"size": roles["size"]} if "size" in roles else {}
    return {"price": roles[last], **size}, [Notice("running_figures", detail)]


def price_unit(
    prices: Sequence[Column], columns: Sequence[Column], decimal: str
) -> tuple[float, list[Notice]]:
    """What whole numbers that stand for prices are divided by. Only their vendor can tell."""
    values = sample_numbers(prices[0], decimal)
    values = values[(values > 0) & (values < 9e18)]
    if not len(values) or (values % 1).any():
        return 1.0, []
    level = np.median(values)
    if level >= 1e6 and any(key(column.name) in _DATABENTO_HEADINGS for column in columns):
        return _DATABENTO_UNIT, []
    detail = (
        f"Prices such as {level:.0f} look like fixed-point numbers, and were kept as they are. "
        "Variances do not depend on the unit, but all of a ticker's files must share it."
    )
    return 1.0, [Notice("fixed_point_prices", detail)] if level >= 1e10 else []


def refuse_other_prices(columns: Sequence[Column], price: Column) -> None:
    """A row for each level of a book, or for each statistic, has prices at which nothing traded."""
    sides = ({"BID", "ASK"}, {"BID", "OFFER"}, {"BIDS", "ASKS"})
    sided = any({cell.upper() for cell in set(c.cells) - BLANKS} in sides for c in columns)
    names = " ".join(key(column.name) for column in columns)
    if (sided and re.search("snapshot|level|depth|position", names)) or "stattype" in names:
        raise InputError(
            "no_price_column",
            f"The rows are levels of an order book or an exchange's statistics, so column "
            f"{quoted(price.title)} holds no trades. Export trades, bars or the best bid and ask.",
        )
