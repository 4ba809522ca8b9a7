"""One upload's rows in one session: what placing makes, the archive keeps and cleaning reads."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volcast.market.source import Kind

Columns = dict[str, NDArray[Any]]

OFF_EXCHANGE = ord("D")
"""The venue code of trades that are only reported to the tape."""


class Condition(IntEnum):
    """What a sale condition would mean if the file's conditions are TAQ codes."""

    BLANK = 0
    REGULAR = 1
    IRREGULAR = 2
    DIGITS = 3
    """Irregular in TAQ, but also how many other feeds write a regular trade."""
    FOREIGN = 4


class OutOfRange(IntFlag):
    """Which of a bar's prices lie outside its own low and high, or are borne out by them."""

    OPEN = 1
    CLOSE = 2
    CLOSE_PASSED = 4
    """The close is far from the open, and trading went further still: it was no lone print."""


@dataclass(frozen=True)
class Piece:
    """Rows sorted by ``time``, not yet cleaned.

    ``time`` is the UTC nanosecond at which a row's price is known, so the end of a bar. ``first``
    and ``last`` are the first and last tick, or the first bar's start and the last bar's end.
    Other columns, of which only the starred ones are in every upload:

    - trades: ``price``\\*, ``size``, ``venue`` (a letter's code, a longer name's checksum, 0 for
      a blank), ``condition`` (a ``Condition``), ``corrected``
    - quotes: ``bid``\\*, ``ask``\\*
    - bars: ``close``\\*, ``open``, ``size``, ``out_of_range`` (``OutOfRange`` flags)
    - any kind: ``contract`` (a checksum of the futures contract's name)

    One last row may come after the session's close. It is the closing auction.
    """

    date: datetime.date
    kind: Kind
    bar_seconds: int
    first: int
    last: int
    columns: Columns


def are_taq_codes(conditions: NDArray[Any]) -> bool:
    """Whether some conditions are TAQ letters, some mark a regular trade and few are neither."""
    blank, regular, irregular, _, foreign = (
        np.count_nonzero(conditions == condition.value) for condition in Condition
    )
    return bool(regular + irregular and blank + regular and foreign <= len(conditions) / 10)


def take(columns: Columns, rows: slice | NDArray[Any]) -> Columns:
    """The same rows of every column."""
    return {name: values[rows] for name, values in columns.items()}


def join(tables: Sequence[Columns]) -> Columns:
    """Tables with the same columns, one after another."""
    if len(tables) == 1:
        return tables[0]
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def sort_by_time(columns: Columns) -> Columns:
    """Rows with equal times keep their order."""
    times = columns["time"]
    if not np.count_nonzero(times[1:] < times[:-1]):
        return columns
    return take(columns, np.argsort(times, kind="stable"))
