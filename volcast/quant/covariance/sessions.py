"""One session of a basket: how it is synchronised, its matrices, and their two parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm
from typing import Literal

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.covariance.estimators import (
    realized_covariance,
    robust_covariance,
    two_scale_covariance,
)
from volcast.quant.covariance.matrices import (
    clip,
    diagonal,
    is_semidefinite,
    pack,
    threshold,
    unpack,
)
from volcast.quant.covariance.synchronizing import SECOND, Returns, Stretch, returns_between

Psd = Literal["clip", "threshold"]
Synchronization = Literal["auto", "refresh", "grid"]
Quadratic = Literal["two-scale", "realized"]

_FEWEST_RETURNS = 5
_FEWEST_SLOW_STEPS = 3
# The common grid is this many times finer than the sampling interval, if the bars allow.
_FINER = 5
# Refresh time stands if it gives at least this share of the common grid's returns.
_REFRESH_SHARE = 0.5
# By the share of the grid's steps in which the thinnest asset trades: from the first on the assets
# count as synchronous, and under the second that asset is thin.
_SYNCHRONOUS, THIN = 0.95, 0.75
# The least slow lag that takes asynchrony out of the correlations: in general, and with a thin
# asset. On a grid, which does not wait for that asset, it is a tenth of the session.
_ASYNCHRONOUS_LAG, _THIN_LAG, _THIN_GRID_STEPS = 2, 4, 10


@dataclass(frozen=True)
class BasketSettings:
    sampling_seconds: int = 300
    """The interval of the realized covariance, and the span of the slow scale."""
    synchronization: Synchronization = "auto"
    slow_lag: int | None = None
    """K, in synchronised returns; by default it is chosen for each session."""
    quadratic: Quadratic = "two-scale"
    """The estimator of the whole covariation."""


@dataclass(frozen=True)
class Estimates:
    """One session's packed matrices, as estimated."""

    realized: Floats
    two_scale: Floats
    robust: Floats

    def quadratic(self, settings: BasketSettings) -> Floats:
        return self.realized if settings.quadratic == "realized" else self.two_scale

    def flat_assets(self) -> list[int]:
        """Those whose sampled price never moved, and so have no correlation with the others."""
        return np.flatnonzero(diagonal(unpack(self.realized)) == 0).tolist()


@dataclass(frozen=True)
class Sampling:
    synchronization: str
    n_returns: int
    slow_lag: int
    sampling_seconds: int
    thinnest: int
    fresh_share: float
    """The share of the common grid's steps in which the ``thinnest`` asset traded."""


@dataclass(frozen=True)
class Parts:
    """A session's covariation and its split, each positive semi-definite."""

    covariance: Floats
    continuous: Floats
    jump: Floats
    flags: tuple[str, ...]


class UnmeasurableError(Exception):
    """The session gives no matrices; the message says why."""


