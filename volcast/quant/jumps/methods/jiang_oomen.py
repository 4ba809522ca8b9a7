"""The swap-variance test of Jiang and Oomen (2008), which reads jumps from odd powers."""

import math

import numpy as np
from numba import njit
from scipy.special import ndtr

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import JumpTest, Statistics, holds_ten_spans
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments


@njit(cache=True, nogil=True)
def swap_excess(values: Floats) -> Floats:
    """Each day's swap variance less its RV: the sum of 2 (exp(y) - 1 - y) - y^2."""
    days, length = values.shape
    sums = np.empty(days)
    for day in range(days):
        total = 0.0
        for i in range(length):
            y = values[day, i]
            if abs(y) < 0.01:  # the series, because the direct form cancels
                total += y * y * y * (1 / 3 + y * (1 / 12 + y * (1 / 60 + y * (1 / 360))))
            else:
                total += 2 * (math.expm1(y) - y) - y * y
        sums[day] = total
    return sums


def _statistics(series: Increments, lag: int, constant: Floats | float) -> Statistics:
    """z = (BV / swap variance) E / sqrt(constant n sigma^6), two-sided; E is `swap_excess`."""
    excess, count = swap_excess(series.values), series.length
    ratio = count * series.multipower(2, 2, lag) / (series.sum_of_squares + excess)
    z = ratio * excess / np.sqrt(constant * count * series.multipower(4, 6, lag))
    return Statistics(z, 2 * ndtr(-np.abs(z)))


def _plain(sample: Sample, alpha: float) -> Statistics:
    return _statistics(sample.tested, 1, 5 / 3)


def _preaveraged(sample: Sample, alpha: float) -> Statistics:
    """The constant is sum_k (rho_k + 2/3 rho_k^3) over the autocorrelations of the averages."""
    averages, tent = sample.tested_averages, sample.tent
    share = sample.noise_share(averages.multipower(2, 2, tent.span))[:, None]
    signal = np.correlate(tent.weights, tent.weights, "full") / tent.signal_gain
    noise = np.pad(np.correlate(tent.slopes, tent.slopes, "full"), 1) / tent.noise_gain
    rho = (1 - share) * signal + share * noise
    return _statistics(averages, tent.span, np.sum(rho + 2 / 3 * rho * rho * rho, axis=1))


TESTS = (
    JumpTest("jo", _plain, "bv_staggered"),
    JumpTest("jo", _preaveraged, "bv", noise_robust=True, supports=holds_ten_spans),
)
