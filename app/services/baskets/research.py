"""In-sample fits and out-of-sample evaluations of a basket's models."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Table

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.baskets.roster import Roster, require_basket
from app.services.baskets.working import work_on
from app.services.research.studies import document, new_study
from app.store import studies
from app.store.tables.research import evaluations, fits
from volcast.baskets.forecasting import evaluate, fit
from volcast.progress import portion
from volcast.quant.covariance.evaluation import (
    CovariancePlan,
    benchmark_of,
)
from volcast.quant.covariance.fitting import require_regression
from volcast.quant.covariance.models import resolve_model, resolve_models
from volcast.quant.models.forecaster import checked_horizons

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
    given, progress = context.job.parameters, portion(context.progress, 0.3, 1)
    model = resolve_model(given["model"])
    start, end = (_DAY.validate_python(given[name]) for name in ("start", "end"))
    found = work_on(
        context,
        lambda data: fit(data, model, given["horizons"], start, given["hac_lags"], progress),
        end=end,
    )
    return _outcome(context, fits, *found)


def run_evaluation(context: JobContext) -> Outcome:
    given, progress = context.job.parameters, portion(context.progress, 0.3, 1)
    models, plan = resolve_models(given["models"]), _PLAN.validate_python(given)
    found = work_on(context, lambda data: evaluate(data, models, plan, progress)[0])
    return _outcome(context, evaluations, *found)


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
