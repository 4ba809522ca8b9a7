"""In-sample fits of the covariance models, with Newey-West errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast.errors import ConflictError, InputError
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Floats
from volcast.quant.covariance import correlations
from volcast.quant.covariance.basket_history import BasketHistory
from volcast.quant.covariance.entrywise import entry_regressors
from volcast.quant.covariance.matrices import pairs
from volcast.quant.covariance.models import TERMS, CovarianceModel
from volcast.quant.evaluation.scoring import hrmse
from volcast.quant.models import Coefficient
from volcast.quant.models.engine import least_squares
from volcast.quant.models.inference import (
    adjusted_r_squared,
    coefficient_table,
    influences,
    newey_west,
    newey_west_lags,
    r_squared,
)
from volcast.quant.models.specification import FEWEST_ROWS
from volcast.quant.models.terms import CONSTANT, FIRST_ROW
from volcast.quant.models.windows import forward_mean


@dataclass(frozen=True)
class CovarianceFit:
    model: str
    horizon: int
    entry: tuple[str, str] | None
    """The two tickers; None for ``auto``'s correlation model, which pools all pairs."""
    n: int
    hac_lags: int
    first_origin: date
    last_origin: date
    r2: float | None
    """For ``auto``, against the long-run correlation."""
    coefficients: tuple[Coefficient, ...]
    r2_adjusted: float | None = None
    hrmse: float | None = None
    """Neither is given for ``auto``."""


def require_regression(model: CovarianceModel) -> None:
    if model.name != "auto" and model.name not in TERMS:
        raise InputError(
            "not_a_regression",
            f"{model.label!r} has nothing to fit. Fit 'auto', 'har', 'har-tcj' or 'har-tcja', or "
            "evaluate this model out of sample.",
        )


def fit_in_sample(
    model: CovarianceModel,
    history: BasketHistory,
    horizons: Sequence[int],
    start: date | None = None,
    hac_lags: int | None = None,
    progress: Progress = unreported,
) -> list[CovarianceFit]:
    """On the origins from ``start`` whose targets are complete, by horizon and then by entry."""
    require_regression(model)
    samples = {horizon: _sample(history, horizon, start) for horizon in horizons}
    fits = []
    for done, (horizon, rows) in enumerate(samples.items()):
        lags = newey_west_lags(horizon, hac_lags)
        first, last = history.dates[[rows[0], rows[-1]]].tolist()
        facts = (len(rows), lags, first, last)
        if model.name == "auto":
            moments = correlations.pooled_moments(history, [horizon], rows, unreported)
            pooled = _fit_pooled(moments[horizon][rows], lags)
            fits.append(CovarianceFit(model.label, horizon, None, *facts, *pooled))
            continue
        for entry, (i, j) in enumerate(zip(*pairs(len(history.tickers)), strict=True)):
            target = forward_mean(history.covariance[:, entry], horizon)[rows]
            regressors = entry_regressors(model, history, entry)[:, rows]
            found = _fit_entry(TERMS[model.name], regressors, target, lags)
            names = (history.tickers[i], history.tickers[j])
            fits.append(CovarianceFit(model.label, horizon, names, *facts, *found))
            progress((done + entry / history.covariance.shape[1]) / len(samples))
    return fits


def _sample(history: BasketHistory, horizon: int, start: date | None) -> range:
    first = max(history.between(start, None).start, FIRST_ROW)
    needed = first + horizon + max(FEWEST_ROWS, horizon)
    if len(history) < needed:
        raise ConflictError(
            "insufficient_history",
            f"The members share {len(history)} usable sessions, and this fit needs {needed} at a "
            f"horizon of {horizon}. Upload more history, widen the period or shorten the horizon.",
            sessions=len(history),
            needed=needed,
        )
    return range(first, len(history) - horizon)


def _fit_entry(
    terms: tuple[str, ...], regressors: Floats, target: Floats, lags: int
) -> tuple[float | None, tuple[Coefficient, ...], float | None, float | None]:
    columns = np.column_stack([np.ones(len(target)), *regressors, target])
    moments = columns.T @ columns
    estimates, dropped = least_squares(moments)
    errors = target - columns[:, :-1] @ estimates
    scores = columns[:, :-1] * errors[:, None]
    covariance = newey_west(influences(moments[:-1, :-1], scores, dropped), lags)
    r2 = r_squared(float(errors @ errors), target.var() * len(target))
    table = coefficient_table((CONSTANT, *terms), estimates, covariance, dropped)
    adjusted = adjusted_r_squared(r2, len(target), int((~dropped).sum()))
    return r2, table, adjusted, hrmse(target, target - errors)


def _fit_pooled(moments: Floats, lags: int) -> tuple[float | None, tuple[Coefficient, ...]]:
    """Scores are summed within a session, so the errors allow for any dependence among pairs.

    A weight that ends at its bound of 0 is reported as dropped.
    """
    total = moments.sum(axis=0)
    weights = correlations.fitted_weights(total)
    residual = np.r_[-weights, 1]
    scores, dropped = (moments @ residual)[:, :-1], weights == 0
    covariance = newey_west(influences(total[:-1, :-1], scores, dropped), lags)
    r2 = r_squared(residual @ total @ residual, total[-1, -1])
    return r2, coefficient_table(correlations.TERMS, weights, covariance, dropped)
