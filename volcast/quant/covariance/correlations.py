"""The correlation forecast of a basket's ``auto``: one HAR, pooled over all the pairs.

With R_d, R_w and R_m the correlations of the last 1, 5 and 22 sessions' summed covariation, L that
of the last 252, and E the matrix with L's mean correlation in every pair,

    forecast = L + a (R_d - L) + b (R_w - L) + c (R_m - L) + e (E - L).

The weights are not negative and sum to at most 1, so this is a correlation matrix again. They
minimise the squares of L^(-1/2) (outcome - forecast) L^(-1/2), the second-order form of matrix
QLIKE. That counts every direction of risk alike, so a close hedge is fitted as carefully as the
market. A larger basket has more directions in which a short span is only noise, and so the
weights shrink toward L and E as it grows.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from volcast.progress import Progress, unreported
from volcast.quant.arrays import Floats
from volcast.quant.covariance.basket_history import (
    BasketHistory,
    exponential_means,
    forward_means,
    trailing_means,
)
from volcast.quant.covariance.matrices import (
    diagonal,
    nearest_correlation,
    outer,
    pack,
    packed_diagonal,
    unpack,
)
from volcast.quant.covariance.models import LONG_SPAN, CovarianceModel
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT
from volcast.quant.models.terms import FIRST_ROW

TERMS = ("corr_d", "corr_w", "corr_m", "corr_equal")

_SPANS = (1, 5, 22)
# The weights before any fit, and how many separate outcomes they count for.
_PRIOR = np.array([0.0, 0.1, 0.4, 0.0])
_PRIOR_OUTCOMES = 5
_RIDGE = 1e-9
_LEAST_SHRINKAGE = 1e-6


class CorrelationHar:
    """The model at consecutive ``origins``, for several horizons, which share their work."""

    def __init__(
        self,
        history: BasketHistory,
        horizons: Sequence[int],
        origins: range,
        window: int,
        progress: Progress = unreported,
    ) -> None:
        self._history = history
        self._window = window
        first = max(origins.start - max(horizons) - window + 1, FIRST_ROW)
        rows = range(first, origins.stop - min(horizons))
        self._moments = pooled_moments(history, horizons, rows, progress)

    def weights(self, horizon: int, origin: int) -> tuple[Floats, int]:
        """Those of `TERMS`, and the number of rows that they were fitted on."""
        stop = max(origin - horizon + 1, 0)
        rows = self._moments[horizon][max(stop - self._window, FIRST_ROW) : stop]
        if not len(rows):
            return _PRIOR, 0
        own = len(rows) / (len(rows) + _PRIOR_OUTCOMES * horizon)
        return own * fitted_weights(rows.sum(axis=0)) + (1 - own) * _PRIOR, len(rows)

    def forecasts(self, horizon: int, origins: range) -> Floats:
        """Packed. Under 100 sessions, the correlation of an exponentially weighted covariance."""
        found = []
        for batch in self._history.batches(origins):
            long_run, deviations = _components(self._history, batch)
            weights = np.array([self.weights(horizon, origin)[0] for origin in batch])
            forecasts = long_run + np.einsum("mk,mkij->mij", weights, deviations)
            if early := range(batch.start, min(batch.stop, FEWEST_SESSIONS_TO_FIT - 1)):
                forecasts[: len(early)] = _smoothed(self._history, early)
            found.append(pack(forecasts))
        return np.concatenate(found)


def pooled_moments(
    history: BasketHistory, horizons: Sequence[int], rows: range, progress: Progress
) -> dict[int, Floats]:
    """By horizon, each session's [X y]'[X y] over the entries, for ``rows`` with an outcome.

    Only what ``history.moments`` lacks is computed, so a new session costs one row a horizon.
    """
    size, wanted = len(TERMS) + 1, np.zeros(len(history), dtype=np.bool_)
    for horizon in horizons:
        known = history.moments.setdefault(horizon, blank_moments(len(history)))
        wanted[:-horizon] |= np.isnan(known[:-horizon, 0, 0])
    missing = [row for row in rows if wanted[row]]
    for batch in chain.from_iterable(map(history.batches, _runs(missing))):
        long_run, deviations = _components(history, batch)
        whitener = np.linalg.inv(np.linalg.cholesky(long_run))
        columns = np.empty((len(batch), size, long_run[0].size))
        columns[:, :-1] = _whitened(deviations, whitener[:, None])
        for horizon in horizons:
            if ended := range(batch.start, min(batch.stop, len(history) - horizon)):
                some = slice(len(ended))
                surprises = _surprises(history, horizon, ended, long_run[some])
                columns[some, -1] = _whitened(surprises, whitener[some])
                history.moments[horizon][ended] = columns[some] @ columns[some].mT
        progress((batch.stop - rows.start) / len(rows))
    return history.moments


def blank_moments(sessions: int) -> Floats:
    return np.full((sessions, len(TERMS) + 1, len(TERMS) + 1), np.nan)


def fitted_weights(moments: Floats) -> Floats:
    """Non-negative least squares from [X y]'[X y], scaled down if the weights sum to over 1."""
    from scipy.optimize import nnls

    gram = moments[:-1, :-1] + _RIDGE * (1 + np.trace(moments)) * np.eye(len(TERMS))
    factor = np.linalg.cholesky(gram)
    weights = nnls(factor.T, np.linalg.solve(factor, moments[:-1, -1]))[0]
    return weights / max(weights.sum(), 1.0)