def measure_session(
    stretches: Sequence[Stretch], bar_seconds: Sequence[int], settings: BasketSettings
) -> tuple[Estimates, Sampling]:
    """``bar_seconds`` is each asset's bar length, 0 for ticks. Grids are multiples of them all."""
    bar = lcm(*(seconds or 1 for seconds in bar_seconds))
    interval = _whole_bars(settings.sampling_seconds, bar)
    step = _whole_bars(-(-settings.sampling_seconds // _FINER), bar)
    grid = [each.grid(step) for each in stretches]
    traded = np.concatenate([each.traded(at) for each, at in zip(stretches, grid, strict=True)])
    fresh = traded.mean(axis=0)
    # Bars that do not nest end at different instants, which refresh time would mix.
    nested = bar == max(*bar_seconds, 1)
    method, instants = _synchronize(stretches, grid, fresh.min(), nested, settings)
    returns = returns_between(stretches, instants)

    in_step = min(fresh.min(), THIN if _are_staggered(stretches[0], bar_seconds) else 1.0)
    slow = settings.slow_lag or _slow_lag(returns, method, in_step, settings)
    needed = max(_FEWEST_RETURNS, _FEWEST_SLOW_STEPS * slow)
    if len(returns) < needed:
        raise UnmeasurableError(f"there are {len(returns)} synchronised returns, under {needed}")
    sampled = returns_between(stretches, [each.grid(interval) for each in stretches])
    estimates = Estimates(
        pack(realized_covariance(sampled.values)),
        pack(two_scale_covariance(returns.values, slow)),
        pack(robust_covariance(returns, slow)),
    )
    thinnest = int(fresh.argmin()), float(fresh.min())
    return estimates, Sampling(method, len(returns), slow, interval, *thinnest)


def split_covariance(quadratic: Floats, robust: Floats, psd: Psd) -> Parts:
    """The jump matrix is the whole covariation less the robust one (Asai and McAleer, 2017).

    Where no threshold works, the continuous part is clipped and the jump matrix is zero.
    """
    whole, smooth = unpack(quadratic), unpack(robust)
    negative = (diagonal(whole) < 0).any() or (diagonal(smooth) < 0).any()
    whole, smooth = _floored(whole), _floored(smooth)
    continuous = clip(smooth) if psd == "clip" else threshold(smooth)
    jump = clip(whole - smooth) if psd == "clip" else threshold(whole - smooth)
    flags = {
        "variance_floored": negative,
        "covariance_repaired": not is_semidefinite(whole),
        "continuous_repaired": not is_semidefinite(smooth),
        "jump_zeroed": jump is None,
    }
    return Parts(
        clip(whole),
        clip(smooth) if continuous is None else continuous,
        np.zeros_like(whole) if jump is None else jump,
        tuple(name for name, raised in flags.items() if raised),
    )


def _floored(matrix: Floats) -> Floats:
    return matrix - np.diag(np.minimum(diagonal(matrix), 0))


def _whole_bars(seconds: int, bar: int) -> int:
    return -(-seconds // bar) * bar


def _synchronize(
    stretches: Sequence[Stretch],
    grid: list[Integers],
    fresh: float,
    nested: bool,
    settings: BasketSettings,
) -> tuple[str, list[Integers]]:
    """Refresh time, unless it collapses: through the number of assets, or to next to nothing.

    When it is a thin asset that slows it, it stands all the same. A grid would pair that asset's
    stale prices with the others' fresh ones, and forecasts average noise away but not bias.
    """
    if settings.synchronization == "grid" or (settings.synchronization == "auto" and not nested):
        return "grid", grid
    refreshed = [each.refresh_times() for each in stretches]
    least = _REFRESH_SHARE * _count(grid) if fresh >= THIN else _FEWEST_SLOW_STEPS * _THIN_LAG / 2
    if settings.synchronization == "refresh" or _count(refreshed) >= least:
        return "refresh", refreshed
    return "grid", grid


def _are_staggered(stretch: Stretch, bar_seconds: Sequence[int]) -> bool:
    """Whether some bars end off the grid, as hourly ones do in markets that open at other times."""
    offsets = (times[len(times) // 2] - stretch.anchor for times in stretch.times)
    return any(bar and at % (bar * SECOND) for at, bar in zip(offsets, bar_seconds, strict=True))


def _count(instants: Sequence[Integers]) -> int:
    return sum(max(len(each) - 1, 0) for each in instants)


def _slow_lag(returns: Returns, method: str, fresh: float, settings: BasketSettings) -> int:
    """As many returns as span the sampling interval, and enough to outlast the asynchrony.

    So gapless bars of that length get a single scale. They have no noise worth removing, and a
    second scale would nearly double the error.
    """
    count = len(returns)
    spanning = round(settings.sampling_seconds * count / max(returns.seconds.sum(), 1))
    least = 1 if fresh >= _SYNCHRONOUS else _ASYNCHRONOUS_LAG
    if fresh < THIN:
        least = max(_THIN_LAG, count // _THIN_GRID_STEPS if method == "grid" else 0)
    return max(min(max(spanning, least), count // _FEWEST_SLOW_STEPS), 1)
