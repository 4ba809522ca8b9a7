"""The losses of covariance forecasts, as matrices and entry by entry."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.quant.arrays import Floats
from app.quant.covariance.definite import SMALLEST_EIGENVALUE
from app.quant.covariance.matrices import correlation, diagonal, pairs, unpack
from app.quant.evaluation.statistics import diebold_mariano, ratio
from app.quant.models.losses import losses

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


def matrix_losses(outcomes: Floats, forecasts: Floats) -> tuple[dict[MatrixLoss, Floats], bool]:
    """Each origin's losses from packed matrices, and whether every outcome Y can be inverted.

    - ``qlike`` = tr(F^-1 Y) - ln det(F^-1 Y) - N (Patton and Sheppard, 2009). A singular Y, as
      from fewer returns than assets, has its diagonal's determinant instead. That moves every
      model's loss alike, so differences stand and ratios do not.
    - ``frobenius`` is the sum of the squared errors of all N^2 entries.
    - ``min_variance`` = w'Yw for the fully invested w of least w'Fw, shorts allowed.
    """
    values, regular = np.empty((3, len(outcomes))), True
    for row, packed in enumerate(outcomes):
        outcome, forecast = unpack(packed), unpack(forecasts[row])
        inverse, spectrum = np.linalg.inv(forecast), np.linalg.eigvalsh(correlation(outcome))
        singular = spectrum[0] <= SMALLEST_EIGENVALUE
        regular = regular and not singular
        volume = np.log(diagonal(outcome)).sum() + (0 if singular else np.log(spectrum).sum())
        weights = inverse.sum(axis=1) / inverse.sum()
        values[:, row] = (
            np.vdot(inverse, outcome) + np.linalg.slogdet(forecast)[1] - volume - len(outcome),
            np.square(outcome - forecast).sum(),
            weights @ outcome @ weights,
        )
    return {"qlike": values[0], "frobenius": values[1], "min_variance": values[2]}, regular


def entry_scores(
    tickers: tuple[str, ...],
    model: str,
    horizon: int,
    outcomes: Floats,
    forecasts: Floats,
    benchmark: Floats,
    lags: int,
) -> list[EntryScore]:
    scores = []
    for entry, (i, j) in enumerate(zip(*pairs(len(tickers)), strict=True)):
        actual, forecast = outcomes[:, entry], forecasts[:, entry]
        own, rival = losses("mse", actual, forecast), losses("mse", actual, benchmark[:, entry])
        varies = len(actual) > 2 and np.ptp(actual) > 0 and np.ptp(forecast) > 0
        scores.append(
            EntryScore(
                model,
                horizon,
                (tickers[i], tickers[j]),
                float(own.mean()),
                ratio(own.mean(), rival.mean()),
                float(losses("qlike", actual, forecast).mean()) if i == j else None,
                float(np.corrcoef(actual, forecast)[0, 1] ** 2) if varies else None,
                *diebold_mariano(own, rival, lags),
            )
        )
    return scores
