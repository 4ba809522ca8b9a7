"""From each return's standardised size to a day's verdict and its flagged returns."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.interface import Flagged, Statistics
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments

NEVER_SIGNIFICANT = 2.0
"""The largest of 20 or more normal returns passes this size on most days."""


def sidak(size: Floats, count: int) -> Floats:
    """1 - (1 - 2 Phi(-size))^count: the chance that one of ``count`` normals is so large."""
    return -np.expm1(count * np.log1p(-2 * ndtr(-size)))


def gumbel(size: Floats, count: int) -> Floats:
    """The same chance from the extreme-value limit (Lee and Mykland 2008)."""
    slope = math.sqrt(2 * math.log(count))
    centre = slope - (math.log(math.pi) + math.log(math.log(count))) / (2 * slope)
    return -np.expm1(-np.exp((centre - size) * slope))


def judge_largest(
    sample: Sample,
    sizes: Floats,
    tail: Callable[[Floats, int], Floats],
    alpha: float,
    averaged: bool,
) -> Statistics:
    """Test each day by its largest standardised size, and flag every one significant by itself.

    ``sizes`` are those of the returns, or of the pre-averaged returns; NaN ones are skipped.
    """
    count = sizes.shape[1]
    largest = np.fmax.reduce(sizes, axis=1)
    pvalue = tail(largest, count)
    rejecting = np.flatnonzero((pvalue < alpha) & np.isfinite(largest))
    row, index = np.nonzero(sizes[rejecting] > NEVER_SIGNIFICANT)
    day = rejecting[row]
    significant = tail(sizes[day, index], count) < alpha
    day, index = day[significant], index[significant]
    statistic = sizes[day, index]
    if averaged:
        peaks = _peaks(day, index, statistic, sample.tent.span)
        variation = excess_squares(sample.averages, day, index) / sample.tent.weights.max() ** 2
        day, statistic, variation = day[peaks], statistic[peaks], variation[peaks]
        index = _leading_returns(sample, day, index[peaks])
    else:
        variation = excess_squares(sample.measured, day, index)
    flagged = Flagged(day, index, variation, statistic, tail(statistic, count))
    return Statistics(largest, pvalue, flagged)


def excess_squares(series: Increments, day: Integers, index: Integers) -> Floats:
    """max(square of a flagged value - mean square of its day's unflagged values, 0)."""
    days, row = np.unique(day, return_inverse=True)
    unflagged = series.squares[days]
    unflagged[row, index] = 0.0
    ordinary = unflagged.sum(axis=1) / np.maximum(series.length - np.bincount(row), 1)
    return np.maximum(series.squares[day, index] - ordinary[row], 0.0)


def _peaks(day: Integers, index: Integers, size: Floats, span: int) -> Integers:
    """The largest of each run of flagged averages that share returns: one jump makes a run."""
    starts = (np.diff(day, prepend=-1) != 0) | (np.diff(index, prepend=0) >= span - 1)
    by_run_then_size = np.lexsort((-size, np.cumsum(starts)))
    return by_run_then_size[starts]


def _leading_returns(sample: Sample, day: Integers, index: Integers) -> Integers:
    """The return that adds most to each of these averages."""
    weights = sample.tent.weights[1:-1]
    inside = sample.measured.values[day[:, None], index[:, None] + np.arange(len(weights))]
    direction = np.sign(sample.averages.values[day, index])[:, None]
    return index + np.argmax(direction * weights * inside, axis=1)
