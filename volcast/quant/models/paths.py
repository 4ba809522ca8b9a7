"""A model's forecasts over consecutive origins, and those of single regressions and baselines."""

from dataclasses import dataclass

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models.design import Designs
from volcast.quant.models.engine import apply_guard, rolling_fit
from volcast.quant.models.specification import MEMORY, Ewma, RandomWalk, Regression, fewest_rows
from volcast.quant.models.terms import CONSTANT
from volcast.quant.models.windows import exponential_mean, trailing_mean


@dataclass(frozen=True)
class ForecastPath:
    """Row i is what would have been served at the close of session ``origins[i]``."""

    origins: range
    variance: Floats
    """Mean daily variance over the next h sessions; NaN where none could be served."""
    guarded: Flags
    rows: Integers
    """Rows fitted; for an average, the past errors behind its weights."""
    terms: tuple[str, ...] = ()
    coefficients: Floats | None = None
    dropped: Flags | None = None
    members: tuple[str, ...] = ()
    weights: Floats | None = None


def regression_path(
    designs: Designs, model: Regression, horizon: int, origins: range, window: int, expanding: bool
) -> ForecastPath:
    """In logs the forecast is exp(fit + s^2 / 2), with s^2 = residual squares / (rows - terms)."""
    fit = rolling_fit(
        designs.regressors(model),
        designs.response(model, horizon),
        origins,
        horizon,
        None if expanding else window,
        weighted=model.estimator == "wls",
    )
    enough = fit.rows >= fewest_rows(horizon, window)
    if model.in_logs:
        freedom = np.where(enough, fit.rows - (~fit.dropped).sum(axis=1), np.nan)
        with np.errstate(over="ignore"):
            variance = np.exp(fit.forecasts + fit.residual_squares / freedom / 2)
        guarded = np.zeros(len(origins), dtype=np.bool_)
    else:
        month = designs.monthly_mean(model.target)[origins.start : origins.stop]
        variance, guarded = apply_guard(
            fit, model.guard, np.where(month > 0, month, fit.target_mean)
        )
        enough &= fit.target_highest > 0
    served = enough & np.isfinite(variance)
    return ForecastPath(
        origins,
        np.where(served, variance, np.nan),
        guarded & served,
        fit.rows,
        (CONSTANT, *model.regressors),
        fit.coefficients,
        fit.dropped,
    )


def baseline_path(
    designs: Designs, model: Ewma | RandomWalk, horizon: int, origins: range
) -> ForecastPath:
    """A random walk that stands at zero is guarded by the exponential mean."""
    daily, chosen = designs.daily_target(model.target), slice(origins.start, origins.stop)
    decay = model.decay if isinstance(model, Ewma) else Ewma.decay
    smooth = designs.shared(
        ("ewma", model.target, decay), lambda: exponential_mean(daily, decay, MEMORY)
    )[chosen]
    recent = smooth if isinstance(model, Ewma) else trailing_mean(daily, horizon)[chosen]
    guarded = (recent == 0) & (smooth > 0)
    variance = np.where(guarded, smooth, recent)
    variance[(variance == 0) | np.isnan(daily[chosen])] = np.nan
    return ForecastPath(origins, variance, guarded, np.zeros(len(origins), dtype=np.int64))
