"""The non-negative realized kernel (Barndorff-Nielsen, Hansen, Lunde and Shephard 2009)."""

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.kernels import moving_sums, product_sums

_PARZEN_CONSTANT = 3.5134
_NOISE_SECONDS = 120
_SPARSE_SECONDS = 1200


def realized_kernel(returns: Increments, interval_seconds: int) -> Floats:
    """gamma_0 + 2 sum_h k(h / (H+1)) gamma_h for h = 1..H, a daily variance.

    gamma_h = sum r_i r_(i-h), k is Parzen's function and H the day's `bandwidth`.
    """
    lags = bandwidth(returns, interval_seconds)
    kernel = returns.sum_of_squares.copy()
    for lag in range(1, lags.max(initial=0) + 1):
        days = np.flatnonzero(lags >= lag)
        values = returns.values if len(days) == returns.days else returns.values[days]
        kernel[days] += 2 * _parzen(lag / (lags[days] + 1)) * product_sums(values, 2, lag)
    return np.maximum(kernel, 0.0)  # only rounding can take it below


def bandwidth(returns: Increments, interval_seconds: int) -> Integers:
    """H = ceil(3.5134 (w2 / IV)^(2/5) M^(3/5)), at most M - 1.

    w2 is half the mean square of the non-zero two-minute returns, and IV the subsampled
    twenty-minute RV. Where IV is 0 the rule has no answer, and H is 0, which gives RV.
    """
    count = returns.length
    dense = _overlapping(returns, _NOISE_SECONDS / interval_seconds)
    sparse = _overlapping(returns, _SPARSE_SECONDS / interval_seconds)
    step = count - sparse.length + 1
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        noise = dense.sum_of_squares / (2 * np.count_nonzero(dense.values, axis=1))
        variance = sparse.sum_of_squares / sparse.length * count / step
        lags = np.ceil(_PARZEN_CONSTANT * (noise / variance) ** 0.4 * count**0.6)
    return np.where(np.isfinite(lags), np.minimum(lags, count - 1), 0).astype(np.int64)


def _overlapping(returns: Increments, steps: float) -> Increments:
    width = max(1, min(round(steps), returns.length))
    return Increments(moving_sums(returns.values, np.ones(width)))


def _parzen(x: Floats) -> Floats:
    return np.where(x <= 0.5, 1 - 6 * x * x * (1 - x), 2 * (1 - x) ** 3)
