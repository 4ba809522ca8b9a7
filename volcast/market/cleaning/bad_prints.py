"""Isolated bad prints: prices that leave the local level and come straight back.

A run of up to three prices is bad if all of these hold, in logs:

- Each lies beyond both of the run's neighbours by at least d, and the neighbours differ by at
  most d / 4. So a move that stays is kept.
- The run is no path: no price of it is much further out than another, and the market was not
  already moving its way, nor goes on moving back.
- It is more than two of the session's smallest price steps away.
- d exceeds 20 local scales. The scale is the median absolute return among the 20 before the run or
  the 20 after it, whichever is larger, since news leaves the market agitated. It grows with the
  square root of time where the run stands between longer gaps than usual.
- d exceeds a floor, which is 1% for two minutes between the neighbours, grows with the fourth
  root of that time, and is at least 0.5%. In a market that does move, but by under a hundredth of
  the floor, it falls to as little as 30% of that. Beyond two hours it is 20%.
- The bars' opens do not bear the run out, by showing that trading went there and went on there.

A run at either end of the session has one neighbour and cannot be told from a jump, so d must
also exceed 40 scales and 8%, or 20% for a longer run, and more after an hour's gap. A price outside
its own bar's range gets no such benefit of the doubt.
"""

from math import inf, isnan, log, sqrt

import numpy as np
from numba import njit

from volcast.market.clock import HOUR, MINUTE, Flags, Floats, Integers

_LONGEST_RUN = 3
_WINDOW = 20
_SCALES = 20.0
_COMES_BACK = 0.25
_STRAIGHT_BACK = 2 * HOUR
_PATH = 1.5
_FLOOR, _FLOOR_SPAN, _LEAST_FLOOR = 0.01, 2 * MINUTE, 0.005
_QUIET_SCALES, _QUIET_SHARE = 100.0, 0.3
_EDGE_SCALES, _EDGE_FLOOR, _EDGE_RUN_FLOOR = 40.0, 0.08, 0.2
# No market goes this far and back within a few prices, whatever their shape and the opens say.
_ABSURD = log(2.0)
# Over shorter gaps a return is mostly bid-ask bounce, which does not grow with time.
_NOISE_TIME = MINUTE / 2
_GRAIN_STEPS, _GRAIN_MOVES = 2.5, 10
# Each move in a mostly flat window makes a price step of this size credible in two minutes.
_STEP_PER_MOVE = 0.0005


@njit(cache=True, nogil=True)
def find_bad_prints(
    times: Integers, prices: Floats, opens: Floats, is_open: Flags, suspect: Flags
) -> Flags:
    """Mark the bad prints among a session's positive prices.

    ``opens`` holds the open of the bar that each price closes, or NaN. ``is_open`` marks prices
    that are themselves opens, and ``suspect`` those outside their bar's range. The three may be
    empty, as for ticks.
    """
    n = len(prices)
    bad = np.zeros(n, np.bool_)
    least = 1 + _LEAST_FLOOR * _QUIET_SHARE
    grain = _GRAIN_STEPS * _price_step(prices)
    # A bad run ends in a step, so look back from each step to the runs that it could end.
    for after in range(1, n + 1):
        if after < n and 1 / least < prices[after] / prices[after - 1] < least:
            continue
        if after < n and abs(prices[after] - prices[after - 1]) < grain:
            continue
        for first in range(after - 1, max(after - _LONGEST_RUN - 2, -1), -1):
            if bad[first]:
                break
            if after == n and abs(prices[first] - prices[first - 1]) < grain:
                continue
            inside = first > 0 and after < n and not bad[first - 1]
            if inside and not _may_come_back(prices[first - 1], prices[first], prices[after]):
                continue
            if _is_bad(times, prices, opens, is_open, suspect, bad, first, after):
                bad[first:after] = True
                break
    return bad


@njit(cache=True, nogil=True)
def _may_come_back(before: float, price: float, after: float) -> bool:
    """A looser form of the first rule, without logarithms, that nearly all runs already fail."""
    low, high = min(before, after), max(before, after)
    return 1 - low / high <= _COMES_BACK * (max(price / high, low / price) - 1)


