"""What a jump test sees: days of returns, centred and filtered as the options ask."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.quant.arrays import Floats
from app.quant.realized.preaveraging import Tent, noise_variance
from app.quant.realized.series import Series


@dataclass(frozen=True)
class Sample:
    """Days with one number of returns. Tests that run on one sample share its sums."""

    measured: Series
    """The returns whose variation is to be split."""
    factors: Floats | None = None
    """The periodicity factor of each return."""
    averaged_factors: Floats | None = None
    """The periodicity factor of each pre-averaged return."""
    drift_robust: bool = False
    earlier: Callable[[int, Tent | None], Iterable[Floats]] = lambda day, tent: ()
    """The days before a day, newest first: like its `filtered`, or given a tent its averages."""

    @cached_property
    def tent(self) -> Tent:
        return Tent.for_returns(self.measured.length)

    @cached_property
    def noise_variance(self) -> Floats:
        return noise_variance(self.measured)

    @cached_property
    def averages(self) -> Series:
        """The pre-averaged returns as measured."""
        return Series(self.tent.average(self.measured.values))

    @cached_property
    def filtered(self) -> Series:
        """The returns over their periodicity factors."""
        return _divided(self.measured, self.factors)

    @cached_property
    def filtered_averages(self) -> Series:
        return _divided(self.averages, self.averaged_factors)

    @cached_property
    def tested(self) -> Series:
        """`filtered`, but first less the day's median if robust to drift (Laurent and Shi 2020)."""
        if not self.drift_robust:
            return self.filtered
        return _divided(_centred(self.measured), self.factors)

    @cached_property
    def tested_averages(self) -> Series:
        if not self.drift_robust:
            return self.filtered_averages
        return _divided(_centred(self.averages), self.averaged_factors)

    def noise_share(self, variance: Floats) -> Floats:
        """The part of a pre-averaged return's ``variance`` that is noise, at most 1."""
        return np.minimum(1.0, self.tent.noise_gain * self.noise_variance / variance)


def _divided(series: Series, factors: Floats | None) -> Series:
    return series if factors is None else Series(series.values / factors)


def _centred(series: Series) -> Series:
    return Series(series.values - np.median(series.values, axis=1, keepdims=True))
