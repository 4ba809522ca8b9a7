"""Pre-averaging: local weighted sums of returns, in which market noise mostly cancels.

Jacod, Li, Mykland, Podolskij and Vetter (2009); Podolskij and Vetter (2009).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.kernels import moving_sums


@dataclass(frozen=True)
class Tent:
    """The weights g_j = min(j/L, 1 - j/L) for j = 0..L, where L is the ``span``."""

    span: int

    @classmethod
    def for_returns(cls, count: int) -> "Tent":
        """The tent for a day of ``count`` returns: L = max(2, ceil(sqrt(count) / 3))."""
        return cls(max(2, math.ceil(math.sqrt(count) / 3)))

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
