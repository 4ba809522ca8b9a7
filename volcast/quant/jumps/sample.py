"""What a jump test sees: days of returns, centred and filtered as the options ask."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import Tent, noise_variance


@dataclass(frozen=True)
class Sample:
    """Days with one number of returns. Tests that run on one sample share its sums."""

    measured: Increments
    """The returns whose variation is to be split."""
    factors: Floats | None = None
    """The periodicity factor of each return."""
    averaged_factors: Floats | None = None
    """The periodicity factor of each pre-averaged return."""
    drift_robust: bool = False
    earlier: Callable[[int, Tent | None], Iterable[Floats]] = lambda day, tent: ()
    """The days before a day, newest first: like its `filtered`, or given a tent its averages."""
    theta: float | None = None

    @cached_property
    def tent(self) -> Tent:
        return Tent.for_returns(self.measured.length, self.theta)

    @cached_property
    def noise_variance(self) -> Floats:
        return noise_variance(self.measured)

    @cached_property
    def averages(self) -> Increments:
        """The pre-averaged returns as measured."""
        return Increments(self.tent.average(self.measured.values))

    @cached_property
    def filtered(self) -> Increments:
        """The returns over their periodicity factors."""
        return _divided(self.measured, self.factors)

    @cached_property
    def filtered_averages(self) -> Increments:
        return _divided(self.averages, self.averaged_factors)

    @cached_property
    def tested(self) -> Increments:
        """`filtered`, but first less the day's median if robust to drift (Laurent and Shi 2020)."""
        if not self.drift_robust:
            return self.filtered
        return _divided(_centred(self.measured), self.factors)

    @cached_property
    def tested_averages(self) -> Increments:
        if not self.drift_robust:
            return self.filtered_averages
        return _divided(_centred(self.averages), self.averaged_factors)

    def noise_share(self, variance: Floats) -> Floats:
        """The part of a pre-averaged return's ``variance`` that is noise, at most 1."""
        return np.minimum(1.0, self.tent.noise_gain * self.noise_variance / variance)


def _divided(series: Increments, factors: Floats | None) -> Increments:
    return series if factors is None else Increments(series.values / factors)


def _centred(series: Increments) -> Increments:
    return Increments(series.values - np.median(series.values, axis=1, keepdims=True))
