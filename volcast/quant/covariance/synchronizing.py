"""From assets that trade at different instants to returns over the same intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from volcast.quant.arrays import Flags, Floats, Integers

SECOND = 10**9


@dataclass(frozen=True)
class Stretch:
    """An unbroken spell in which every asset's market is open. Instants are in nanoseconds."""

    start: int
    end: int
    anchor: int
    """Grids count their steps from here."""
    times: Sequence[Integers]
    """By asset, in order and not empty; they may reach beyond the stretch."""
    log_prices: Sequence[Floats]

    def grid(self, seconds: int) -> Integers:
        """The start, each multiple of ``seconds`` from the anchor, and the end."""
        step = seconds * SECOND
        first = self.anchor + ((self.start - self.anchor) // step + 1) * step
        return np.r_[self.start, np.arange(first, self.end, step), self.end]

    def refresh_times(self) -> Integers:
        """The instants by which every asset has traded anew (Barndorff-Nielsen et al., 2011)."""
        bounds = np.cumsum([0, *map(len, self.times)])
        return _refresh_times(np.concatenate(self.times), bounds, self.start, self.end)

    def traded(self, instants: Integers) -> Flags:
        """(instants - 1, assets): whether each asset traded since the instant before."""
        return np.diff([times.searchsorted(instants, "right") for times in self.times]).T > 0

    def prices_at(self, instants: Integers) -> Floats:
        """(instants, assets): each asset's last log price, or its first if it has had none."""
        columns = [
            prices.take(times.searchsorted(instants, "right") - 1, mode="clip")
            for times, prices in zip(self.times, self.log_prices, strict=True)
        ]
        return np.array(columns).T


@dataclass(frozen=True)
class Returns:
    values: Floats
    """Log returns, (n, assets)."""
    seconds: Floats
    """How long each took."""

    def __len__(self) -> int:
        return len(self.seconds)


def returns_between(stretches: Sequence[Stretch], instants: Sequence[Integers]) -> Returns:
    """The returns between each stretch's own instants, end to end; none spans a break."""
    prices = [each.prices_at(at) for each, at in zip(stretches, instants, strict=True)]
    return Returns(
        np.concatenate([np.diff(part, axis=0) for part in prices]),
        np.concatenate([np.diff(at) for at in instants]) / SECOND,
    )


@njit(cache=True, nogil=True)
def _refresh_times(times: Integers, bounds: Integers, start: int, end: int) -> Integers:
    """Asset i's trades are ``times[bounds[i]:bounds[i + 1]]``."""
    assets = len(bounds) - 1
    found = np.empty(bounds[1], np.int64)
    rows = bounds[:assets].copy()
    count, current = 0, start - 1
    while True:
        latest = current
        for asset in range(assets):
            while rows[asset] < bounds[asset + 1] and times[rows[asset]] <= current:
                rows[asset] += 1
            if rows[asset] == bounds[asset + 1] or times[rows[asset]] > end:
                return found[:count]
            latest = max(latest, times[rows[asset]])
        found[count] = current = latest
        count += 1
