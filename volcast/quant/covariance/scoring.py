"""The losses of covariance forecasts, as matrices and entry by entry."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.covariance.matrices import (
    SMALLEST_EIGENVALUE,
    correlation,
    diagonal,
    packed_diagonal,
    pairs,
    unpack,
)
from volcast.quant.evaluation.comparison import diebold_mariano, finite, ratio
from volcast.quant.evaluation.scoring import hrmse, mincer_zarnowitz, relative_squares
from volcast.quant.models.confidence_set import losses

MatrixLoss = Literal["qlike", "frobenius", "min_variance"]


@dataclass(frozen=True)
class EntryScore:
    """One entry at one horizon. The ratio and Diebold-Mariano compare MSE with the benchmark's."""

    model: str
    horizon: int
    entry: tuple[str, str]
    mse: float
    mse_ratio: float | None
    qlike: float | None
    """For variances only."""
    mz_r2: float | None
    dm_statistic: float | None
    dm_pvalue: float | None
    hrmse: float | None = None
    hrmse_dm_statistic: float | None = None
    """Diebold-Mariano on the squared relative errors."""
    hrmse_dm_pvalue: float | None = None
    # At the origins on which both tickers had a jump, and at the others that were tested.
    n_jump: int | None = None
    mz_r2_jump: float | None = None
    hrmse_jump: float | None = None
    hrmse_dm_statistic_jump: float | None = None
    hrmse_dm_pvalue_jump: float | None = None
    n_no_jump: int | None = None
    mz_r2_no_jump: float | None = None
    hrmse_no_jump: float | None = None
    hrmse_dm_statistic_no_jump: float | None = None
    hrmse_dm_pvalue_no_jump: float | None = None


def log_determinants(outcomes: Floats) -> tuple[Floats, bool]:
    """ln det Y of each packed outcome, and whether every one is positive definite.

    One that is not takes the correlations of the mean outcome instead. The term is
    the same for all models, so this moves QLIKE's level and no difference between them.
    """
    mean = unpack(outcomes.mean(axis=0))
    spectrum = np.maximum(np.linalg.eigvalsh(correlation(mean)), SMALLEST_EIGENVALUE)
    variances = outcomes[:, packed_diagonal(len(mean))]
    found = np.log(np.maximum(variances, SMALLEST_EIGENVALUE * diagonal(mean))).sum(axis=1)
    regular = True
    for row, packed in enumerate(outcomes):
        own = np.linalg.eigvalsh(correlation(unpack(packed)))
        definite = own[0] > SMALLEST_EIGENVALUE
        found[row] += np.log(own if definite else spectrum).sum()
        regular = regular and definite
    return found, regular


def matrix_losses(outcomes: Floats, volumes: Floats, forecasts: Floats) -> dict[str, Floats]:
    """Each origin's losses, from packed outcomes Y, their `log_determinants` and forecasts F.

    - ``qlike`` = tr(F^-1 Y) - ln det(F^-1 Y) - N (Patton and Sheppard, 2009).
    - ``frobenius`` is the sum of the squared errors of all N^2 entries.
    - ``min_variance`` = w'Yw for the fully invested w of least w'Fw, shorts allowed.
    """
    values = np.empty((3, len(outcomes)))
    for row, packed in enumerate(outcomes):
        outcome, forecast = unpack(packed), unpack(forecasts[row])
        inverse, volume = np.linalg.inv(forecast), np.linalg.slogdet(forecast)[1]
        weights = inverse.sum(axis=1) / inverse.sum()
        values[:, row] = (
            np.vdot(inverse, outcome) + volume - volumes[row] - len(outcome),
            np.square(outcome - forecast).sum(),
            weights @ outcome @ weights,
        )
    return {"qlike": values[0], "frobenius": values[1], "min_variance": values[2]}


def entry_scores(
    tickers: tuple[str, ...],
    model: str,
    horizon: int,
    outcomes: Floats,
    forecasts: Floats,
    benchmark: Floats,
    jump_days: Floats,
    hac_lags: int | None,
) -> list[EntryScore]:
    """``jump_days`` (origins, assets) is 1 or 0, and NaN where no test ran."""

    def relative(entry: int, chosen: Any, suffix: str = "") -> dict[str, Any]:
        actual, forecast, rival = (x[chosen, entry] for x in (outcomes, forecasts, benchmark))
        own, rivals = relative_squares(actual, forecast), relative_squares(actual, rival)
        statistic, pvalue = diebold_mariano(own, rivals, horizon, hac_lags)
        return {
            f"mz_r2{suffix}": mincer_zarnowitz(actual, forecast),
            f"hrmse{suffix}": hrmse(actual, forecast),
            f"hrmse_dm_statistic{suffix}": statistic,
            f"hrmse_dm_pvalue{suffix}": pvalue,
        }

    scores = []
    for entry, (i, j) in enumerate(zip(*pairs(len(tickers)), strict=True)):
        actual, forecast = outcomes[:, entry], forecasts[:, entry]
        own, rival = losses("mse", actual, forecast), losses("mse", actual, benchmark[:, entry])
        fields, both = relative(entry, slice(None)), jump_days[:, i] * jump_days[:, j]
        if not np.isnan(both).all():
            for suffix, chosen in (("_jump", both == 1), ("_no_jump", both == 0)):
                fields |= {f"n{suffix}": int(chosen.sum()), **relative(entry, chosen, suffix)}
        statistic, pvalue = diebold_mariano(own, rival, horizon, hac_lags)
        scores.append(
            EntryScore(
                model,
                horizon,
                (tickers[i], tickers[j]),
                mse=float(own.mean()),
                mse_ratio=ratio(own.mean(), rival.mean()),
                qlike=finite(losses("qlike", actual, forecast).mean()) if i == j else None,
                dm_statistic=statistic,
                dm_pvalue=pvalue,
                **fields,
            )
        )
    return scores
