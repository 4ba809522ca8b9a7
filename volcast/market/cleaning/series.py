"""Cleaned rows as one series of observations, with the bad prints taken out."""

from collections import Counter
from math import log

import numpy as np
from numba import njit

from volcast.market.calendars import Session
from volcast.market.cleaning.bad_prints import find_bad_prints
from volcast.market.cleaning.scale import LEAST_STEP
from volcast.market.cleaning.steps import Rows
from volcast.market.clock import SECOND, Flags, Floats, Integers, iso_utc
from volcast.market.piece import Columns, OutOfRange, Piece, take
from volcast.notices import Notice

_NO_FLAGS, _NO_OPENS = np.empty(0, np.bool_), np.empty(0)
# Where this share of opens equals the close before, the vendor copies them.
_COPIED_OPENS = 0.9
_ANOTHER_SCALE = log(8)
_SUSPECT = (OutOfRange.OPEN | OutOfRange.CLOSE).value
_NONE_OUT_OF_RANGE = np.empty(0, np.int8)


def observe_sound_bars(piece: Piece, session: Session) -> tuple[Integers, Floats] | None:
    """What `observe` would give, if a quick look proves that no step has anything to do.

    Most sessions of bars are so, and are too short to repay the steps' many passes.
    """
    bars = piece.columns
    if piece.kind != "bars" or "contract" in bars:
        return None
    # Copies are writable, which spares compiling each kernel for read-only arrays too.
    ends, closes = bars["time"].copy(), bars["close"].copy()
    opens = bars["open"].copy() if "open" in bars else _NO_OPENS
    flags = bars.get("out_of_range", _NONE_OUT_OF_RANGE).copy()
    if not _are_sound(ends, closes, opens, flags, session.close):
        return None
    starts = ends - piece.bar_seconds * SECOND
    times, prices, is_open = _with_opens(starts, ends, opens, closes, session.edges)
    # The opens could only clear a print, so what passes without them passes with them.
    bad = find_bad_prints(times, prices, _NO_OPENS, is_open, _NO_FLAGS)
    return None if np.count_nonzero(bad) else (times, prices)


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
        times, prices, is_open = _observations(rows, session)
        if not filtered:
            return times, prices, notices
        opening = [at - count for count, at in enumerate(is_open.nonzero()[0].tolist())]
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


def _observations(rows: Columns, session: Session) -> tuple[Integers, Floats, Flags]:
    ends, closes = rows["time"].copy(), rows["price"].copy()
    if "open" not in rows:
        return ends, closes, np.zeros(len(ends), np.bool_)
    return _with_opens(ends - rows["length"], ends, rows["open"].copy(), closes, session.edges)


@njit(cache=True, nogil=True)
def _with_opens(
    starts: Integers, ends: Integers, opens: Floats, closes: Floats, parts: Integers
) -> tuple[Integers, Floats, Flags]:
    """Each close, the open of the first bar in each part, and which are those opens."""
    most = len(ends) + len(parts)
    times, prices, is_open = np.empty(most, np.int64), np.empty(most), np.empty(most, np.bool_)
    count = begun = 0
    for row in range(len(ends)):
        first = row == 0
        while begun < len(parts) and (begun == 0 or ends[row] >= parts[begun, 0]):
            first, begun = True, begun + 1
        if first and len(opens) and 0 < opens[row] < np.inf:
            times[count], prices[count], is_open[count] = starts[row], opens[row], True
            count += 1
        times[count], prices[count], is_open[count] = ends[row], closes[row], False
        count += 1
    return times[:count], prices[:count], is_open[:count]


@njit(cache=True, nogil=True)
def _are_sound(ends: Integers, closes: Floats, opens: Floats, flags: Integers, close: int) -> bool:
    """No auction or repeated stamp, and every price in its bar's range and on the one scale."""
    if not len(ends) or ends[-1] > close:
        return False
    sound, low, high = True, np.inf, 0.0
    for row in range(1, len(ends)):
        sound &= ends[row] > ends[row - 1]
    for flag in flags:
        sound &= (flag & _SUSPECT) == 0
    for prices in (closes, opens):
        for price in prices:
            sound &= price > 0
            low, high = min(low, price), max(high, price)
    return sound and log(high / low) < LEAST_STEP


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
