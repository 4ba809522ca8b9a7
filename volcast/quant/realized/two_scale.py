"""Two-scale semivariances: a slow scale, less the noise that the fastest scale reveals."""

import math

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.realized.increments import Increments, mean_of
from volcast.quant.realized.kernels import moving_sums


def two_scale_semivariances(returns: Increments) -> tuple[Floats, Floats]:
    """Upside and downside daily variation, each IV/2 plus the squared jumps of its sign.

    With K = max(2, ceil(0.1 M^(2/3))), y the overlapping K-step returns and nbar = (M-K+1)/K,
    TS+ = M / ((K-1) nbar) * (sum y^2 1{y > 0} / K - nbar RS+ / M). The two sum to the two-scale
    variance of Zhang, Mykland and Ait-Sahalia (2005), and either can be negative.
    """
    count = returns.length
    step = max(2, math.ceil(count ** (2 / 3) / 10))
    slow = Increments(moving_sums(returns.values, np.ones(step)))
    upside, downside = (
        (count * mean_of(slow_sum, slow.length) - fast_sum) / (step - 1)
        for slow_sum, fast_sum in zip(slow.signed_squares, returns.signed_squares, strict=True)
    )
    return upside, downside
