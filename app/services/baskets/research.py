"""In-sample fits and out-of-sample evaluations of a basket's models."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Table

from app.jobs.context import JobContext, Outcome, portion
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.baskets.history import BasketData, work_on
from app.services.baskets.members import Roster, require_basket
from app.services.forecasts.history import load_history
from app.services.forecasts.issuing import DEFAULT_MODEL
from app.services.research.studies import document, new_study
from app.store import studies
from app.store.tables.research import evaluations, fits
from volcast.quant import models as ticker_models
from volcast.quant.arrays import Floats
from volcast.quant.covariance.evaluation import (
    CovariancePlan,
    MatrixScore,
    benchmark_of,
    evaluate,
    scored_origins,
)
from volcast.quant.covariance.fitting import CovarianceFit, fit_in_sample, require_regression
from volcast.quant.covariance.models import resolve_model, resolve_models
from volcast.quant.covariance.scoring import EntryScore
from volcast.quant.models.forecaster import checked_horizons

__all__ = ["CovarianceFit", "EntryScore", "MatrixScore"]

_PLAN = TypeAdapter(CovariancePlan)
_DAY: TypeAdapter[date | None] = TypeAdapter(date | None)


def fitting(runtime: Runtime, name: str, request: Mapping[str, Any]) -> Work:
    model = resolve_model(request["model"])
    require_regression(model)
    checked = {"model": model.specification(), "horizons": checked_horizons(request["horizons"])}
    return _work(runtime, "basket_fit", name, {**request, **checked})


def evaluating(runtime: Runtime, name: str, request: Mapping[str, Any]) -> Work:
    models, plan = resolve_models(request["models"]), _PLAN.validate_python(request)
    benchmark_of(models, plan)
    specification = {"models": [model.specification() for model in models], **asdict(plan)}
    return _work(runtime, "basket_evaluation", name, specification)


def run_fit(context: JobContext) -> Outcome:
    given = context.job.parameters
    model, start = resolve_model(given["model"]), _DAY.validate_python(given["start"])

    def fit(data: BasketData) -> dict[str, Any]:
        progress = portion(context.progress, 0.3, 1)
        found = fit_in_sample(
            model, data.history, given["horizons"], start, given["hac_lags"], progress
        )
        return {"fits": found, "warnings": data.warnings(recent=False)}

    return _outcome(context, fits, *work_on(context, fit, end=_DAY.validate_python(given["end"])))


def run_evaluation(context: JobContext) -> Outcome:
    given = context.job.parameters
    models, plan = resolve_models(given["models"]), _PLAN.validate_python(given)

    def compare(data: BasketData) -> dict[str, Any]:
        scored_origins(data.history, plan, max(plan.horizons))
        needs_own = any(each.name == "auto" for each in (*models, benchmark_of(models, plan)))
        variances = own_variances(data, plan.horizons) if needs_own else {}
        found = evaluate(models, data.history, plan, variances, portion(context.progress, 0.3, 1))
        return {**vars(found), "warnings": [*found.warnings, *data.warnings(recent=False)]}

    return _outcome(context, evaluations, *work_on(context, compare))


def own_variances(data: BasketData, horizons: Sequence[int]) -> dict[int, Floats]:
    """By horizon, what each member's ``auto`` would have served: (sessions, members)."""
    auto = ticker_models.resolve_model(DEFAULT_MODEL)
    columns: dict[int, list[Floats]] = {horizon: [] for horizon in horizons}
    for workspace in data.workspaces():
        own = load_history(workspace, [auto], end=data.as_of)
        forecaster = ticker_models.Forecaster(own)
        for horizon in horizons:
            columns[horizon].append(data.aligned(own, forecaster.path(auto, horizon).variance))
    return {horizon: np.column_stack(found) for horizon, found in columns.items()}


def _work(runtime: Runtime, kind: str, name: str, specification: Mapping[str, Any]) -> Work:
    with runtime.database.read() as connection:
        require_basket(connection, name).tickers()
    return Work(kind, RESEARCH, {"basket": name, **specification})


def _outcome(context: JobContext, table: Table, roster: Roster, found: dict[str, Any]) -> Outcome:
    """It is stored with the tickers' studies, and read again through the same routes."""
    facts = {"basket": roster.basket.name, "tickers": roster.symbols}
    result = {**facts, "settings": roster.basket.settings, **found}
    study = new_study(context.job, None, roster.data_versions, result)
    return Outcome(document(study), lambda connection: studies.add(connection, table, study))
