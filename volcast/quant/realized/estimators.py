"""Every daily estimator, by the name of its column.

Variances are daily variances of log returns in decimals; quarticities are in their square.
An estimator that a day has too few returns for is NaN.
"""

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.realized.increments import Increments, mean_of
from volcast.quant.realized.kernels import product_sums
from volcast.quant.realized.noise_robust import (
    Tent,
    noise_variance,
    preaveraged_variation,
    realized_kernel,
    two_scale_semivariances,
)

_SKIP_LAGS = range(1, 6)


def power_variations(returns: Increments) -> dict[str, Floats]:
    """RV = sum r^2, its two signed halves, RQ = (M/3) sum r^4, skewness and kurtosis.

    Skewness is sqrt(M) sum r^3 / RV^1.5 and kurtosis M sum r^4 / RV^2 (Amaya, Christoffersen,
    Jacobs and Vasquez 2015); both are 0 on a day with no move.
    """
    count, rv = returns.length, returns.sum_of_squares
    rs_pos, rs_neg = returns.signed_squares
    standardised = returns.values / np.sqrt(np.where(rv > 0, rv, 1.0))[:, None]
    return {
        "rv": rv,
        "rs_pos": rs_pos,
        "rs_neg": rs_neg,
        "rq": count / 3 * returns.sum_of_fourths,
        "skewness": count**1.5 * mean_of(product_sums(standardised, 3, 0), count),
        "kurtosis": count**2 * mean_of(product_sums(standardised, 4, 0), count),
    }


def jump_robust_variations(returns: Increments) -> dict[str, Floats]:
    """Estimators of integrated variance and quarticity that a few jumps barely move.

    ``bv_skip`` averages the bipowers that skip 0 to 4 returns (Patton and Sheppard 2015).
    """
    count = returns.length
    skipping = sum(returns.multipower(2, 2, lag) for lag in _SKIP_LAGS) / len(_SKIP_LAGS)
    estimates = {
        "bv_skip": count * np.asarray(skipping),
        "tbpv": count * returns.threshold_bipower,
        "ctbpv": count * returns.corrected_threshold_bipower,
    }
    for variance, quarticity, moments in (
        ("bv", "tq", returns.bipower(1)),
        ("bv_staggered", "tq_staggered", returns.bipower(2)),
        ("medrv", "medrq", returns.median(1)),
        ("minrv", "minrq", returns.minimum(1)),
    ):
        estimates[variance] = count * moments.second
        estimates[quarticity] = count**2 * moments.fourth
    return estimates


def noise_robust_variations(returns: Increments, theta: float | None = None) -> dict[str, Floats]:
    """The pre-averaged and two-scale estimators, not yet floored at 0."""
    tent = Tent.for_returns(returns.length, theta)
    averaged = Increments(tent.average(returns.values))
    variances = {
        "rv_preaveraged": mean_of(averaged.sum_of_squares, averaged.length),
        "bv_preaveraged": averaged.multipower(2, 2, tent.span),
        "medrv_preaveraged": averaged.median(tent.span).second,
        "minrv_preaveraged": averaged.minimum(tent.span).second,
    }
    ts_pos, ts_neg = two_scale_semivariances(returns)
    return {
        **{name: preaveraged_variation(returns, tent, each) for name, each in variances.items()},
        "tsrv": ts_pos + ts_neg,
        "ts_pos": ts_pos,
        "ts_neg": ts_neg,
    }


def estimate(
    returns: Increments, interval_seconds: int, theta: float | None = None
) -> dict[str, np.ndarray]:
    """All estimators. Noise-robust ones below 0 are raised to it, and ``floored`` says so."""
    robust = noise_robust_variations(returns, theta)
    return {
        **power_variations(returns),
        **jump_robust_variations(returns),
        **{name: np.maximum(values, 0.0) for name, values in robust.items()},
        "floored": np.any([values < 0 for values in robust.values()], axis=0),
        "noise_variance": noise_variance(returns),
        "realized_kernel": realized_kernel(returns, interval_seconds),
    }