@njit(cache=True, nogil=True)
def _is_bad(
    times: Integers,
    prices: Floats,
    opens: Floats,
    is_open: Flags,
    suspect: Flags,
    bad: Flags,
    first: int,
    after: int,
) -> bool:
    n, before = len(prices), first - 1
    while before >= 0 and bad[before]:
        before -= 1
    rows, doubted = 0, len(suspect) > 0
    for row in range(first, after):
        rows += not (len(is_open) and is_open[row])
        doubted = doubted and suspect[row]
    at_edge = before < 0 or after == n
    # At an edge the rest of the session must outnumber the run, or it may be the bad part.
    if rows > _LONGEST_RUN or (at_edge and n <= 2 * (after - first)):
        return False
    start, end = before if before >= 0 else after, after if after < n else before
    low, high = min(prices[start], prices[end]), max(prices[start], prices[end])
    nearest, furthest = inf, 0.0
    for row in range(first, after):
        distance = max(log(prices[row] / high), log(low / prices[row]))
        nearest, furthest = min(nearest, distance), max(furthest, distance)
    if nearest <= _LEAST_FLOOR * _QUIET_SHARE or log(high / low) > _COMES_BACK * nearest:
        return False
    if nearest < _ABSURD and _borne_out(prices, opens, before, first, after):
        return False
    if nearest < _EDGE_RUN_FLOOR and (
        furthest > _PATH * nearest or _on_slope(prices, bad, before, after, nearest)
    ):
        return False
    span = times[min(after, n - 1)] - times[max(before, 0)]
    scale = _local_scale(times, prices, bad, before, first, after, span)
    if at_edge and not doubted:
        if not _holds(prices, start, 1 if before < 0 else -1, nearest):
            return False
        floor = _EDGE_FLOOR if rows <= 1 else _EDGE_RUN_FLOOR
        floor *= sqrt(max(1.0, span / HOUR))
        return nearest > min(max(floor, _EDGE_SCALES * scale), _ABSURD)
    floor = max(_LEAST_FLOOR, _FLOOR * sqrt(sqrt(span / _FLOOR_SPAN)))
    if span > _STRAIGHT_BACK:
        floor = _EDGE_RUN_FLOOR
    elif scale > 0:
        floor = min(floor, max(_QUIET_SCALES * scale, _QUIET_SHARE * floor))
    return nearest > max(floor, min(_SCALES * scale, 2 * _ABSURD))


@njit(cache=True, nogil=True)
def _price_step(prices: Floats) -> float:
    """The smallest change of price, or 0 if there are too few changes to tell."""
    step, moves = inf, 0
    for row in range(1, len(prices)):
        if prices[row] != prices[row - 1]:
            step, moves = min(step, abs(prices[row] - prices[row - 1])), moves + 1
    return step if moves >= _GRAIN_MOVES else 0.0


@njit(cache=True, nogil=True)
def _on_slope(prices: Floats, bad: Flags, before: int, after: int, distance: float) -> bool:
    """Whether a neighbour is itself well on the way from the price beyond it to the run."""
    if before < 1 or after + 1 >= len(prices) or bad[before - 1]:
        return False
    side = 1 if prices[after - 1] > prices[after] else -1
    into, out_of = log(prices[before] / prices[before - 1]), log(prices[after] / prices[after + 1])
    return max(side * into, side * out_of) > _COMES_BACK * distance


@njit(cache=True, nogil=True)
def _holds(prices: Floats, row: int, step: int, distance: float) -> bool:
    """Whether an edge run's one neighbour is the level, and not itself part of a bad run."""
    away = count = 0
    other = row + step
    while 0 <= other < len(prices) and count <= 2 * _LONGEST_RUN:
        away += abs(log(prices[other] / prices[row])) > distance / 2
        other, count = other + step, count + 1
    return 2 * away <= count


@njit(cache=True, nogil=True)
def _borne_out(prices: Floats, opens: Floats, before: int, first: int, after: int) -> bool:
    """Whether the run's first bar opened at the old level and the bar after it at the run's."""
    if not len(opens):
        return False
    if before >= 0 and not _nearer(opens[first], prices[before], prices[first]):
        return False
    if after == len(prices):
        return after - first > 1 and _nearer(opens[first + 1], prices[first], prices[before])
    return _nearer(opens[after], prices[after - 1], prices[after]) and (before >= 0 or after > 1)


@njit(cache=True, nogil=True)
def _nearer(price: float, this: float, that: float) -> bool:
    return not isnan(price) and abs(log(price / this)) < abs(log(price / that))


@njit(cache=True, nogil=True)
def _local_scale(
    times: Integers, prices: Floats, bad: Flags, before: int, first: int, after: int, span: int
) -> float:
    """The typical absolute return around a run, over the time that the run had to move."""
    moves = np.empty(_WINDOW)
    credible = _STEP_PER_MOVE * max(1.0, span / _FLOOR_SPAN)
    scale, elapsed, returns = 0.0, 0, 0
    for step in (-1, 1):
        row = before if step < 0 else after
        other, count = row + step, 0
        while 0 <= row < len(prices) and 0 <= other < len(prices) and count < _WINDOW:
            if not bad[other]:
                _insert(moves, count, abs(log(prices[other] / prices[row])))
                elapsed += abs(times[other] - times[row])
                row, count = other, count + 1
            other += step
        scale, returns = max(scale, _typical(moves, count, credible)), returns + count
    gap = times[first] - times[before] if before >= 0 else times[after] - times[after - 1]
    if after < len(prices):
        gap = min(gap, times[after] - times[after - 1])
    return scale * sqrt(max(1.0, gap / max(elapsed / max(returns, 1), _NOISE_TIME)))


@njit(cache=True, nogil=True)
def _insert(moves: Floats, count: int, move: float) -> None:
    while count and moves[count - 1] > move:
        moves[count] = moves[count - 1]
        count -= 1
    moves[count] = move


@njit(cache=True, nogil=True)
def _typical(moves: Floats, count: int, credible: float) -> float:
    """The median of sorted moves or, where prices mostly stand still, the usual price step."""
    flat = 0
    while flat < count and moves[flat] == 0:
        flat += 1
    if flat == count:
        return 0.0
    step = min(moves[(flat + count - 1) // 2], credible * (count - flat))
    # One or two moves may both belong to another bad print.
    return max(moves[(count - 1) // 2], step) if count > 2 else max(min(moves[0], _FLOOR), step)
