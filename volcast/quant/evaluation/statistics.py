"""Accuracy statistics of forecasts against outcomes."""

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.inference import newey_west, normal_test

# Two models whose losses agree this closely are the same model but for rounding.
_SAME_WITHIN = 1e-9


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return None if numerator is None or not denominator else _finite(numerator / denominator)


def accuracy(actuals: Floats, forecasts: Floats, window_means: Floats) -> dict[str, float | None]:
    """MSE, QLIKE, R2 against the window's mean, Mincer-Zarnowitz R2 and HRMSE; actuals are > 0."""
    if not len(actuals):
        return {}
    mse = _finite(losses("mse", actuals, forecasts).mean())
    unexplained = ratio(mse, _finite(losses("mse", actuals, window_means).mean()))
    varies = len(actuals) > 2 and np.ptp(actuals) > 0 and np.ptp(forecasts) > 0
    return {
        "mse": mse,
        "qlike": _finite(losses("qlike", actuals, forecasts).mean()),
        "r2_oos": None if unexplained is None else 1 - unexplained,
        "mz_r2": _finite(np.corrcoef(actuals, forecasts)[0, 1] ** 2) if varies else None,
        "hrmse": _finite(np.sqrt(np.square(1 - forecasts / actuals).mean())),
    }


def diebold_mariano(own: Floats, rival: Floats, lags: int) -> tuple[float | None, float | None]:
    """The statistic and two-sided p-value of mean(rival's loss - own), by Newey-West.

    Undefined for equal or undefined losses, and with no more origins than lags, when the
    variance collapses and any difference would look significant.
    """
    gains = rival - own
    if len(gains) <= max(lags, 2) or not np.abs(gains).sum() > _SAME_WITHIN * np.abs(own).sum():
        return None, None
    return normal_test(gains.sum(), newey_west((gains - gains.mean())[:, None], lags).item())


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
