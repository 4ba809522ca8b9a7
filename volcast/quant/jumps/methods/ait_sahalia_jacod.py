"""Fourth powers at two scales, which agree only when jumps dominate them.

Ait-Sahalia and Jacod (2009); with noise, Ait-Sahalia, Jacod and Li (2012).
"""

import math

import numpy as np
from scipy.special import ndtr

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import JumpTest, Statistics
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.kernels import moving_sums
from volcast.quant.realized.noise_robust import Tent


def _plain(sample: Sample, alpha: float) -> Statistics:
    """z = (2 - S) / sqrt(160/3 sigma^8 / (M sigma^4^2)); S is coarse over fine fourth powers."""
    returns = sample.tested
    ratio = returns.coarse.sum_of_fourths / returns.sum_of_fourths
    variance = returns.multipower(10, 8, 1) / (returns.length * returns.multipower(5, 4, 1) ** 2)
    z = (2 - ratio) / np.sqrt(160 / 3 * variance)
    return Statistics(z, ndtr(-z))


def _wide_span(returns: int) -> int:
    return 4 * math.ceil(math.sqrt(returns) / 4)


def _preaveraged(sample: Sample, alpha: float) -> Statistics:
    """S compares a tent with one of half its span: 1 without jumps, and 1/2 with them."""
    span = _wide_span(sample.measured.length)
    count = sample.measured.length - span + 1
    wide, narrow = Tent(span), Tent(span // 2)
    returns = _without_drift(sample)
    averages, wide_quarticity = _quarticity(sample, returns, wide, count)
    _, narrow_quarticity = _quarticity(sample, returns, narrow, count)
    level, fourth = averages.median(span)
    signal = np.maximum(level - wide.noise_gain * sample.noise_variance, 0.1 * level)
    noise_ratio = sample.noise_variance * wide.signal_gain / signal
    variance = (
        _covariance(wide, wide, noise_ratio)
        - 2 * _covariance(wide, narrow, noise_ratio)
        + _covariance(narrow, narrow, noise_ratio)
    )
    ratio = np.where(narrow_quarticity > 0, wide_quarticity / narrow_quarticity, np.nan)
    z = (1 - ratio) / (np.maximum(1.0, fourth / level**2) * np.sqrt(variance / count))
    return Statistics(z, ndtr(-z))


def _without_drift(sample: Sample) -> Increments:
    """The drift is read from the averages, because noise swamps the median of raw returns."""
    if not sample.drift_robust:
        return sample.measured
    drift = np.median(sample.averages.values, axis=1, keepdims=True) / sample.tent.weights.sum()
    return Increments(sample.measured.values - drift)


def _quarticity(
    sample: Sample, returns: Increments, tent: Tent, count: int
) -> tuple[Increments, Floats]:
    """The first ``count`` averages x, and mean(x^4 - 3 x^2 y + 0.75 y^2) / A^2.

    y is the moving sum of squared returns under the squared slopes, which offsets the noise.
    """
    x = tent.average(returns.values)[:, :count]
    y = moving_sums(returns.squares, tent.slopes**2)[:, :count]
    if sample.averaged_factors is not None:
        # Filtering whole windows, not single returns, leaves the noise to cancel within them.
        shift = tent.centre - sample.tent.centre
        factors = sample.averaged_factors[:, shift : shift + count]
        x, y = x / factors, y / factors**2
    averages = Increments(x)
    correction = np.sum(y * (0.75 * y - 3 * averages.squares), axis=1)
    return averages, (averages.sum_of_fourths + correction) / (count * tent.signal_gain**2)


def _covariance(first: Tent, second: Tent, noise_ratio: Floats) -> Floats:
    """sum_k (8 c_k^2 + 8/3 c_k^4) over the cross-covariances c of the two tents' averages."""
    signal = np.correlate(first.weights, second.weights, "full")
    noise = np.pad(np.correlate(first.slopes, second.slopes, "full"), 1)
    gain = first.signal_gain * second.signal_gain
    squares = (signal + noise_ratio[:, None] * noise) ** 2 / gain
    return np.sum(8 * squares + 8 / 3 * squares**2, axis=1)


TESTS = (
    JumpTest("asj", _plain, "bv_staggered"),
    JumpTest(
        "asj",
        _preaveraged,
        "bv",
        noise_robust=True,
        supports=lambda sample: (
            sample.measured.length + 1 >= 11 * _wide_span(sample.measured.length)
        ),
    ),
)
