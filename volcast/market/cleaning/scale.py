"""Runs of prices on another scale, from a lost decimal point or another instrument's rows.

Such a run starts or ends in a step of 30% or more from one price to the next. So may a crash, and
a crash must stay. A step is taken for an error only if all of these hold:

- Trading did not go there: the bar that ends at the new price did not open near the old one.
- The market is calm beside it: the moves on either side are under a tenth of the step.
- Another such step undoes it, or it is eightfold and no halt came before it.

An eightfold step is also an error if another undoes it, or if it is a power of ten between bars.
Prices of a few ticks, whose every move is large, have no steps.
"""

from math import isnan, log

import numpy as np

from volcast.market.calendars import Session
from volcast.market.clock import MINUTE, Floats, Integers, iso_utc
from volcast.market.piece import Columns
from volcast.notices import Notice

LEAST_STEP, _ANOTHER_SCALE = log(1.3), log(8)
_USUAL_STEPS = 5
_HALT, _HALT_WAITS, _NO_REOPENING = 4 * MINUTE, 1.5, log(50)
_NEIGHBOURS, _CALM = 5, 0.1
_POWER_OF_TEN_SLACK = 0.02


def check_scale(
    times: Integers, prices: Floats, rows: Columns, session: Session
) -> tuple[str | None, list[Notice]]:
    """The session's fault, if any, and warnings. ``rows`` are those that the prices came from."""
    moves, steps = _steps(prices)
    if not len(steps):
        return None, []
    sizes = np.abs(moves[steps])
    traded = np.abs(np.log(_opens_at(rows, times[steps + 1]) / prices[steps])) < sizes / 2
    ordinary = np.delete(np.abs(moves), steps)
    places = (steps - np.arange(len(steps))).tolist()
    beside = [ordinary[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS].max(initial=0) for at in places]
    unproven = ~traded & (np.array(beside) < _CALM * sizes)
    undone = np.abs(moves[steps[1:]] + moves[steps[:-1]]) < sizes[1:] / 4
    decimal = np.abs(sizes - log(10) * np.round(sizes / log(10))) < _POWER_OF_TEN_SLACK
    vast = sizes >= _ANOTHER_SCALE
    waits = np.diff(times)
    for start, end in session.pauses:
        waits[(times[:-1] <= start) & (times[1:] >= end)] -= end - start
    halted = (waits[steps] > max(_HALT, _HALT_WAITS * np.median(waits))) & (sizes < _NO_REOPENING)
    lone = vast & ~halted & (unproven | decimal & ~traded)
    wrong = lone.any() or (undone & (unproven | vast)[:-1]).any()
    row = steps[sizes.argmax()]
    move = f"from {prices[row]:.10g} to {prices[row + 1]:.10g} at {iso_utc(times[row + 1])}"
    if wrong:
        fault = f"prices change scale, {move}"
        remedy = "Upload the day corrected or, if it was real, turn off the step scale_errors."
        return fault, [Notice("scale_error", f"{session.date} is unusable: {fault}. {remedy}")]
    detail = f"{session.date}: the price goes {move}. It counts as a real move; check it."
    return None, [Notice("extreme_move", detail)]


def on_scale_of(prices: Floats, close_before: float) -> Floats:
    """Those of a faulty session's prices that belong with the close before, or else with most."""
    moves, steps = _steps(prices)
    leaps = np.zeros(len(prices))
    leaps[steps + 1] = moves[steps]
    scales = leaps.cumsum()
    if isnan(close_before):
        own = np.quantile(scales, 0.5, method="lower")
    else:
        own = scales[np.abs(np.log(prices / close_before)).argmin()]
    return prices[np.abs(scales - own) < LEAST_STEP / 2]


def _opens_at(rows: Columns, ends: Integers) -> Floats:
    """The opens of the bars that end at these times; NaN where there is none."""
    if "open" not in rows:
        return np.full(len(ends), np.nan)
    found = rows["time"].searchsorted(ends).clip(max=len(rows["time"]) - 1)
    opens = rows["open"][found]
    return np.where((rows["time"][found] == ends) & (opens > 0), opens, np.nan)


def _steps(prices: Floats) -> tuple[Floats, Integers]:
    """The log moves from each price to the next, and the positions of the steps among them."""
    if len(prices) < 2 or log(prices.max() / prices.min()) < LEAST_STEP:
        return prices[:0], np.empty(0, np.int64)
    moves = np.diff(np.log(prices))
    sizes = np.abs(moves[moves != 0])
    usual = np.median(sizes) if len(sizes) > 2 * _USUAL_STEPS else 0.0
    limit = np.clip(_USUAL_STEPS * usual, LEAST_STEP, _ANOTHER_SCALE)
    return moves, np.flatnonzero(np.abs(moves) >= limit)
