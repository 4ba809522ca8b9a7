"""Runs any covariance model over a history. Backtests and live forecasts both come from here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.progress import Progress, step_of, unreported
from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.covariance import correlations
from volcast.quant.covariance.basket_history import BasketHistory, exponential_means
from volcast.quant.covariance.entrywise import entrywise_forecasts
from volcast.quant.covariance.matrices import pack, packed_diagonal, repair, unpack, with_variances
from volcast.quant.covariance.models import TERMS, CovarianceModel
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT, MEMORY


@dataclass(frozen=True)
class MatrixPath:
    """Row i is what would have been served at the close of session ``origins[i]``."""

    horizon: int
    origins: range
    covariances: Floats
    """Packed and positive definite: the mean daily covariance over the next h sessions."""
    repaired: Flags
    guarded: Integers
    """How many entries the guard overrode."""
    weights: dict[str, float]
    """Those of ``auto``'s correlation model at the last origin, if it was fitted."""


def forecast_paths(
    model: CovarianceModel,
    history: BasketHistory,
    origins: Mapping[int, range],
    window: int,
    variances: Mapping[int, Floats],
    progress: Progress = unreported,
) -> Iterator[MatrixPath]:
    """A path for each horizon in ``origins``.

    ``variances`` is read by ``auto`` alone: by horizon, each asset's own forecast at each origin.
    """
    if model.name == "auto":
        yield from _auto_paths(history, origins, window, variances, progress)
        return
    for done, (horizon, rows) in enumerate(origins.items()):
        if model.name in TERMS:
            report = step_of(progress, done, len(origins))
            raw, guarded = entrywise_forecasts(model, history, horizon, rows, window, report)
        else:
            raw, guarded = _smoothed(model, history, rows), np.zeros(len(rows), dtype=np.int64)
        yield MatrixPath(horizon, rows, raw, _repair_in_place(raw, history, rows), guarded, {})


def require_sessions(
    model: CovarianceModel, sessions: int, horizons: Sequence[int], window: int
) -> None:
    needed = model.fewest_sessions(max(horizons), window)
    if sessions < needed:
        remedy = ", or use 'auto'" if model.name in TERMS else ""
        raise ConflictError(
            "insufficient_history",
            f"The members share {sessions} usable sessions and {model.label!r} needs {needed} at a "
            f"horizon of {max(horizons)}. Upload more history{remedy}.",
            sessions=sessions,
            needed=needed,
        )


def forecast_warnings(
    model: CovarianceModel, sessions: int, paths: Sequence[MatrixPath]
) -> list[Notice]:
    """About the forecasts from the last of ``sessions``."""
    warnings = []
    if model.name == "auto" and sessions < FEWEST_SESSIONS_TO_FIT:
        detail = (
            f"With {sessions} common sessions the correlations are an exponentially weighted mean, "
            f"the same at every horizon. 'auto' fits them from {FEWEST_SESSIONS_TO_FIT} on."
        )
        warnings.append(Notice("short_history", detail))
    if repaired := [str(path.horizon) for path in paths if path.repaired[-1]]:
        detail = (
            f"The matrix of {model.label!r} was indefinite or nearly singular at horizon "
            f"{', '.join(repaired)}. Its variances were kept and its correlations changed."
        )
        warnings.append(Notice("matrix_repaired", detail))
    return warnings


def _auto_paths(
    history: BasketHistory,
    origins: Mapping[int, range],
    window: int,
    variances: Mapping[int, Floats],
    progress: Progress,
) -> Iterator[MatrixPath]:
    span = range(min(r.start for r in origins.values()), max(r.stop for r in origins.values()))
    har = correlations.CorrelationHar(history, list(origins), span, window, progress)
    for horizon, rows in origins.items():
        found = har.forecasts(horizon, rows)
        for row, own in enumerate(variances[horizon]):
            found[row] = pack(with_variances(unpack(found[row]), own))
        weights = {}
        if rows.stop >= FEWEST_SESSIONS_TO_FIT:
            fitted = har.weights(horizon, rows[-1])[0].tolist()
            weights = dict(zip(correlations.TERMS, fitted, strict=True))
            weights["corr_long"] = max(1 - sum(fitted), 0.0)
        repaired = _repair_in_place(found, history, rows)
        yield MatrixPath(horizon, rows, found, repaired, np.zeros(len(rows), np.int64), weights)


def _smoothed(model: CovarianceModel, history: BasketHistory, origins: range) -> Floats:
    daily = history.return_products if model.name == "ewma-returns" else history.covariance
    batches = history.batches(origins)
    means = np.concatenate([exponential_means(daily, model.decay, MEMORY, b) for b in batches])
    # An asset that has closed at its open every day has no variance in its daily returns.
    own = packed_diagonal(len(history.tickers))
    means[:, own] = np.where(means[:, own] > 0, means[:, own], history.variances[origins])
    return means


def _repair_in_place(forecasts: Floats, history: BasketHistory, origins: range) -> Flags:
    repaired = np.zeros(len(origins), dtype=np.bool_)
    batches = (correlations.long_run_correlations(history, b) for b in history.batches(origins))
    for row, long_run in enumerate(chain.from_iterable(batches)):
        if (mended := repair(unpack(forecasts[row]), long_run)) is not None:
            forecasts[row], repaired[row] = pack(mended), True
    return repaired
