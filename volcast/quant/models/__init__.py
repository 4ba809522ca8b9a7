"""Forecasting models: one registry of specifications, run by one rolling engine."""

from volcast.quant.models.engine import RollingFit, apply_guard, rolling_fit
from volcast.quant.models.fitting import Fit, fit_in_sample, fit_panel
from volcast.quant.models.forecaster import Forecaster
from volcast.quant.models.history import History
from volcast.quant.models.inference import Coefficient, WaldTest
from volcast.quant.models.live import HorizonForecast, LiveForecast, forecast_latest
from volcast.quant.models.paths import ForecastPath
from volcast.quant.models.registry import CatalogueEntry, catalogue
from volcast.quant.models.resolving import resolve_model, resolve_models
from volcast.quant.models.specification import Model

__all__ = [
    "CatalogueEntry",
    "Coefficient",
    "Fit",
    "ForecastPath",
    "Forecaster",
    "History",
    "HorizonForecast",
    "LiveForecast",
    "Model",
    "RollingFit",
    "WaldTest",
    "apply_guard",
    "catalogue",
    "fit_in_sample",
    "fit_panel",
    "forecast_latest",
    "resolve_model",
    "resolve_models",
    "rolling_fit",
]
