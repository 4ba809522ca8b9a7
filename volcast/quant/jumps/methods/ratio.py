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

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import Flagged, JumpTest, Statistics
from volcast.quant.jumps.locating import excess_squares
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments, Moments
from volcast.quant.realized.noise_robust import Tent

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
    returns, count = sample.tested, sample.tested.length
    days = np.flatnonzero(daily.pvalue < alpha)
    most = math.ceil(count / 2)
    squares = returns.squares[days]
    ascending = np.sort(squares, axis=1)
    remaining = np.cumsum(ascending, axis=1)[:, : -most - 1 : -1]
    robust = Moments(*(moment[days, None] for moment in returns.bipower(2)))
    z = _ratio(robust, remaining / (count - np.arange(most)), _BIPOWER_VARIANCE / count)
    z[:, 0] = daily.statistic[days]
    steps = np.maximum(np.logical_and.accumulate(z > -ndtri(alpha), axis=1).sum(axis=1), 1)
    row, index = np.nonzero(squares >= ascending[np.arange(len(days)), -steps, None])
    # Each candidate's rank in its day, by size and then by time, is the step that flags it.
    step = np.empty_like(row)
    step[np.lexsort((-squares[row, index], row))] = np.arange(len(row)) - np.searchsorted(row, row)
    taken = step < steps[row]
    day, index, statistic = days[row[taken]], index[taken], z[row[taken], step[taken]]
    variation = excess_squares(sample.measured, day, index)
    flagged = Flagged(day, index, variation, statistic, ndtr(-statistic))
    return Statistics(daily.statistic, daily.pvalue, flagged)


_noise_robust = partial(
    JumpTest,
    noise_robust=True,
    supports=lambda returns: Tent.for_returns(returns).span >= _SHORTEST_SPAN,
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
