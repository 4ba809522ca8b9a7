"""Spot volatility processes, by Euler steps. Volatility is daily and in decimals."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats

PERCENT = 0.01


class Volatility(Protocol):
    leverage: ClassVar[tuple[float, ...]]
    """The correlation of the price with each Brownian motion that drives volatility."""
    drift: ClassVar[float]

    def start(self, rng: np.random.Generator) -> Floats:
        """One asset's first state."""

    def advance(self, state: Floats, shocks: Floats, dt: float) -> Floats:
        """Volatility at the start of each step, given Brownian increments (drivers, steps).

        ``state`` is moved on in place.
        """


def u_shape(time_of_day: Floats) -> Floats:
    """The intraday pattern of Andersen, Dobrev and Schaumburg (2012); its mean square is 1."""
    return 0.88929198 + 0.75 * np.exp(-10 * time_of_day) + 0.25 * np.exp(-10 * (1 - time_of_day))


@dataclass(frozen=True)
class Constant:
    variance: float = 1e-4
    leverage: ClassVar[tuple[float, ...]] = ()
    drift: ClassVar[float] = 0.0

    def start(self, rng: np.random.Generator) -> Floats:
        return np.empty(0)

    def advance(self, state: Floats, shocks: Floats, dt: float) -> Floats:
        return np.full(shocks.shape[1], math.sqrt(self.variance))


@dataclass(frozen=True)
class Heston:
    """dv = reversion (mean - v) dt + vol_of_vol sqrt(v) dB, with Bu et al.'s values as defaults."""

    mean: float = 1 / 16
    reversion: float = 5.0
    vol_of_vol: float = 0.5
    leverage: ClassVar[tuple[float, ...]] = (-0.5,)
    drift: ClassVar[float] = 0.0

    def start(self, rng: np.random.Generator) -> Floats:
        return np.array([self.mean])

    def advance(self, state: Floats, shocks: Floats, dt: float) -> Floats:
        return _square_root(state, shocks[0], self.mean, self.reversion * dt, self.vol_of_vol)


@dataclass(frozen=True)
class OneFactor:
    """SV1F (Huang and Tauchen 2005): exp(0.125 v) percent, with dv = -0.1 v dt + dW."""

    leverage: ClassVar[tuple[float, ...]] = (-0.62,)
    drift: ClassVar[float] = 0.03 * PERCENT

    def start(self, rng: np.random.Generator) -> Floats:
        return rng.normal(0, math.sqrt(5), 1)

    def advance(self, state: Floats, shocks: Floats, dt: float) -> Floats:
        return PERCENT * np.exp(0.125 * _reverting(state, shocks[0], 0.1 * dt, 0.0))


@dataclass(frozen=True)
class TwoFactor:
    """SV2F (Huang and Tauchen 2005): a slow factor, and a fast one whose bursts look like jumps.

    Volatility is sexp(intercept + slow_loading v1 + fast_loading v2) percent, where sexp is the
    exponential spliced to grow linearly above 1.5.
    """

    intercept: float = -1.2
    slow_loading: float = 0.04
    fast_loading: float = 1.5
    leverage: ClassVar[tuple[float, ...]] = (-0.3, -0.3)
    drift: ClassVar[float] = 0.03 * PERCENT

    def start(self, rng: np.random.Generator) -> Floats:
        return np.array([rng.normal(0, math.sqrt(1 / 0.00274)), 0.0])

    def advance(self, state: Floats, shocks: Floats, dt: float) -> Floats:
        slow = _reverting(state[:1], shocks[0], 0.00137 * dt, 0.0)
        fast = _reverting(state[1:], shocks[1], 1.386 * dt, 0.25)
        level = self.intercept + self.slow_loading * slow + self.fast_loading * fast
        splice = math.log(1.5)
        linear = 1.5 * np.sqrt(1 - splice + level**2 / splice)
        return PERCENT * np.where(level <= splice, np.exp(level), linear)


@njit(cache=True, nogil=True)
def _square_root(
    state: Floats, shocks: Floats, mean: float, pull: float, vol_of_vol: float
) -> Floats:
    """The square root of a Heston variance, which is truncated at 0 wherever it is read."""
    path = np.empty(len(shocks))
    variance = state[0]
    for i in range(len(shocks)):
        positive = max(variance, 0.0)
        path[i] = math.sqrt(positive)
        variance += pull * (mean - positive) + vol_of_vol * path[i] * shocks[i]
    state[0] = variance
    return path


@njit(cache=True, nogil=True)
def _reverting(state: Floats, shocks: Floats, pull: float, feedback: float) -> Floats:
    """The path of dv = -pull v + (1 + feedback v) dW."""
    path = np.empty(len(shocks))
    factor = state[0]
    for i in range(len(shocks)):
        path[i] = factor
        factor += -pull * factor + (1 + feedback * factor) * shocks[i]
    state[0] = factor
    return path
