"""Cleaned rows as one series of observations, with the bad prints taken out."""

from collections import Counter
from math import log

import numpy as np

from volcast.market.calendars import Session
from volcast.market.cleaning.bad_prints import find_bad_prints
from volcast.market.cleaning.steps import Rows
from volcast.market.clock import SECOND, Flags, Floats, Integers, iso_utc
from volcast.market.piece import Columns, OutOfRange, take
from volcast.notices import Notice

_NO_FLAGS, _NO_OPENS = np.empty(0, np.bool_), np.empty(0)
# Where this share of opens equals the close before, the vendor copies them.
_COPIED_OPENS = 0.9
_ANOTHER_SCALE = log(8)


def clean_bars(rows: Rows, bar_seconds: int) -> Columns:
    """The bars that pass, with the close as ``price`` and the ``length`` in nanoseconds."""
    rows.drop_unpriced("close")
    bars = rows.remaining("close", "open", "out_of_range")
    repeated = bars["time"][1:] == bars["time"][:-1]
    if np.count_nonzero(repeated):
        rows = Rows(bars, rows.dropped)
        rows.drop("duplicate_stamp", np.append(repeated, False))
        bars = rows.remaining(*bars)
    bars["price"] = bars.pop("close")
    bars["length"] = np.full(len(bars["time"]), bar_seconds * SECOND)
    return bars


def observe(
    rows: Columns, session: Session, dropped: Counter[str], *, filtered: bool
) -> tuple[Integers, Floats, list[Notice]]:
    """The times and prices of the rows, with the open of the first bar in each part."""
    notices: list[Notice] = []
    while True:
        opening = _opening_bars(rows, session)
        times, prices, is_open = _with_opens(rows, opening)
        if not filtered:
            return times, prices, notices
        bad = find_bad_prints(times, prices, *_bar_evidence(rows, opening, is_open))
        if len(bad) and bad[-1] and _closes_on_a_real_move(rows):
            bad[-1] = False
        if not np.count_nonzero(bad):
            return times, prices, notices
        notices.append(_bad_print_notice(session, times[bad], prices[bad]))
        bad_rows = bad[~is_open]
        if count := np.count_nonzero(bad_rows & rows["newest"]):
            dropped["bad_print"] += int(count)
        # Only if a first bar goes whole is there a new first open, which must be checked in turn.
        if not (bad[is_open] & bad_rows[opening]).any():
            return times[~bad], prices[~bad], notices
        rows = take(rows, ~bad_rows)


def _closes_on_a_real_move(rows: Columns) -> bool:
    """No later price can bear out the last bar's close, but its own range can."""
    if "out_of_range" not in rows or rows["out_of_range"][-1] != OutOfRange.CLOSE_PASSED.value:
        return False
    opening, (before, close) = rows["open"][-1], rows["price"][[-min(len(rows["price"]), 2), -1]]
    return bool(abs(log(opening / before)) < abs(log(opening / close)) < _ANOTHER_SCALE)


def _opening_bars(rows: Columns, session: Session) -> list[int]:
    """The first row of each part, where that is a bar with an open."""
    if "open" not in rows:
        return []
    times = rows["time"]
    firsts = {0, *(int(times.searchsorted(resume)) for _, resume in session.pauses)}
    return [row for row in sorted(firsts) if row < len(times) and 0 < rows["open"][row] < np.inf]


def _with_opens(rows: Columns, opening: list[int]) -> tuple[Integers, Floats, Flags]:
    is_open = np.zeros(len(rows["time"]) + len(opening), np.bool_)
    for count, row in enumerate(opening):
        is_open[row + count] = True
    times, prices = np.empty(len(is_open), np.int64), np.empty(len(is_open))
    is_row = ~is_open if opening else slice(None)
    times[is_row], prices[is_row] = rows["time"], rows["price"]
    for count, row in enumerate(opening):
        times[row + count] = rows["time"][row] - rows["length"][row]
        prices[row + count] = rows["open"][row]
    return times, prices, is_open


def _bar_evidence(rows: Columns, opening: list[int], is_open: Flags) -> tuple[Floats, Flags, Flags]:
    """For each observation: its bar's open, whether it is an open, and whether it is suspect."""
    opens, suspect, is_row = _NO_OPENS, _NO_FLAGS, ~is_open
    if "open" in rows:
        copies = np.count_nonzero(rows["open"][1:] == rows["price"][:-1])
        if copies < _COPIED_OPENS * (len(rows["open"]) - 1):
            opens = np.full(len(is_open), np.nan)
            opens[is_row] = np.where(rows["open"] > 0, rows["open"], np.nan)
    if "out_of_range" in rows and np.count_nonzero(rows["out_of_range"]):
        suspect = np.empty_like(is_open)
        suspect[is_row] = rows["out_of_range"] & OutOfRange.CLOSE.value
        suspect[is_open] = rows["out_of_range"][opening] & OutOfRange.OPEN.value
    return opens, is_open, suspect


def _bad_print_notice(session: Session, times: Integers, prices: Floats) -> Notice:
    others = f" and {len(times) - 1} more" if len(times) > 1 else ""
    return Notice(
        "bad_prints",
        f"{session.date}: the price {prices[0]:.10g} at {iso_utc(times[0])}{others} stood alone, "
        "far from the prices around, and went as a bad print. If it was real, turn off the "
        "cleaning step bad_prints.",
    )
