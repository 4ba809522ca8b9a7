"""One day's covariance from synchronised log returns (n, assets), in decimals."""

from math import pi, sqrt

import numpy as np
from numba import njit

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.covariance.synchronizing import Returns

# An increment is kept up to three standard deviations. The factors restore what that cuts from
# normal increments: the variance of one asset, and the covariance of two.
_CUTOFF = 9.0
_VARIANCE_FACTOR = 1.0274
_COVARIANCE_FACTOR = 1.042
_MOST_PASSES = 20
_MEDIAN_FACTOR = pi / (6 - 4 * sqrt(3) + pi)


def realized_covariance(returns: Floats) -> Floats:
    """The sum of the returns' outer products."""
    return returns.T @ returns


def two_scale_covariance(returns: Floats, slow: int) -> Floats:
    """TSCV = c ([X,Y]_K - (n_K / n) [X,Y]_1), which cancels noise and asynchrony (Zhang, 2011).

    [X,Y]_k is n_k times the mean product of the overlapping k-step increments, with
    n_k = (n - k + 1) / k, and c = n / ((K - 1) n_K). With K = ``slow`` = 1 there is one scale only,
    and this is the realized covariance. The result need not be positive semi-definite.
    """
    weights = _scale_weights(len(returns), slow)
    steps = {lag: _increments(returns, lag) for lag in weights}
    return np.sum([weights[lag] * x.T @ x / len(x) for lag, x in steps.items()], axis=0)


def robust_covariance(returns: Returns, slow: int) -> Floats:
    """The jump-robust TSCV of Boudt and Zhang (2015): the continuous part of the covariation.

    An increment is dropped if its square exceeds 9 (I s + 2 w2), with s its share of the day, w2
    the asset's noise variance and I its robust variance, found by iteration from MedRV. An entry
    averages the increments kept for both its assets. With one scale, w2 is 0.
    """
    weights = _scale_weights(len(returns), slow)
    steps = {lag: _increments(returns.values, lag) for lag in weights}
    kept = _kept_increments(returns, steps, weights, slow)
    size = returns.values.shape[1]
    total = np.zeros((size, size))
    for lag, weight in weights.items():
        cut, both = steps[lag] * kept[lag], kept[lag].astype(np.float64)
        total += weight * (cut.T @ cut) / np.maximum(both.T @ both, 1)
    return total * np.where(np.eye(size), _VARIANCE_FACTOR, _COVARIANCE_FACTOR)


def _scale_weights(count: int, slow: int) -> dict[int, float]:
    """By lag, what multiplies the mean product of increments; the estimator is their sum."""
    return {1: count} if slow == 1 else {slow: count / (slow - 1), 1: -count / (slow - 1)}


def _increments(returns: Floats, lag: int) -> Floats:
    if lag == 1:
        return returns
    levels = np.concatenate([np.zeros((1, *returns.shape[1:])), returns.cumsum(axis=0)])
    return levels[lag:] - levels[:-lag]


def _kept_increments(
    returns: Returns, steps: dict[int, Floats], weights: dict[int, float], slow: int
) -> dict[int, Flags]:
    whole = np.sum([weights[lag] * np.mean(x**2, axis=0) for lag, x in steps.items()], axis=0)
    noise = np.maximum(np.sum(steps[1] ** 2, axis=0) - whole, 0) / (2 * len(returns))
    # Where most returns are zero, so is MedRV, and every move would pass for a jump.
    median = _median_variance(steps[slow][::slow])
    shares = returns.seconds / returns.seconds.sum()
    bounds = np.cumsum([0, *map(len, steps.values())])
    kept = _settle(
        np.ascontiguousarray(np.concatenate([*steps.values()]).T ** 2),
        np.concatenate([_increments(shares, lag) for lag in steps]),
        bounds,
        np.array([*weights.values()], dtype=np.float64),
        np.where(median > 0, median, whole),
        noise,
    )
    return dict(zip(steps, np.split(kept.T, bounds[1:-1]), strict=True))


@njit(cache=True, nogil=True)
def _settle(
    squares: Floats,
    shares: Floats,
    bounds: Integers,
    weights: Floats,
    levels: Floats,
    noise: Floats,
) -> Flags:
    """Which ``squares`` (assets, increments) stay. The scales lie end to end, within ``bounds``."""
    kept = np.ones(squares.shape, np.bool_)
    for asset in range(len(squares)):
        level, own, keeps = levels[asset], squares[asset], kept[asset]
        for done in range(_MOST_PASSES):
            changed, estimate = done == 0, 0.0
            for scale in range(len(weights)):
                first, stop = bounds[scale], bounds[scale + 1]
                total, count = 0.0, 0
                for i in range(first, stop):
                    keep = own[i] <= _CUTOFF * (max(level, 0.0) * shares[i] + 2 * noise[asset])
                    changed |= keep != keeps[i]
                    keeps[i] = keep
                    total += own[i] * keep
                    count += keep
                if count == 0:
                    for i in range(first, stop):
                        keeps[i], total, count = True, total + own[i], count + 1
                estimate += weights[scale] * total / count
            if not changed:
                break
            level = _VARIANCE_FACTOR * estimate
    return kept


def _median_variance(returns: Floats) -> Floats:
    squares = returns**2
    low, high = np.minimum(squares[:-2], squares[2:]), np.maximum(squares[:-2], squares[2:])
    return _MEDIAN_FACTOR * len(returns) * np.clip(squares[1:-1], low, high).mean(axis=0)
