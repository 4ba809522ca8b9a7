"""Tests that compare RV with a jump-robust estimate of the same variance.

Barndorff-Nielsen and Shephard (2006) in the ratio form of Huang and Tauchen (2005); Andersen,
Dobrev and Schaumburg (2012); the sequential form is from Andersen, Bollerslev, Frederiksen and
Nielsen (2010).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.interface import Flagged, JumpTest, Statistics
from volcast.quant.jumps.locating import excess_squares
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments, Moments

Estimator = Callable[[Increments, int], Moments]

_BIPOWER_VARIANCE = math.pi**2 / 4 + math.pi - 5
_SHORTEST_SPAN = 16
"""The variance of the pre-averaged statistic was fitted for spans from this one up."""


def _ratio(robust: Moments, mean_square: Floats, variance: Floats | float) -> Floats:
    """z = (1 - I/RV) / sqrt(variance max(1, Q/I^2))."""
    heterogeneity = np.maximum(1.0, robust.fourth / robust.second**2)
    return (1 - robust.second / mean_square) / np.sqrt(variance * heterogeneity)


def _plain(
    estimator: Estimator, lag: int, constant: float, sample: Sample, alpha: float
) -> Statistics:
    returns = sample.tested
    count = returns.length
    z = _ratio(estimator(returns, lag), returns.sum_of_squares / count, constant / count)
    return Statistics(z, ndtr(-z))


def _preaveraged(estimator: Estimator, constant: float, sample: Sample, alpha: float) -> Statistics:
    """The variance is constant (1 - 1.2 w + 0.55 w^2) L / n, where w is the noise share."""
    averages, span = sample.tested_averages, sample.tent.span
    robust = estimator(averages, span)
    share = sample.noise_share(robust.second)
    variance = constant * (1 - 1.2 * share + 0.55 * share**2) * span / averages.length
    z = _ratio(robust, averages.sum_of_squares / averages.length, variance)
    return Statistics(z, ndtr(-z))


_staggered = partial(_plain, Increments.bipower, 2, _BIPOWER_VARIANCE)


def _sequential(sample: Sample, alpha: float) -> Statistics:
    """Flag the largest return and test again without it, until acceptance or half are gone."""
    daily = _staggered(sample, alpha)
    returns, days = sample.tested, np.flatnonzero(daily.pvalue < alpha)
    squares = returns.squares[days]
    ascending = np.sort(squares, axis=1)
    # Column k is the test without the day's k largest returns. The robust estimate keeps them all.
    robust = Moments(*(moment[days, None] for moment in returns.bipower(2)))
    z = _ratio(robust, _means_without_largest(ascending), _BIPOWER_VARIANCE / returns.length)
    z[:, 0] = daily.statistic[days]
    still_rejecting = np.logical_and.accumulate(z > -ndtri(alpha), axis=1)
    row, index, rank = _largest(squares, ascending, np.maximum(still_rejecting.sum(axis=1), 1))
    day, statistic = days[row], z[row, rank]
    variation = excess_squares(sample.measured, day, index)
    flagged = Flagged(day, index, variation, statistic, ndtr(-statistic))
    return Statistics(daily.statistic, daily.pvalue, flagged)


def _means_without_largest(ascending: Floats) -> Floats:
    """Column k holds each sorted row's mean without its k largest, while over half are left."""
    length = ascending.shape[1]
    left = np.arange(length, length // 2, -1)
    sums_from_longest = np.cumsum(ascending, axis=1)[:, ::-1]
    return sums_from_longest[:, : len(left)] / left


def _largest(
    values: Floats, ascending: Floats, counts: Integers
) -> tuple[Integers, Integers, Integers]:
    """The row, column and rank of each row's ``counts`` largest values, in the order of ``values``.

    ``ascending`` holds the rows sorted. The largest has rank 0; of equals, the earlier ranks first.
    """
    cutoffs = ascending[np.arange(len(counts)), -counts]
    row, column = np.nonzero(values >= cutoffs[:, None])
    by_row_then_size = np.lexsort((-values[row, column], row))
    row_starts = np.searchsorted(row, row)
    rank = np.empty_like(row)
    rank[by_row_then_size] = np.arange(len(row)) - row_starts
    chosen = rank < counts[row]  # ties at the cutoff bring in too many
    return row[chosen], column[chosen], rank[chosen]


_noise_robust = partial(
    JumpTest,
    noise_robust=True,
    supports=lambda sample: sample.tent.span >= _SHORTEST_SPAN,
)

TESTS = (
    JumpTest("bns", partial(_plain, Increments.bipower, 1, _BIPOWER_VARIANCE), "bv"),
    JumpTest("bns-staggered", _staggered, "bv_staggered"),
    JumpTest("bns-sequential", _sequential, None, locates=True),
    JumpTest("med", partial(_plain, Increments.median, 1, 0.96), "medrv"),
    JumpTest("min", partial(_plain, Increments.minimum, 1, 1.81), "minrv"),
    _noise_robust(
        "bns", partial(_preaveraged, Increments.bipower, 0.214), "bv", aliases=("bns-staggered",)
    ),
    _noise_robust("med", partial(_preaveraged, Increments.median, 0.339), "medrv"),
    _noise_robust("min", partial(_preaveraged, Increments.minimum, 0.635), "minrv"),
)
