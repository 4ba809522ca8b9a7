"""Log-price paths of one or several assets, with the variation that estimators should find."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.simulation.jumps import Jumps
from volcast.quant.simulation.volatility import Volatility, u_shape

STEPS_A_DAY = 23_400


@dataclass(frozen=True)
class Market:
    """What to simulate. Every asset follows the same law."""

    volatility: Volatility
    jumps: Jumps | None = None
    periodic: bool = False
    """Multiplies volatility by `u_shape`."""
    noise: float = 0.0
    """The variance of the independent error in each log price, over that day's IV."""
    assets: int = 1
    correlation: float = 0.5
    """Between any two assets' Brownian motions, from 0 to 1."""
    trade_probability: float = 1.0
    """The chance that an asset trades at a grid point; between trades its price stands still."""


@dataclass(frozen=True)
class Paths:
    """Prices and truth. The shapes are one day's; `simulate` puts an axis of days in front."""

    log_prices: Floats
    """(assets, returns + 1), as observed; the efficient price starts each day at 0."""
    traded: Flags
    """(assets, returns + 1): where the price is fresh. The first always is."""
    jumps: Floats
    """(assets, returns): the sum of the jumps within each return."""
    integrated_covariance: Floats
    """(assets, assets)."""
    jump_covariation: Floats
    """(assets, assets): the sum of the products of simultaneous jumps."""

    @property
    def returns(self) -> Floats:
        return np.diff(self.log_prices, axis=-1)

    @property
    def integrated_variance(self) -> Floats:
        return np.diagonal(self.integrated_covariance, axis1=-2, axis2=-1)

    @property
    def jump_variation(self) -> Floats:
        return np.diagonal(self.jump_covariation, axis1=-2, axis2=-1)

    def scaled(self, factors: Floats) -> "Paths":
        """One day with each asset's moves multiplied by its factor."""
        column, outer = factors[:, None], np.outer(factors, factors)
        return replace(
            self,
            log_prices=column * self.log_prices,
            jumps=column * self.jumps,
            integrated_covariance=outer * self.integrated_covariance,
            jump_covariation=outer * self.jump_covariation,
        )


def simulate(
    market: Market, days: int, returns_per_day: int, seed: int, steps: int = STEPS_A_DAY
) -> Paths:
    """Consecutive days, each from at least ``steps`` Euler steps summed to ``returns_per_day``."""
    rng = np.random.default_rng(seed)
    each = list(simulate_days(market, [returns_per_day] * days, returns_per_day, steps, rng))
    return Paths(*(np.array([getattr(day, field.name) for day in each]) for field in fields(Paths)))


def simulate_days(
    market: Market, lengths: Iterable[int], full_length: int, steps: int, rng: np.random.Generator
) -> Iterator[Paths]:
    """A day for each of ``lengths``, in returns; one of ``full_length`` lasts one unit of time."""
    substeps = math.ceil(steps / full_length)
    dt = 1 / (substeps * full_length)
    states = [market.volatility.start(rng) for _ in range(market.assets)]
    for length in lengths:
        spot, diffusion = _diffuse(market, states, length * substeps, dt, rng)
        jumps = market.jumps.draw(rng, spot, dt) if market.jumps else np.zeros_like(spot)
        correlation = np.where(np.eye(market.assets), 1.0, market.correlation)
        covariance = correlation * _cross_products(spot) * dt
        by_return = market.assets, length, substeps
        efficient = np.cumsum((diffusion + jumps).reshape(by_return).sum(axis=2), axis=1)
        prices, traded = _observe(market, efficient, np.diag(covariance), rng)
        summed_jumps = jumps.reshape(by_return).sum(axis=2)
        yield Paths(prices, traded, summed_jumps, covariance, _cross_products(jumps))


def correlated_normals(
    rng: np.random.Generator, shape: tuple[int, ...], correlation: float
) -> Floats:
    """Standard normals with one correlation between any two positions on the first axis."""
    own = rng.standard_normal(shape)
    if shape[0] == 1:
        return own
    shared = rng.standard_normal(shape[1:])
    return math.sqrt(correlation) * shared + math.sqrt(1 - correlation) * own


def _cross_products(rows: Floats) -> Floats:
    """Not by BLAS, whose threads cost far more than these small products."""
    return np.einsum("at,bt->ab", rows, rows)


def _diffuse(
    market: Market, states: list[Floats], steps: int, dt: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Spot volatility and the continuous move of each step, both (assets, steps)."""
    process = market.volatility
    loadings = np.array([*process.leverage, math.sqrt(1 - sum(x * x for x in process.leverage))])
    shape = market.assets, len(loadings), steps
    shocks = math.sqrt(dt) * correlated_normals(rng, shape, market.correlation)
    spot = np.array(
        [process.advance(state, own[:-1], dt) for state, own in zip(states, shocks, strict=True)]
    )
    if market.periodic:
        spot *= u_shape((np.arange(steps) + 0.5) / steps)
    return spot, process.drift * dt + spot * np.einsum("k,akt->at", loadings, shocks)


def _observe(
    market: Market, efficient: Floats, variances: Floats, rng: np.random.Generator
) -> tuple[Floats, Flags]:
    prices = np.hstack([np.zeros((market.assets, 1)), efficient])
    if market.noise:
        prices += np.sqrt(market.noise * variances)[:, None] * rng.standard_normal(prices.shape)
    if market.trade_probability >= 1:
        return prices, np.ones(prices.shape, dtype=bool)
    traded = rng.random(prices.shape) < market.trade_probability
    traded[:, 0] = True
    last_trade = np.maximum.accumulate(traded * np.arange(prices.shape[1]), axis=1)
    return np.take_along_axis(prices, last_trade, axis=1), traded
