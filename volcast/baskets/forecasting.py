"""A basket's covariance forecast, and its models' fits and evaluations."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from volcast.baskets.data import BasketData
from volcast.notices import Notice
from volcast.portfolios.caveats import member_refusal, member_warnings
from volcast.progress import Progress, step_of, unreported
from volcast.quant.arrays import Floats
from volcast.quant.covariance import evaluation
from volcast.quant.covariance.evaluation import (
    CovariancePlan,
    KeptPath,
    benchmark_of,
    scored_origins,
)
from volcast.quant.covariance.fitting import fit_in_sample, require_regression
from volcast.quant.covariance.forecasting import (
    MatrixPath,
    forecast_paths,
    forecast_warnings,
    require_sessions,
)
from volcast.quant.covariance.matrices import correlation, diagonal, pairs, unpack
from volcast.quant.covariance.models import CovarianceModel, resolve_models
from volcast.quant.models import Forecaster, resolve_model
from volcast.tickers import forecasting
from volcast.tickers.answers import DEFAULT_MODEL, Document
from volcast.tickers.fits import FitPlan, requested_models
from volcast.tickers.forecasting import Forecast, ForecastRequest
from volcast.tickers.gathering import gather_history
from volcast.tickers.studies import Piecewise, plan_of


def forecast(
    data: BasketData,
    model: CovarianceModel,
    horizons: Sequence[int],
    window: int,
    known: Mapping[str, Forecast] | None = None,
    progress: Progress = unreported,
) -> Document:
    """``known`` has members' default forecasts that were made already, and may spare that work."""
    history = data.history
    require_sessions(model, len(history), horizons, window)
    own = model.name == "auto"
    variances, caveats = _own_forecasts(data, horizons, known or {}) if own else ({}, [])
    origins = dict.fromkeys(horizons, range(len(history) - 1, len(history)))
    paths = list(forecast_paths(model, history, origins, window, variances, progress))
    dated = data.periods(horizons)
    warnings = [*forecast_warnings(model, len(history), paths), *caveats]
    return {
        **data.header(model.label, warnings),
        "forecasts": [{**dated[path.horizon], **_numbers(data, path)} for path in paths],
    }


def parse_fit(request: Mapping[str, Any]) -> tuple[list[CovarianceModel], FitPlan]:
    models = resolve_models(requested_models(request))
    for model in models:
        require_regression(model)
    return models, plan_of(FitPlan, request)


def parse_evaluation(request: Mapping[str, Any]) -> tuple[list[CovarianceModel], CovariancePlan]:
    models, plan = resolve_models(request["models"]), plan_of(CovariancePlan, request)
    benchmark_of(models, plan)
    return models, plan


def fit(
    data: BasketData,
    models: Sequence[CovarianceModel],
    plan: FitPlan,
    progress: Progress = unreported,
) -> Document:
    """``data`` must stop at the plan's end."""
    found = []
    for done, model in enumerate(models):
        step = step_of(progress, done, len(models))
        found += fit_in_sample(model, data.history, plan.horizons, plan.start, plan.hac_lags, step)
    return {"fits": found, "warnings": data.warnings(recent=False)}


def evaluate(
    data: BasketData,
    models: Sequence[CovarianceModel],
    plan: CovariancePlan,
    progress: Progress = unreported,
) -> tuple[Document, list[KeptPath]]:
    """The scores, and the forecasts that `path_tables` lays out."""
    scored_origins(data.history, plan.fitted_to(data.history)[0], max(plan.horizons))
    needs_own = any(each.name == "auto" for each in (*models, benchmark_of(models, plan)))
    variances = _own_paths(data, plan.horizons) if needs_own else {}
    found = evaluation.evaluate(models, data.history, plan, variances, progress, _jump_days(data))
    return {
        "window": found.window,
        "origins_kept": max(len(path.origins) for path in found.paths),
        "scores": found.scores,
        "entries": found.entries,
        "warnings": [*found.warnings, *data.warnings(recent=False)],
    }, found.paths


def path_tables(tickers: Sequence[str], paths: Sequence[KeptPath]) -> Iterator[Piecewise]:
    """A row for each origin and entry of the matrix."""
    first, second = (np.array(tickers)[side] for side in pairs(len(tickers)))
    for path in paths:
        columns = {
            "origin": np.repeat(path.origins, len(first)),
            "ticker": np.tile(first, len(path.origins)),
            "other": np.tile(second, len(path.origins)),
            "forecast": path.forecasts.ravel(),
            "actual": path.actuals.ravel(),
            "guarded": np.repeat(path.guarded, len(first)),
        }
        yield {"model": path.model, "horizon": path.horizon}, columns


def _jump_days(data: BasketData) -> Floats:
    """(sessions, members): the verdict of each member's default test."""
    columns = []
    for member in data.members:
        rows = member.measures(["date", "jump_detected"], end=data.as_of)
        columns.append(rows["jump_detected"][np.searchsorted(rows["date"], data.history.dates)])
    return np.column_stack(columns)


def _own_forecasts(
    data: BasketData, horizons: Sequence[int], known: Mapping[str, Forecast]
) -> tuple[dict[int, Floats], list[Notice]]:
    """Each member's own ``auto`` variances, (1, members) by horizon, and their warnings."""
    request = ForecastRequest(resolve_model(DEFAULT_MODEL), tuple(horizons), as_of=data.as_of)
    published = set(horizons) <= set(forecasting.DEFAULT_HORIZONS)
    found, warnings = [], {}
    for member in data.members:
        own = known.get(symbol := member.settings.symbol)
        if not (own and own.as_of == data.as_of and published):
            own = forecasting.forecast(member, request)
        if own.refusal:
            raise member_refusal(symbol, own.refusal)
        found.append({each.horizon: each.variance for each in own.forecasts})
        warnings[symbol] = own.warnings
    variances = {h: np.array([[member[h] for member in found]]) for h in horizons}
    return variances, member_warnings(warnings)


def _own_paths(data: BasketData, horizons: Sequence[int]) -> dict[int, Floats]:
    """By horizon, what each member's ``auto`` would have served: (sessions, members)."""
    auto = resolve_model(DEFAULT_MODEL)
    columns: dict[int, list[Floats]] = {horizon: [] for horizon in horizons}
    for member in data.members:
        own = gather_history(member, [auto], end=data.as_of)
        forecaster = Forecaster(own)
        for horizon in horizons:
            columns[horizon].append(data.aligned(own, forecaster.path(auto, horizon).variance))
    return {horizon: np.column_stack(found) for horizon, found in columns.items()}


def _numbers(data: BasketData, path: MatrixPath) -> Document:
    covariance = unpack(path.covariances[-1])
    years = [each.calendar.sessions_per_year for each in data.members]
    return {
        "covariance": covariance,
        "correlation": correlation(covariance),
        "volatility_annualized": np.sqrt(diagonal(covariance) * years),
        "repaired": bool(path.repaired[-1]),
        "n_guarded": int(path.guarded[-1]),
        "weights": path.weights,
    }
