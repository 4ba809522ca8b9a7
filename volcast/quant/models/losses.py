"""Forecast losses."""

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.models.specification import Loss


def losses(loss: Loss, actuals: Floats, forecasts: Floats) -> Floats:
    """Squared errors, or QLIKE = y/f - ln(y/f) - 1 (Patton, 2011), NaN unless y and f are > 0."""
    if loss == "mse":
        return (actuals - forecasts) ** 2
    ratios = np.where(actuals > 0, actuals, np.nan) / np.where(forecasts > 0, forecasts, np.nan)
    return ratios - np.log(ratios) - 1
