"""One session of a basket: how it is synchronised, its matrices, and their two parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm
from typing import Literal

import numpy as np

from app.quant.arrays import Floats
from app.quant.covariance.definite import clip, is_semidefinite, threshold
from app.quant.covariance.estimators import (
    realized_covariance,
    robust_covariance,
    two_scale_covariance,
)
from app.quant.covariance.matrices import diagonal, pack, unpack
from app.quant.covariance.synchronizing import Returns, Stretch, returns_between

Psd = Literal["clip", "threshold"]
Synchronization = Literal["auto", "refresh", "grid"]
Quadratic = Literal["two-scale", "realized"]

_FEWEST_RETURNS = 5
_FEWEST_SLOW_STEPS = 3
# The common grid is this many times finer than the sampling interval, if the bars allow.
_FINER = 5
# Refresh time stands if it gives at least this share of the common grid's returns.
_REFRESH_SHARE = 0.5


@dataclass(frozen=True)
class BasketSettings:
    sampling_seconds: int = 300
    """The interval of the realized covariance, and the span of the slow scale."""
    synchronization: Synchronization = "auto"
    slow_lag: int | None = None
    """K, in synchronised returns; by default as many as span ``sampling_seconds``."""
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
    coarse = _on_grid(stretches, interval)
    step = _whole_bars(-(-settings.sampling_seconds // _FINER), bar)
    fine = coarse if step == interval else _on_grid(stretches, step)
    method = "grid"
    # Bars that do not nest end at different instants, which refresh time would mix.
    nested = bar == max(*bar_seconds, 1)
    if settings.synchronization == "refresh" or (settings.synchronization == "auto" and nested):
        instants = [each.refresh_times() for each in stretches]
        count = sum(max(len(at) - 1, 0) for at in instants)
        if settings.synchronization == "refresh" or count >= _REFRESH_SHARE * len(fine):
            fine, method = returns_between(stretches, instants), "refresh"

    slow = settings.slow_lag or _lag_spanning(settings.sampling_seconds, fine)
    needed = max(_FEWEST_RETURNS, _FEWEST_SLOW_STEPS * slow)
    if len(fine) < needed:
        raise UnmeasurableError(f"there are {len(fine)} synchronised returns, fewer than {needed}")
    estimates = Estimates(
        pack(realized_covariance(coarse.values)),
        pack(two_scale_covariance(fine.values, slow)),
        pack(robust_covariance(fine, slow)),
    )
    return estimates, Sampling(method, len(fine), slow, interval)


def whole_covariance(quadratic: Floats) -> Floats:
    """From the packed estimate. It is always clipped, so that every model has one target."""
    return clip(_floored(unpack(quadratic)))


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


def _on_grid(stretches: Sequence[Stretch], seconds: int) -> Returns:
    return returns_between(stretches, [each.grid(seconds) for each in stretches])


def _lag_spanning(seconds: int, returns: Returns) -> int:
    """1 where returns are about that long already: there is then no noise worth a second scale."""
    return max(1, round(seconds / returns.seconds.mean())) if len(returns) else 1
