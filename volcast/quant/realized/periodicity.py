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
        self._sorted = np.full((days.shape[1], capacity + 1), np.inf)
        self._sorted[:, : len(days)] = np.where(days == 0, np.inf, days).T
        self._sorted.sort(axis=1)
        self._counts = np.count_nonzero(days, axis=0).astype(np.int64)
        self._room, self._no_day = capacity - len(days), np.zeros(days.shape[1])

    def add(self, day: Floats) -> None:
        if not self._room:
            raise ValueError("The window is full; remove a day first.")
        self.exchange(self._no_day, day)
        self._room -= 1

    def remove(self, day: Floats) -> None:
        """Take out a day that the window holds."""
        self.exchange(day, self._no_day)
        self._room += 1

    def exchange(self, leaving: Floats, coming: Floats) -> None:
        """`remove` one day and `add` another, which moves only the values between theirs."""
        _exchange(self._sorted, self._counts, leaving, coming)

    def factors(self) -> Floats:
        """Each slot's volatility relative to the day's, with a mean square of 1."""
        return _factors(self._sorted, self._counts)


@njit(cache=True, nogil=True)
def _exchange(ordered: Floats, counts: Integers, leaving: Floats, coming: Floats) -> None:
    """A zero stands for one of the infinities that pad each row."""
    for slot in range(len(counts)):
        row = ordered[slot]
        old = leaving[slot] if leaving[slot] != 0.0 else np.inf
        new = coming[slot] if coming[slot] != 0.0 else np.inf
        # Two bisections at once, without branches, which the processor could not predict.
        gap = place = 0
        span = counts[slot] + 1
        while span > 1:
            half = span >> 1
            gap += half * (row[np.uint64(gap + half - 1)] < old)
            place += half * (row[np.uint64(place + half - 1)] < new)
            span -= half
        if place > gap:
            between = row[gap:place]
            for i in range(len(between) - 1):
                between[i] = between[i + 1]
            between[-1] = new
        else:
            between, carried = row[place : gap + 1], new
            for i in range(len(between)):
                between[i], carried = carried, between[i]
        counts[slot] += int(new < np.inf) - int(old < np.inf)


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
            shortest = _least_difference(row[count // 2 : count], row)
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
            row, low, high = ordered[slot], 0, counts[slot]
            while low < high and row[low] ** 2 > limit:
                low += 1
            while low < high and row[high - 1] ** 2 > limit:
                high -= 1
            squares = _sum_of_squares(row[low:high])
            if squares > 0.0:
                variance = _TRIMMING_CORRECTION * squares / (high - low)
        factors[slot] = variance
        mean_square += variance
    for slot in range(slots):
        factors[slot] = math.sqrt(factors[slot] * slots / mean_square)
    return factors


# These two keep four running results, since one would make each step wait for the last.
@njit(cache=True, nogil=True)
def _least_difference(upper: Floats, lower: Floats) -> float:
    a = b = c = d = np.inf
    for block in range(len(upper) // 4):
        i = 4 * block
        a, b = min(a, upper[i] - lower[i]), min(b, upper[i + 1] - lower[i + 1])
        c, d = min(c, upper[i + 2] - lower[i + 2]), min(d, upper[i + 3] - lower[i + 3])
    for i in range(len(upper) // 4 * 4, len(upper)):
        a = min(a, upper[i] - lower[i])
    return min(a, b, c, d)


@njit(cache=True, nogil=True)
def _sum_of_squares(values: Floats) -> float:
    a = b = c = d = 0.0
    for block in range(len(values) // 4):
        i = 4 * block
        a, b = a + values[i] ** 2, b + values[i + 1] ** 2
        c, d = c + values[i + 2] ** 2, d + values[i + 3] ** 2
    for i in range(len(values) // 4 * 4, len(values)):
        a += values[i] ** 2
    return (a + b) + (c + d)
