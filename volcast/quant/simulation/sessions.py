"""Simulated sessions that look like a stock's, for files to upload and for the demo.

The research models have unrealistic levels or no memory beyond a day. Here each is scaled to about
1% a day, multiplied by a persistent daily level, and joined up by overnight gaps.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from volcast.errors import InputError, unknown_name
from volcast.quant.arrays import Flags, Floats
from volcast.quant.simulation.jumps import CauchyJumps, NormalJumps, PoissonJumps
from volcast.quant.simulation.paths import Market, Paths, correlated_normals, simulate_days
from volcast.quant.simulation.volatility import PERCENT, Heston, OneFactor, TwoFactor

_HESTON = Heston(mean=PERCENT**2, vol_of_vol=1.2 * PERCENT)
MODELS = {
    "heston": Market(_HESTON, PoissonJumps(0.1, variance_share=0.2, common=0.5), periodic=True),
    "heston-cauchy": Market(_HESTON, CauchyJumps(0.1 * PERCENT, 5 * PERCENT), periodic=True),
    "sv1f": Market(OneFactor(), NormalJumps(0.1, variance=0.5 * PERCENT**2, common=0.5), True),
    "sv2f": Market(TwoFactor(-0.2, slow_loading=0.005, fast_loading=0.6), periodic=True),
}

_FEWEST_STEPS = 390
_FIRST_PRICE = 100.0
_OVERNIGHT_VOLATILITY = 0.4 * PERCENT
# Log volatility is the sum of a slow and a quick AR(1), which gives HAR-like memory.
_PERSISTENCE = np.array([0.99, 0.8])
_SPREAD = np.array([0.28, 0.18])
_LEVERAGE = -0.5
# What an announcement in the night multiplies volatility by: that night's, and the next session's.
_ANNOUNCED_NIGHT, _ANNOUNCED_HOURS = 10.0, 1.8


@dataclass(frozen=True)
class SimulatedSession(Paths):
    """One session, whose ``log_prices`` carry on from the session before."""

    overnight_return: Floats
    """(assets,): the gap before this session, noise aside; 0 for the first."""


def simulate_sessions(
    model: str,
    assets: int,
    seed: int,
    lengths: Sequence[int],
    *,
    noise: float = 0.0,
    trade_probability: float = 1.0,
    announced: Flags | None = None,
) -> Iterator[SimulatedSession]:
    """Yield a session for each of ``lengths``, in steps; the longest stands for a full day.

    ``model`` is one of `MODELS`; ``noise`` and ``trade_probability`` are those of `Market`.
    ``announced`` is (sessions, assets): whether an announcement falls in the night before.
    Bad arguments are refused at once, not on the first iteration.
    """
    if model not in MODELS:
        raise unknown_name("simulation model", model, MODELS)
    for valid, rule in (
        (assets >= 1, "at least one asset"),
        (seed >= 0, "a seed of 0 or more"),
        (min(lengths, default=1) >= 1, "at least one step in every session"),
        (0 <= noise <= 1, "noise from 0 to 1"),
        (0 < trade_probability <= 1, "a trade probability above 0 and at most 1"),
    ):
        if not valid:
            raise InputError("invalid_simulation", f"A simulation needs {rule}.")
    market = replace(MODELS[model], assets=assets, noise=noise, trade_probability=trade_probability)
    if announced is None:
        announced = np.zeros((len(lengths), assets), bool)
    return _sessions(market, lengths, announced, np.random.default_rng(seed))


def _sessions(
    market: Market, lengths: Sequence[int], announced: Flags, rng: np.random.Generator
) -> Iterator[SimulatedSession]:
    def normals(*shape: int) -> Floats:
        return correlated_normals(rng, (market.assets, *shape), market.correlation)

    factors = _SPREAD * normals(2)
    price, gap = np.full(market.assets, math.log(_FIRST_PRICE)), np.zeros(market.assets)
    days = simulate_days(market, lengths, max(lengths, default=1), _FEWEST_STEPS, rng)
    for day, reacts in zip(days, announced, strict=True):
        level = np.exp(factors.sum(axis=1) - np.sum(_SPREAD**2))  # its mean square is near 1
        day = day.scaled(level * np.where(reacts, _ANNOUNCED_HOURS, 1))
        gap = gap * np.where(reacts, _ANNOUNCED_NIGHT, 1)
        prices = (price + gap)[:, None] + day.log_prices
        yield SimulatedSession(**{**vars(day), "log_prices": prices}, overnight_return=gap)
        price, gap = prices[:, -1].copy(), _OVERNIGHT_VOLATILITY * level * normals()
        # A fall raises the next sessions' volatility.
        spread = np.sqrt(day.integrated_variance + day.jump_variation)
        move = (day.log_prices[:, -1] - day.log_prices[:, 0]) / spread
        news = _LEVERAGE * move[:, None] + math.sqrt(1 - _LEVERAGE**2) * normals(2)
        factors = _PERSISTENCE * factors + _SPREAD * np.sqrt(1 - _PERSISTENCE**2) * news
