"""Three ways to measure variation under market noise: pre-averaging, two scales and a kernel."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.realized.increments import Increments, mean_of
from volcast.quant.realized.kernels import moving_sums, product_sums

_PARZEN_CONSTANT = 3.5134
_NOISE_SECONDS = 120
_SPARSE_SECONDS = 1200


@dataclass(frozen=True)
class Tent:
    """The weights g_j = min(j/L, 1 - j/L) for j = 0..L, where L is the ``span``.

    Noise mostly cancels in the local sums of returns that they weight (Jacod, Li, Mykland,
    Podolskij and Vetter 2009; Podolskij and Vetter 2009).
    """

    span: int

    @classmethod
    def for_returns(cls, count: int, theta: float | None = None) -> "Tent":
        """For a day of ``count`` returns: L = max(2, ceil(theta sqrt(count))); theta is 1/3."""
        root = math.sqrt(count)
        return cls(max(2, math.ceil(root / 3 if theta is None else round(theta * root, 9))))

    @cached_property
    def weights(self) -> Floats:
        rising = np.arange(self.span + 1)
        return np.minimum(rising, self.span - rising) / self.span

    @cached_property
    def slopes(self) -> Floats:
        return np.diff(self.weights)

    @cached_property
    def signal_gain(self) -> float:
        """A = sum g^2: the variance of an average for each unit of return variance."""
        return float(np.sum(self.weights**2))

    @cached_property
    def noise_gain(self) -> float:
        """D = sum g'^2: the variance of an average for each unit of noise variance."""
        return float(np.sum(self.slopes**2))

    @property
    def centre(self) -> int:
        """How far an average's most heavily weighted return lies after its first."""
        return self.span // 2 - 1

    def average(self, returns: Floats) -> Floats:
        """x_i = sum_j g_j r_(i+j-1) over j = 1..L-1, shaped (days, M - L + 2)."""
        return moving_sums(returns, self.weights[1:-1])


def noise_variance(returns: Increments) -> Floats:
    """max(0, -mean r_i r_(i-1)): the variance of the error in one log price (Oomen 2006)."""
    return np.maximum(-returns.product_mean(returns.values, 2, 1), 0.0)


def preaveraged_variation(returns: Increments, tent: Tent, variance: Floats) -> Floats:
    """(M/A)(variance - D w2): daily variation from the ``variance`` of one pre-averaged return.

    The result can be negative when noise dominates.
    """
    signal = variance - tent.noise_gain * noise_variance(returns)
    return returns.length / tent.signal_gain * signal


def two_scale_semivariances(returns: Increments) -> tuple[Floats, Floats]:
    """Upside and downside daily variation, each IV/2 plus the squared jumps of its sign.

    A slow scale, less the noise that the fastest scale reveals.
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


def realized_kernel(returns: Increments, interval_seconds: int) -> Floats:
    """gamma_0 + 2 sum_h k(h / (H+1)) gamma_h for h = 1..H, a daily variance.

    gamma_h = sum r_i r_(i-h), k is Parzen's function and H the day's `bandwidth`. This is
    the non-negative kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009).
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
