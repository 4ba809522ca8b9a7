"""One day's covariance from synchronised log returns (n, assets), in decimals."""

from math import pi, sqrt

import numpy as np

from app.quant.arrays import Flags, Floats
from app.quant.covariance.synchronizing import Returns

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
    squares = {lag: x**2 for lag, x in steps.items()}
    shares = {lag: _increments(returns.seconds / returns.seconds.sum(), lag) for lag in steps}

    def variances(kept: dict[int, Flags]) -> Floats:
        means = [weights[lag] * squares[lag].mean(axis=0, where=kept[lag]) for lag in steps]
        return np.sum(means, axis=0)

    kept = {lag: np.ones(x.shape, dtype=np.bool_) for lag, x in steps.items()}
    whole = variances(kept)
    noise = np.maximum(squares[1].sum(axis=0) - whole, 0) / (2 * len(returns))
    # Where most returns are zero, so is MedRV, and every move would pass for a jump.
    level = _median_variance(steps[slow][::slow])
    level = np.where(level > 0, level, whole)
    for done in range(_MOST_PASSES):
        before, kept = kept, {}
        for lag in steps:
            bound = _CUTOFF * (np.maximum(level, 0) * shares[lag][:, None] + 2 * noise)
            within = squares[lag] <= bound
            kept[lag] = within | ~within.any(axis=0)
        if done and all(np.array_equal(kept[lag], before[lag]) for lag in steps):
            break
        level = _VARIANCE_FACTOR * variances(kept)
    return kept


def _median_variance(returns: Floats) -> Floats:
    squares = returns**2
    low, high = np.minimum(squares[:-2], squares[2:]), np.maximum(squares[:-2], squares[2:])
    return _MEDIAN_FACTOR * len(returns) * np.clip(squares[1:-1], low, high).mean(axis=0)
