"""Days of equally spaced values, with the sums that estimators and tests share."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.realized.kernels import (
    THRESHOLD_VARIANCES,
    moving_sums,
    neighbour_sums,
    product_sums,
    settle_thresholds,
)

_MIN_SCALES = math.pi / (math.pi - 2), math.pi / (3 * math.pi - 8)
_MEDIAN_SCALES = (
    math.pi / (6 - 4 * math.sqrt(3) + math.pi),
    3 * math.pi / (9 * math.pi + 72 - 52 * math.sqrt(3)),
)
_OFFSETS = np.arange(-25, 26)
_LOCAL_WEIGHTS = np.exp(-(_OFFSETS**2) / 1250) * (np.abs(_OFFSETS) >= 2)
_MEAN_EXCEEDANCE = 1.094
"""The mean size of a normal return beyond three standard deviations, over that threshold."""


class Moments(NamedTuple):
    """Jump-robust estimates of one value's variance, and of that variance squared."""

    second: Floats
    fourth: Floats


def normal_moment(power: float) -> float:
    """E|Z|^power for a standard normal Z."""
    return 2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi)


def mean_of(sums: Floats, terms: int) -> Floats:
    """``sums / terms``; a mean with no terms is missing."""
    return sums / terms if terms > 0 else np.full_like(sums, np.nan)


class Increments:
    """Returns or pre-averaged returns, shaped (days, length). Each sum is computed once."""

    def __init__(self, values: Floats) -> None:
        self.values = np.require(values, np.float64, ["C", "W"])
        self.days: int = values.shape[0]
        self.length: int = values.shape[1]
        self._powers: dict[float, Floats] = {}
        self._multipowers: dict[tuple[int, int, int], Floats] = {}
        self._neighbours: dict[int, Floats] = {}

    @cached_property
    def sizes(self) -> Floats:
        return np.abs(self.values)

    @cached_property
    def squares(self) -> Floats:
        return self.values * self.values

    @cached_property
    def sum_of_squares(self) -> Floats:
        return product_sums(self.squares, 1, 0)

    @cached_property
    def sum_of_fourths(self) -> Floats:
        return product_sums(self.squares, 2, 0)

    @cached_property
    def signed_squares(self) -> tuple[Floats, Floats]:
        """The sums of squares of the positive values and of the negative ones."""
        return (
            product_sums(np.maximum(self.values, 0.0), 2, 0),
            product_sums(np.minimum(self.values, 0.0), 2, 0),
        )

    @cached_property
    def coarse(self) -> "Increments":
        """The sums of successive pairs, without overlap; an odd last value is left out."""
        return Increments(self.values[:, :-1:2] + self.values[:, 1::2])

    def product_mean(self, values: Floats, factors: int, lag: int) -> Floats:
        """The mean product of ``factors`` entries of ``values``, each ``lag`` after the last."""
        return mean_of(product_sums(values, factors, lag), self.length - (factors - 1) * lag)

    def multipower(self, factors: int, power: int, lag: int) -> Floats:
        """mean_i prod_j |y_(i + j lag)|^(power / factors), scaled to estimate sigma^power.

        Barndorff-Nielsen and Shephard (2004, 2006); sigma is one value's standard deviation.
        """
        key = factors, power, lag
        if key not in self._multipowers:
            exponent = power / factors
            mean = self.product_mean(self._sizes_to(exponent), factors, lag)
            self._multipowers[key] = mean / normal_moment(exponent) ** factors
        return self._multipowers[key]

    def bipower(self, lag: int) -> Moments:
        """Bipower for the second moment and tripower for the fourth."""
        return Moments(self.multipower(2, 2, lag), self.multipower(3, 4, lag))

    def minimum(self, lag: int) -> Moments:
        """From the smaller of two neighbours (Andersen, Dobrev and Schaumburg 2012)."""
        means = mean_of(self._neighbour_sums(lag)[:2], self.length - lag)
        return Moments(_MIN_SCALES[0] * means[0], _MIN_SCALES[1] * means[1])

    def median(self, lag: int) -> Moments:
        """From the median of three neighbours (Andersen, Dobrev and Schaumburg 2012)."""
        means = mean_of(self._neighbour_sums(lag)[2:], self.length - 2 * lag)
        return Moments(_MEDIAN_SCALES[0] * means[0], _MEDIAN_SCALES[1] * means[1])

    @cached_property
    def threshold_bipower(self) -> Floats:
        """Bipower with each value beyond three local standard deviations set to 0.

        Corsi, Pirino and Reno (2010). It estimates one value's variance, about 3.5% too low.
        """
        return self._bipower_with(0.0)

    @cached_property
    def corrected_threshold_bipower(self) -> Floats:
        """The same with such a value set to its expected size, which removes the bias."""
        return self._bipower_with(_MEAN_EXCEEDANCE)

    @cached_property
    def _exceedances(self) -> tuple[Integers, Floats]:
        """The flat positions of the values beyond their thresholds, and those thresholds."""
        limits = _squared_thresholds(self.squares)
        beyond = np.flatnonzero(self.squares > limits)
        return beyond, np.sqrt(limits.ravel()[beyond])

    def _bipower_with(self, share_of_threshold: float) -> Floats:
        beyond, thresholds = self._exceedances
        sizes = self.sizes.copy()
        sizes.ravel()[beyond] = share_of_threshold * thresholds
        return math.pi / 2 * self.product_mean(sizes, 2, 1)

    @cached_property
    def _log_sizes(self) -> Floats:
        """One logarithm and an exponential for each power cost less than powers or cube roots."""
        with np.errstate(divide="ignore"):
            return np.log(self.sizes)

    def _sizes_to(self, exponent: float) -> Floats:
        if exponent == 1:
            return self.sizes
        if exponent not in self._powers:
            self._powers[exponent] = np.exp(exponent * self._log_sizes)
        return self._powers[exponent]

    def _neighbour_sums(self, lag: int) -> Floats:
        if lag not in self._neighbours:
            self._neighbours[lag] = neighbour_sums(self.sizes, lag)
        return self._neighbours[lag]


def _squared_thresholds(squares: Floats) -> Floats:
    """9 times each value's local variance, from its neighbours that are not themselves outliers."""
    (days, length), margin = squares.shape, _OFFSETS[-1]
    padded = np.zeros((days + 1, length + 2 * margin))
    padded[:-1, margin:-margin], padded[-1, margin:-margin] = squares, 1.0
    sums = moving_sums(padded, _LOCAL_WEIGHTS)
    totals, masses = sums[:-1], sums[-1]
    thresholds = np.full(squares.shape, np.inf)
    np.divide(totals, masses / THRESHOLD_VARIANCES, out=thresholds, where=totals > 0)
    settle_thresholds(squares, _LOCAL_WEIGHTS, thresholds)
    return thresholds
