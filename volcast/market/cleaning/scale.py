"""Runs of prices on another scale: a lost decimal point, or another instrument's rows."""

from math import log

import numpy as np

from volcast.market.calendars import Session
from volcast.market.clock import MINUTE, Floats, Integers, iso_utc
from volcast.notices import Notice

# Factors from one price to the next.
_EXTREME = 1.3
_WITHOUT_HALT = 1.9
_EVEN_AFTER_HALT = 8.0
_HALT = 5 * MINUTE
_USUAL_STEPS = 5


def check_scale(
    times: Integers, prices: Floats, session: Session
) -> tuple[str | None, list[Notice]]:
    """The session's fault, if any, and warnings.

    A step of 30% between consecutive prices is an error if another one undoes it, if it nearly
    doubles or halves the price with no halt in trading, or if it is eightfold. Otherwise it is a
    jump, and only warned of. Prices of a few ticks, whose every move is that large, are exempt.
    """
    if len(prices) < 2 or prices.max() < _EXTREME * prices.min():
        return None, []
    moves = np.diff(np.log(prices))
    sizes = np.abs(moves)
    nonzero = sizes[sizes > 0]
    usual = np.median(nonzero) if len(nonzero) > 2 * _USUAL_STEPS else 0.0
    limit = np.clip(_USUAL_STEPS * usual, log(_EXTREME), log(_EVEN_AFTER_HALT))
    steps = np.flatnonzero(sizes >= limit)
    if not len(steps):
        return None, []
    gaps = np.diff(times)
    halted = gaps[steps] >= np.median(gaps) + _HALT / 2
    too_far = sizes[steps] >= np.where(halted, log(_EVEN_AFTER_HALT), log(_WITHOUT_HALT))
    undone = np.abs(moves[steps[1:]] + moves[steps[:-1]]) < sizes[steps[1:]] / 4
    row = steps[sizes[steps].argmax()]
    move = f"from {prices[row]:.10g} to {prices[row + 1]:.10g} at {iso_utc(times[row + 1])}"
    if too_far.any() or undone.any():
        fault = f"prices change scale, {move}"
        remedy = "Upload the day corrected or, if it was real, turn off the step scale_errors."
        return fault, [Notice("scale_error", f"{session.date} is unusable: {fault}. {remedy}")]
    detail = f"{session.date}: the price goes {move} and stays. It counts as a jump; check it."
    return None, [Notice("extreme_move", detail)]
