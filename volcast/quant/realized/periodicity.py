"""The weighted standard deviation (WSD) of each time of day (Boudt, Croux and Laurent 2011)."""

import math

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats, Integers

FEWEST_VALUES = 20
"""A slot with fewer non-zero values than this gets no factor of its own."""
_OUTLYING = 6.635
"""The 99% point of the chi-square distribution with one degree of freedom."""
_TRIMMING_CORRECTION = 1.081


class SlotWindows:
    """Each slot's standardised returns over a sliding window of days, kept in sorted order.

    Zeros are left out, since they mark stale prices rather than calm. The factors depend on the
    days held, not on the order in which they came and went.
    """

    def __init__(self, days: Floats, capacity: int) -> None:
        """Start from ``days``, shaped (days, slots), with room for ``capacity`` days."""
        self._sorted = np.full((days.shape[1], capacity), np.inf)
        self._sorted[:, : len(days)] = np.where(days == 0, np.inf, days).T
        self._sorted.sort(axis=1)
        self._counts = np.count_nonzero(days, axis=0).astype(np.int64)

    def add(self, day: Floats) -> None:
        if self._counts.max(initial=0) == self._sorted.shape[1]:
            raise ValueError("The window is full; remove a day first.")
        _update(self._sorted, self._counts, day, True)

    def remove(self, day: Floats) -> None:
        """Take out a day that the window holds."""
        _update(self._sorted, self._counts, day, False)

    def factors(self) -> Floats:
        """Each slot's volatility relative to the day's, with a mean square of 1."""
        return _factors(self._sorted, self._counts)


@njit(cache=True, nogil=True)
def _update(ordered: Floats, counts: Integers, day: Floats, adding: bool) -> None:
    for slot in range(len(counts)):
        value, count, row = day[slot], counts[slot], ordered[slot]
        if value == 0.0:
            continue
        place, upper = 0, count
        while place < upper:
            middle = (place + upper) // 2
            if row[middle] < value:
                place = middle + 1
            else:
                upper = middle
        tail = row[place:]
        if adding:
            for i in range(count - place):
                tail[i], value = value, tail[i]
            row[count] = value
            counts[slot] += 1
        else:
            for i in range(count - place - 1):
                tail[i] = tail[i + 1]
            counts[slot] -= 1


@njit(cache=True, nogil=True)
def _factors(ordered: Floats, counts: Integers) -> Floats:
    slots = len(counts)
    # The length of each slot's shortest half; its usual constant cancels in the normalisation.
    halves = np.empty(slots)
    total, estimated = 0.0, 0
    for slot in range(slots):
        count, row = counts[slot], ordered[slot]
        shortest = 0.0
        if count >= FEWEST_VALUES:
            shortest, ends = np.inf, row[count // 2 :]
            for i in range(count - count // 2):
                shortest = min(shortest, ends[i] - row[i])
        halves[slot] = shortest
        if shortest > 0.0:
            total += shortest * shortest
            estimated += 1
    factors = np.empty(slots)
    mean_square = 0.0
    for slot in range(slots):
        variance = 1.0
        if halves[slot] > 0.0:
            limit = _OUTLYING * halves[slot] * halves[slot] * estimated / total
            row, squares, kept = ordered[slot], 0.0, 0
            for i in range(counts[slot]):
                square = row[i] * row[i]
                if square <= limit:
                    squares += square
                    kept += 1
            if squares > 0.0:
                variance = _TRIMMING_CORRECTION * squares / kept
        factors[slot] = variance
        mean_square += variance
    for slot in range(slots):
        factors[slot] = math.sqrt(factors[slot] * slots / mean_square)
    return factors
