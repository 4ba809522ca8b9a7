"""What the covariance models read: a basket's daily matrices."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Dates, Floats, Timeline
from volcast.quant.covariance.matrices import (
    correlation,
    diagonal,
    outer,
    pack,
    pairs,
    unpack,
    with_variances,
)
from volcast.quant.covariance.sessions import Psd, split_covariance
from volcast.quant.models.windows import window_sums

_SESSIONS_A_BATCH, _CELLS_A_BATCH = 128, 500_000


@dataclass(frozen=True, eq=False)
class BasketHistory(Timeline):
    """A basket's used sessions, oldest first. Matrices are packed, a row a session.

    Models see each matrix scaled to the assets' own realized variances. So the diagonal of their
    target is that of the single-asset models, even where the assets share only part of the day.
    """

    tickers: tuple[str, ...]
    dates: Dates
    quadratic: Floats
    robust: Floats
    """Both as estimated over the common hours."""
    variances: Floats
    """(sessions, assets): each asset's own realized variance."""
    returns: Floats
    """(sessions, assets): open-to-close log returns."""
    n_returns: Floats
    """How many returns at the sampling interval each matrix rests on."""
    moments: dict[int, Floats] = field(default_factory=dict)
    """What ``auto`` has worked out of each session so far; see `correlations.pooled_moments`."""
    _splits: dict[Psd, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    def batches(self, rows: range) -> list[range]:
        """Whole matrices are held for only a batch of sessions at a time."""
        size = min(max(_CELLS_A_BATCH // len(self.tickers) ** 2, 1), _SESSIONS_A_BATCH)
        return [rows[start : start + size] for start in range(0, len(rows), size)]

    @cached_property
    def covariance(self) -> Floats:
        """The quadratic covariation, whose mean over the next sessions is forecast.

        It is not clipped: done to each session of a large basket, that would add variance in every
        direction, and a close hedge would seem loose.
        """
        scaled = np.empty_like(self.quadratic)
        for batch in self.batches(range(len(self))):
            correlations = np.clip(correlation(unpack(self.quadratic[batch])), -1, 1)
            scaled[batch] = pack(with_variances(correlations, self.variances[batch]))
        return scaled

    def split(self, psd: Psd) -> tuple[Floats, Floats]:
        """Its continuous and jump parts, under the same scaling."""
        if psd not in self._splits:
            continuous, jump = np.empty_like(self.quadratic), np.empty_like(self.quadratic)
            for row, own in enumerate(self.variances):
                parts = split_covariance(self.quadratic[row], self.robust[row], psd)
                common = diagonal(parts.covariance)
                scale = outer(np.sqrt(own / np.where(common > 0, common, own)))
                continuous[row] = pack(parts.continuous * scale)
                jump[row] = pack(parts.jump * scale)
            self._splits[psd] = continuous, jump
        return self._splits[psd]

    @cached_property
    def return_products(self) -> Floats:
        """A far noisier measure of the same, which owes nothing to any intraday estimator."""
        rows, columns = pairs(len(self.tickers))
        return self.returns[:, rows] * self.returns[:, columns]


def trailing_means(values: Floats, span: int, rows: range) -> Floats:
    """The mean of the latest ``span`` rows of ``values`` at each of ``rows``, or of all so far."""
    first = max(rows.start - span + 1, 0)
    sums = window_sums(values[first : rows.stop], span, rows.start - first)
    return sums / np.minimum(np.array(rows) + 1, span)[:, None]


def forward_means(values: Floats, horizon: int, rows: range) -> Floats:
    """The mean of the ``horizon`` rows after each of ``rows``."""
    return trailing_means(values, horizon, range(rows.start + horizon, rows.stop + horizon))


def exponential_means(values: Floats, decay: float, memory: int, rows: range) -> Floats:
    """The trailing mean under weights decay^lag, for lags below ``memory``."""
    first = max(rows.start - memory + 1, 0)
    lags = np.array(rows)[:, None] - np.arange(first, rows.stop)
    weights = np.where((lags >= 0) & (lags < memory), decay ** np.maximum(lags, 0), 0.0)
    return weights @ values[first : rows.stop] / weights.sum(axis=1, keepdims=True)
