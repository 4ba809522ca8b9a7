"""One HAR regression for each entry of the matrix (Asai and McAleer, 2017).

``cov`` is the entry of the quadratic covariation, ``c`` and ``j`` those of its continuous and jump
parts, and ``neg`` is min(r_i, 0) min(r_j, 0) of the open-to-close returns. The target is the mean
of ``cov`` over the next h sessions.
"""

import numpy as np

from volcast.progress import Progress
from volcast.quant.arrays import Floats, Integers
from volcast.quant.covariance.basket_history import BasketHistory
from volcast.quant.covariance.matrices import pairs
from volcast.quant.covariance.models import TERMS, CovarianceModel
from volcast.quant.models import apply_guard, rolling_fit
from volcast.quant.models.terms import FIRST_ROW, MONTH, span_mean, split_term
from volcast.quant.models.windows import forward_mean, trailing_mean


def entry_regressors(model: CovarianceModel, history: BasketHistory, entry: int) -> Floats:
    """(terms, sessions), without the constant; NaN before the 22nd session."""
    columns = []
    for term in TERMS[model.name]:
        name, span = split_term(term)
        columns.append(span_mean(_daily(name, model, history, entry), span, "overlapping"))
    regressors = np.array(columns)
    regressors[:, :FIRST_ROW] = np.nan
    return regressors


def entrywise_forecasts(
    model: CovarianceModel,
    history: BasketHistory,
    horizon: int,
    origins: range,
    window: int,
    progress: Progress,
) -> tuple[Floats, Integers]:
    """Packed forecasts, which need not be positive definite, and how many entries were guarded.

    Every entry has the single-asset models' default guard, which keeps the variances positive.
    """
    entries = history.covariance.shape[1]
    forecasts = np.empty((len(origins), entries))
    guarded = np.zeros(len(origins), dtype=np.int64)
    for entry, daily in enumerate(history.covariance.T):
        regressors = entry_regressors(model, history, entry)
        fit = rolling_fit(regressors, forward_mean(daily, horizon), origins, horizon, window)
        month = trailing_mean(daily, MONTH)[origins.start : origins.stop]
        forecasts[:, entry], overridden = apply_guard(fit, "default", month)
        guarded += overridden
        progress(entry / entries)
    return forecasts, guarded


def _daily(name: str, model: CovarianceModel, history: BasketHistory, entry: int) -> Floats:
    if name == "cov":
        return history.covariance[:, entry]
    if name == "neg":
        assets = [side[entry] for side in pairs(len(history.tickers))]
        return np.minimum(history.returns[:, assets], 0).prod(axis=1)
    continuous, jump = history.split(model.psd)
    return (continuous if name == "c" else jump)[:, entry]
