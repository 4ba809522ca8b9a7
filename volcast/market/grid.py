"""From a session's cleaned prices to its returns, and the session's status."""

from math import log, nan
from typing import Literal, NamedTuple

import numpy as np
from numba import njit

from volcast.market.calendars import Session
from volcast.market.cleaning import SessionPrices
from volcast.market.clock import SECOND, Floats, Integers

Status = Literal["in_progress", "unusable", "partial", "complete"]

UNFINISHED = "it was uploaded before the close on the ticker's calendar"

MIN_RETURNS = 5
_MIN_COVERAGE = 0.5
_FULL_COVERAGE = 0.9
_EARLY_STOP = 0.05
_SUBGRIDS = 10


class SessionGrid(NamedTuple):
    """A session's log returns in calendar time."""

    returns: Floats
    times: Integers
    """The end of each return, in UTC nanoseconds."""
    slots: Integers
    """Each return's position on the session's full grid, from 0 at the open."""
    size: int
    """The number of positions on that grid."""
    interval_seconds: int
    coverage: float
    """Trading time from the first to the last observation, over the session's."""
    open: float
    close: float
    """The first and last price; NaN if there is none."""
    range: float
    """ln(highest / lowest) of all the prices, sampled or not."""
    break_return: float
    stops_early: bool
    """The data stop over 5% of the session, and over one interval, before the close. Prices that
    are locked, or hardly move in all the time that they cover, are not expected to go on."""


def sample(prices: SessionPrices, session: Session, sampling_seconds: int) -> SessionGrid:
    """Sample by previous tick, at the least multiple of the bar length that reaches the interval.

    Each part of the session has its own points: its open plus multiples of the interval, and its
    close. The first observation stands in for the points up to it, and the first point at or past
    the last observation is the last.
    """
    bar = prices.bar_seconds or 1
    interval = -(-sampling_seconds // bar) * bar
    times, values = prices.times, prices.prices
    returns, ends, slots, size = _previous_tick(times, values, session.edges, interval * SECOND)
    if not len(times):
        return SessionGrid(returns, ends, slots, size, interval, 0.0, nan, nan, nan, 0.0, False)
    first, last = int(times[0]), int(times[-1])
    length = session.seconds * SECOND
    missing = session.traded(last, session.close) if last < session.close else 0
    early = missing > _EARLY_STOP * length and missing > interval * SECOND
    return SessionGrid(
        returns,
        ends,
        slots,
        size,
        interval,
        coverage=session.traded(first, last) / length,
        open=float(values[0]),
        close=float(values[-1]),
        range=_log_range(values),
        break_return=_break_return(prices, session) if session.pauses else 0.0,
        stops_early=early and not _is_thin(values, slots),
    )


def _is_thin(prices: Floats, slots: Integers) -> bool:
    moves = np.count_nonzero(np.diff(prices))
    return moves == 0 or bool(moves < MIN_RETURNS and len(slots) and slots[-1] >= 2 * MIN_RETURNS)


def business_grids(prices: SessionPrices, session: Session, sampling_seconds: int) -> list[Floats]:
    """The ten return vectors of business time (Patton and Sheppard, 2015).

    With prices p_0..p_n and k = n / M, grid j = 0..9 takes p at floor(i k + j k / 10) for
    i = 0..M, an index past n meaning p_n. M is the number of returns in calendar time, 78 on a
    full New York day at 300 s. Each part of a session is sampled by itself.
    """
    ends = sample(prices, session, sampling_seconds).times
    offsets = np.arange(_SUBGRIDS)[:, None]
    blocks = [np.empty((_SUBGRIDS, 0))]
    for start, end in session.parts:
        count = np.count_nonzero((ends > start) & (ends <= end))
        if count:
            part = prices.prices[slice(*prices.times.searchsorted([start, end + 1]))]
            n = len(part) - 1
            rows = (_SUBGRIDS * np.arange(count + 1) + offsets) * n // (_SUBGRIDS * count)
            blocks.append(np.diff(np.log(part[np.minimum(rows, n)])))
    return list(np.hstack(blocks))


def daily_status(rv: float, elapsed: float | None, newest: bool) -> tuple[Status, str | None]:
    """For a daily file's row, which came when ``elapsed`` of its session had passed, or after."""
    if elapsed is not None and newest:
        return "in_progress", UNFINISHED
    if elapsed is not None and (elapsed < _MIN_COVERAGE or rv > 0):
        return "unusable" if elapsed < _MIN_COVERAGE else "partial", UNFINISHED
    if rv > 0:
        return "complete", None
    return "unusable", "the variance is zero" if rv == 0 else "the row has no variance"


def session_status(grid: SessionGrid, fault: str | None, newest: bool) -> tuple[Status, str | None]:
    """A session's status and, unless it is complete, the reason."""
    if fault:
        return "unusable", fault
    if newest and grid.stops_early:
        return "in_progress", "the data stop before the close"
    if grid.coverage < _MIN_COVERAGE:
        return "unusable", _covered(grid)
    if len(grid.returns) < MIN_RETURNS:
        return "unusable", f"there are fewer than {MIN_RETURNS} returns"
    if not np.count_nonzero(grid.returns):
        return "unusable", "the sampled price never moves"
    if grid.coverage < _FULL_COVERAGE:
        return "partial", _covered(grid)
    return "complete", None


def _covered(grid: SessionGrid) -> str:
    return f"the data cover {int(grid.coverage * 100)}% of the session"


def _break_return(prices: SessionPrices, session: Session) -> float:
    resumed = {int(prices.times.searchsorted(resume)) for _, resume in session.pauses}
    moves = (prices.prices[n] / prices.prices[n - 1] for n in resumed if 0 < n < len(prices.times))
    return sum(map(log, moves), 0.0)


@njit(cache=True, nogil=True)
def _previous_tick(
    times: Integers, prices: Floats, parts: Integers, interval: int
) -> tuple[Floats, Integers, Integers, int]:
    capacity = (parts[-1, 1] - parts[0, 0]) // interval + len(parts)
    returns = np.empty(capacity)
    ends = np.empty(capacity, np.int64)
    slots = np.empty(capacity, np.int64)
    count = row = earlier_slots = 0
    for part in range(len(parts)):
        start, end = parts[part, 0], parts[part, 1]
        if row < len(times) and times[row] <= end:
            point = times[row]
            previous = log(prices[row])
            slot = (point - start) // interval
            more = point < end and (
                (point - start) % interval > 0 or (row + 1 < len(times) and times[row + 1] <= end)
            )
            while more:
                point = min(start + (slot + 1) * interval, end)
                while row + 1 < len(times) and times[row + 1] <= point:
                    row += 1
                level = log(prices[row])
                returns[count], ends[count] = level - previous, point
                slots[count] = earlier_slots + slot
                previous, count, slot = level, count + 1, slot + 1
                more = row + 1 < len(times) and times[row + 1] <= end
            while row < len(times) and times[row] <= end:
                row += 1
        earlier_slots += (end - start + interval - 1) // interval
    return returns[:count].copy(), ends[:count].copy(), slots[:count].copy(), earlier_slots


@njit(cache=True, nogil=True)
def _log_range(prices: Floats) -> float:
    low = high = prices[0]
    for price in prices:
        low, high = min(low, price), max(high, price)
    return log(high / low)