def long_run_correlations(history: BasketHistory, rows: range) -> Floats:
    """L at each row, (rows, N, N), which is positive definite."""
    return _steadied(history, trailing_means(history.quadratic, LONG_SPAN, rows), rows)


def _components(history: BasketHistory, rows: range) -> tuple[Floats, Floats]:
    """L, and each term less L, as (rows, terms, N, N)."""
    size, long_run = len(history.tickers), long_run_correlations(history, rows)
    mean = (long_run.sum(axis=(1, 2)) - size) / (size * (size - 1))
    sums = (trailing_means(history.quadratic, span, rows) for span in _SPANS)
    terms = [nearest_correlation(unpack(each)) for each in sums]
    terms.append(np.where(np.eye(size), 1.0, mean[:, None, None]))
    return long_run, np.stack(terms, axis=1) - long_run[:, None]


def _surprises(history: BasketHistory, horizon: int, rows: range, long_run: Floats) -> Floats:
    """The coming sessions' correlations less L, to first order: Y_ij - L_ij (Y_ii + Y_jj) / 2.

    Y is their covariation in units of the assets' own realized variances. Being linear in Y, this
    has none of the bias of a noisy matrix's correlations.
    """
    measured = history.quadratic[:, packed_diagonal(len(history.tickers))]
    # The common hours may hold only a part of an asset's own variance.
    share = trailing_means(measured / history.variances, LONG_SPAN, rows)
    units = forward_means(history.variances, horizon, rows) * np.where(share > 0, share, 1.0)
    outcomes = unpack(forward_means(history.quadratic, horizon, rows)) / outer(np.sqrt(units))
    own = diagonal(outcomes)
    return outcomes - long_run * (own[:, :, None] + own[:, None, :]) / 2


def _smoothed(history: BasketHistory, rows: range) -> Floats:
    means = exponential_means(history.quadratic, CovarianceModel.decay, LONG_SPAN, rows)
    return _steadied(history, means, rows)


def _steadied(history: BasketHistory, covariances: Floats, rows: range) -> Floats:
    """Their correlations, moved toward none by a share (N / (N + n))^2 for n returns behind them.

    That is next to nothing unless there are about as few returns as assets.
    """
    size = len(history.tickers)
    mean = trailing_means(history.n_returns[:, None], LONG_SPAN, rows)[:, 0]
    returns = mean * np.minimum(np.array(rows) + 1, LONG_SPAN)
    share = np.maximum((size / (size + returns)) ** 2, _LEAST_SHRINKAGE)[:, None, None]
    return np.where(np.eye(size), 1.0, (1 - share) * nearest_correlation(unpack(covariances)))


def _whitened(matrices: Floats, whitener: Floats) -> Floats:
    return (whitener @ matrices @ whitener.mT).reshape(*matrices.shape[:-2], -1)


def _runs(rows: list[int]) -> list[range]:
    """The stretches of consecutive numbers."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return [range(run[0], run[-1] + 1) for run in runs if len(run)]
