"""The forecast from the latest session."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.models.forecaster import Forecaster, checked_horizons, read_by
from volcast.quant.models.history import History
from volcast.quant.models.paths import ForecastPath
from volcast.quant.models.specification import (
    DEFAULT_WINDOW,
    FEWEST_SESSIONS_TO_FIT,
    Auto,
    Average,
    Model,
    Recursive,
    Regression,
    fewest_rows,
)
from volcast.quant.models.terms import FIRST_ROW

_SESSIONS_IN_A_YEAR = 252
_FEWEST_OUTCOMES = 3


@dataclass(frozen=True)
class HorizonForecast:
    horizon: int
    variance: float
    """Mean daily variance over the next ``horizon`` sessions, in decimals."""
    guarded: bool
    rows: int
    coefficients: dict[str, float]
    dropped: tuple[str, ...]
    weights: dict[str, float]
    """By member, for averages and ``auto``."""


@dataclass(frozen=True)
class LiveForecast:
    model: str
    as_of: date
    forecasts: tuple[HorizonForecast, ...]
    warnings: tuple[Notice, ...]


def forecast_latest(
    model: Model, history: History, horizons: Iterable[int], window: int = DEFAULT_WINDOW
) -> LiveForecast:
    """The forecast at the close of the last session, or a ``ConflictError`` that says why not."""
    return forecast_latest_with(Forecaster(read_by(model, history), window), model, horizons, {})


def forecast_latest_with(
    forecaster: Forecaster, model: Model, horizons: Iterable[int], made: Mapping[int, ForecastPath]
) -> LiveForecast:
    """The same, sharing the work of ``forecaster`` and the paths ``made`` up to that session."""
    horizons, history, window = (
        checked_horizons(horizons),
        forecaster.designs.history,
        forecaster.window,
    )
    _require_sessions(model, len(history), horizons, window)
    latest = range(len(history) - 1, len(history))
    forecasts = []
    for horizon in horizons:
        path = made.get(horizon) or forecaster.path(model, horizon, latest)
        if np.isnan(path.variance[-1]):
            raise why_no_forecast(forecaster, model, horizon, latest.start, window)
        forecasts.append(_horizon_forecast(horizon, path))
    warnings = _warnings(model, len(history), window, forecasts)
    return LiveForecast(model.label, history.dates[-1].item(), tuple(forecasts), warnings)


def _require_sessions(model: Model, sessions: int, horizons: tuple[int, ...], window: int) -> None:
    needed = model.fewest_sessions(max(horizons), window)
    if sessions >= needed:
        return
    remedy = "Upload more history"
    if possible := [h for h in horizons if model.fewest_sessions(h, window) <= sessions]:
        remedy += f", or ask for horizons up to {max(possible)}"
    if not isinstance(model, Auto):
        remedy += ", or use 'auto'"
    raise ConflictError(
        "insufficient_history",
        f"There are {sessions} usable sessions and {model.label!r} needs {needed} at a horizon of "
        f"{max(horizons)}. {remedy}.",
        sessions=sessions,
        needed=needed,
    )


def why_no_forecast(
    forecaster: Forecaster, model: Model, horizon: int, origin: int, window: int
) -> ConflictError:
    """The reason that ``model`` has no forecast at ``origin``."""
    designs, at = forecaster.designs, range(origin, origin + 1)
    day = designs.history.dates[origin]
    if isinstance(model, Average):
        for member in model.members:
            if np.isnan(forecaster.path(member, horizon, at).variance[0]):
                return why_no_forecast(forecaster, member, horizon, origin, window)
    if isinstance(model, Regression):
        values = designs.regressors(model)[:, origin]
        if unknown := [t for t, x in zip(model.regressors, values, strict=True) if np.isnan(x)]:
            return ConflictError(
                "missing_measure",
                f"{model.label!r} needs {', '.join(unknown)} on {day}, and the data behind that "
                "are missing. Upload them, or choose another date or 'auto'.",
                measure=unknown[0],
            )
        rows, needed = (
            int(forecaster.path(model, horizon, at).rows[0]),
            fewest_rows(horizon, window),
        )
        if rows < needed:
            return ConflictError(
                "insufficient_history",
                f"Only {rows} sessions up to {day} have the target and all the terms of "
                f"{model.label!r}, and it needs {needed}. Upload more of them, or use 'auto'.",
                sessions=rows,
                needed=needed,
            )
    return ConflictError(
        "missing_measure",
        f"{model.label!r} has no finite, positive forecast on {day}: {model.target!r} is missing "
        "or zero up to that day, or a regressor is far out of range. Check the uploaded data.",
        measure=model.target,
    )


def _horizon_forecast(horizon: int, path: ForecastPath) -> HorizonForecast:
    coefficients, weights = {}, {}
    dropped: tuple[str, ...] = ()
    if path.coefficients is not None and path.dropped is not None and path.rows[-1] > 0:
        coefficients = dict(zip(path.terms, path.coefficients[-1].tolist(), strict=True))
        dropped = tuple(compress(path.terms, path.dropped[-1]))
    if path.weights is not None:
        weights = dict(zip(path.members, path.weights[-1].tolist(), strict=True))
    variance, guarded, rows = path.variance.item(-1), path.guarded.item(-1), path.rows.item(-1)
    return HorizonForecast(horizon, variance, guarded, rows, coefficients, dropped, weights)


def _warnings(
    model: Model, sessions: int, window: int, forecasts: list[HorizonForecast]
) -> tuple[Notice, ...]:
    warnings = []
    if isinstance(model, Auto) and sessions < FEWEST_SESSIONS_TO_FIT:
        detail = (
            f"With {sessions} sessions 'auto' is an exponentially weighted mean, which only events "
            f"change by horizon. It fits a model from {FEWEST_SESSIONS_TO_FIT} sessions on."
        )
        warnings.append(Notice("short_history", detail))
    elif sessions < _SESSIONS_IN_A_YEAR and isinstance(
        model, Auto | Regression | Recursive | Average
    ):
        detail = (
            f"The forecast rests on {sessions} sessions, less than a year, and is least reliable "
            "at long horizons. Upload more history if there is any."
        )
        warnings.append(Notice("short_history", detail))
    elif isinstance(model, Regression | Average):
        warnings += _few_outcomes(sessions, window, max(each.horizon for each in forecasts))
    if any(forecast.variance <= 0 for forecast in forecasts):
        detail = "The regression gives a variance that is not positive. Use guard=default."
        warnings.append(Notice("non_positive_forecast", detail))
    return tuple(warnings)


def _few_outcomes(sessions: int, window: int, horizon: int) -> list[Notice]:
    rows = min(window, sessions - FIRST_ROW - horizon)
    if rows >= _FEWEST_OUTCOMES * horizon:
        return []
    detail = (
        f"At a horizon of {horizon}, the {rows} rows fitted hold fewer than {_FEWEST_OUTCOMES} "
        "outcomes that do not overlap, so the forecast can be far off. Use a longer window or "
        "history, or 'auto'."
    )
    return [Notice("few_outcomes", detail)]
