"""Jump processes. Each draws log-price jumps shaped like the spot volatility, (assets, steps)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.simulation.volatility import PERCENT


class Jumps(Protocol):
    def draw(self, rng: np.random.Generator, spot: Floats, dt: float) -> Floats: ...


@dataclass(frozen=True)
class PoissonJumps:
    """Jumps of sqrt(variance_share) uniform(1, 2) times spot volatility, with a random sign."""

    rate: float = 0.5
    """Arrivals a day for each asset."""
    variance_share: float = 0.7
    common: float = 0.0
    """The share of arrivals that are co-jumps, which hit all assets at once in one direction."""

    def draw(self, rng: np.random.Generator, spot: Floats, dt: float) -> Floats:
        jumps = _signed_arrivals(rng, spot, self.rate * dt, self.common)
        hit = np.nonzero(jumps)
        jumps[hit] *= math.sqrt(self.variance_share) * spot[hit] * rng.uniform(1, 2, len(hit[0]))
        return jumps


@dataclass(frozen=True)
class NormalJumps:
    """Poisson arrivals of normal size, by default those that go with SV1F."""

    rate: float = 0.4
    variance: float = 1.284 * PERCENT**2
    common: float = 0.0

    def draw(self, rng: np.random.Generator, spot: Floats, dt: float) -> Floats:
        jumps = _signed_arrivals(rng, spot, self.rate * dt, self.common)
        hit = np.nonzero(jumps)
        jumps[hit] *= np.abs(rng.normal(0, math.sqrt(self.variance), len(hit[0])))
        return jumps


@dataclass(frozen=True)
class CauchyJumps:
    """Infinite activity: each step adds scale dt times a standard Cauchy draw."""

    scale: float = 0.3
    largest: float = math.inf
    """Caps a jump's size, since a long Cauchy path otherwise leaves any plausible price."""

    def draw(self, rng: np.random.Generator, spot: Floats, dt: float) -> Floats:
        jumps = self.scale * dt * rng.standard_cauchy(spot.shape)
        return np.clip(jumps, -self.largest, self.largest)


def _signed_arrivals(
    rng: np.random.Generator, spot: Floats, step_rate: float, common: float
) -> Floats:
    """+1 or -1 at each arrival, and 0 elsewhere."""
    assets, steps = spot.shape
    signs = np.zeros((assets, steps))
    for rows, share in [(signs, common), *((row, 1 - common) for row in signs)]:
        count = rng.poisson(share * step_rate * steps)
        rows[..., rng.integers(steps, size=count)] = rng.choice((-1.0, 1.0), count)
    return signs
