"""The default forecast."""

from dataclasses import replace

import numpy as np

from app.quant.models.design import Designs
from app.quant.models.path import ForecastPath
from app.quant.models.simple import baseline_path, regression_path
from app.quant.models.specification import Ewma, Regression


def auto_path(designs: Designs, horizon: int, origins: range, window: int | None) -> ForecastPath:
    """``log-har`` where it can be fitted, and ``ewma`` before."""
    model = Regression(name="", label="", terms=("rv_d", "rv_w", "rv_m"), in_logs=True)
    fit = regression_path(designs, model, horizon, origins, window or 1000, window is None)
    smooth = baseline_path(designs, Ewma(name="", label=""), horizon, origins)
    short = np.isnan(fit.variance) | (np.asarray(origins) < 99)
    return replace(
        fit,
        variance=np.where(short, smooth.variance, fit.variance),
        members=("log-har", "ewma"),
        weights=np.column_stack([~short, short]).astype(np.float64),
    )
