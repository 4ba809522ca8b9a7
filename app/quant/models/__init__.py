"""Forecasting models: one registry of specifications, run by one rolling engine."""

from app.quant.models.catalogue import CatalogueEntry, catalogue
from app.quant.models.engine import RollingFit, apply_guard, rolling_fit
from app.quant.models.fitting import Fit, fit_in_sample, fit_panel
from app.quant.models.forecaster import Forecaster
from app.quant.models.history import History
from app.quant.models.inference import Coefficient, WaldTest
from app.quant.models.live import HorizonForecast, LiveForecast, forecast_latest
from app.quant.models.path import ForecastPath
from app.quant.models.resolving import resolve_model, resolve_models
from app.quant.models.specification import Model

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
