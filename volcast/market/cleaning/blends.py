"""Signs that prices which do not belong together stand in one series.

A run on another scale, from a lost decimal point or another instrument's rows, makes a session
unusable. Seams between uploads and reversing moves only warn.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np

from volcast.market.calendars import Session
from volcast.market.clock import MINUTE, Floats, Integers, iso_utc
from volcast.market.piece import Columns
from volcast.notices import Notice

_SEAM_SCALES, _LEAST_SEAM = 15, 0.002
_STEP = 5 * MINUTE
_FEWEST_MOVES = 20
# Noise that doubles the variance gives an autocorrelation of -1/4.
_NOISY, _STANDARD_ERRORS = -0.15, 3
# Factors from one price to the next.
_EXTREME = 1.3
_WITHOUT_HALT = 1.9
_EVEN_AFTER_HALT = 8.0
_HALT = 5 * MINUTE
_USUAL_STEPS = 5


def check_seams(rows: Columns, session: Session) -> Iterator[Notice]:
    """A leap just where the newest upload meets an older one, as if only one is adjusted."""
    seams = np.flatnonzero(rows["newest"][1:] != rows["newest"][:-1])
    if not len(seams):
        return
    times, prices = rows["time"], rows["price"]
    moves = np.abs(np.diff(np.log(prices)))
    if np.count_nonzero(moves) < _FEWEST_MOVES:
        return
    # A gap in time has had longer to move.
    gaps = np.diff(times)
    usual = np.median(moves[moves > 0]) * np.sqrt(np.fmax(gaps[seams] / max(np.median(gaps), 1), 1))
    for row in seams[moves[seams] > np.fmax(_SEAM_SCALES * usual, _LEAST_SEAM)]:
        yield Notice(
            "jump_between_uploads",
            f"{session.date}: the price goes from {prices[row]:.10g} to {prices[row + 1]:.10g} at "
            f"{iso_utc(times[row + 1])}, just where this file meets an earlier one. It counts as a "
            "jump; if the files are adjusted differently, send the whole day from one.",
        )


@dataclass
class Reversals:
    """The autocorrelation of five-minute returns over an upload, every session counting alike."""

    _total: float = 0.0
    _sessions: int = 0
    _moves: int = 0

    def add(self, times: Integers, prices: Floats) -> None:
        if len(times) <= _FEWEST_MOVES:
            return
        rows = times.searchsorted(np.arange(times[0], times[-1] + 1, _STEP), "right") - 1
        levels = np.log(prices[rows])
        returns = levels[1:] - levels[:-1]
        returns = returns[returns != 0]
        if len(returns) >= _FEWEST_MOVES:
            self._total += float(returns[1:] @ returns[:-1] / (returns @ returns))
            self._sessions += 1
            self._moves += len(returns)

    def notices(self) -> Iterator[Notice]:
        if not self._sessions:
            return
        correlation = self._total / self._sessions
        if correlation < _NOISY - _STANDARD_ERRORS / self._moves**0.5:
            yield Notice(
                "bouncing_prices",
                f"Five-minute moves tend to reverse (autocorrelation {correlation:.2f}), which "
                "overstates the variance. If the file mixes contracts or instruments, name their "
                "column with columns=symbol:HEADER. If it is bid-ask bounce, use a longer "
                "sampling_seconds or noise_robust.",
            )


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
