"""Signs that prices which do not belong together stand in one series. They only warn."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np
from numba import njit

from volcast.market.calendars import Session
from volcast.market.clock import MINUTE, Floats, Integers, iso_utc
from volcast.market.piece import Columns
from volcast.notices import Notice

_SEAM_SCALES, _LEAST_SEAM = 15, 0.002
_STEP = 5 * MINUTE
_FEWEST_MOVES = 20
# Noise that doubles the variance gives an autocorrelation of -1/4.
_NOISY, _STANDARD_ERRORS = -0.15, 3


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
        moves, products, squares = _lagged_sums(times, prices)
        if moves >= _FEWEST_MOVES:
            self._total += products / squares
            self._sessions += 1
            self._moves += moves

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


@njit(cache=True, nogil=True)
def _lagged_sums(times: Integers, prices: Floats) -> tuple[int, float, float]:
    """Of the five-minute returns that are not zero: the count, sum r_i r_(i-1) and sum r_i^2."""
    moves = row = 0
    products = squares = latest = 0.0
    before = np.nan
    for point in range(times[0], times[-1] + 1, _STEP):
        while row + 1 < len(times) and times[row + 1] <= point:
            row += 1
        level = log(prices[row])
        move = level - before
        before = level
        if abs(move) > 0:
            products, squares = products + move * latest, squares + move * move
            moves, latest = moves + 1, move
    return moves, products, squares
