"""Out-of-sample evaluations: one job a ticker, and one that sums them up."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome, portion
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.forecasts.history import check_model, load_history
from app.services.measures.frames import frame
from app.services.measures.options import DEFAULT_OPTIONS
from app.services.measures.quality import QUALITY_FIELDS, data_warnings
from app.services.research.studies import document, existing_tickers, new_study, require_study
from app.services.results import Table
from app.services.workspace import Workspace, read_ticker
from app.store import jobs, studies
from app.store import outages as faults
from app.store.bulk import insert_columns
from app.store.paging import PageRequest
from app.store.tables import research as tables
from app.store.tickers import Ticker
from volcast.errors import ConflictError, InputError, unknown_name
from volcast.notices import Notice
from volcast.quant.evaluation import (
    Evaluation,
    EvaluationPlan,
    Failure,
    PairTest,
    Score,
    Summary,
    benchmark_of,
    evaluate,
    summarize_tickers,
)
from volcast.quant.models import History, Model, resolve_models

__all__ = ["PairTest", "Score", "Summary"]

_PLAN = TypeAdapter(EvaluationPlan)
_CANCELLED = {"category": "conflict", "code": "cancelled", "detail": "Its job was cancelled."}


def evaluating(runtime: Runtime, symbol: str, request: Mapping[str, Any]) -> Work:
    existing_tickers(runtime, [symbol])
    return Work("evaluation", RESEARCH, _specification(request), lane=symbol)


def evaluating_many(
    runtime: Runtime, symbols: Sequence[str] | None, request: Mapping[str, Any]
) -> Work:
    specification, symbols = _specification(request), existing_tickers(runtime, symbols)
    children = [Work("evaluation", RESEARCH, specification, lane=symbol) for symbol in symbols]
    parameters = {**specification, "tickers": symbols}
    return Work("evaluation_summary", RESEARCH, parameters, children=children)


def get(runtime: Runtime, evaluation_id: str) -> dict[str, Any]:
    return document(require_study(runtime, tables.evaluations, "evaluation", evaluation_id))


def path_table(
    runtime: Runtime,
    evaluation_id: str,
    request: PageRequest,
    model: str | None,
    horizon: int | None,
    *,
    weights: bool,
) -> Table:
    """The forecasts at every origin, or the averages' weights."""
    study = require_study(runtime, tables.evaluations, "evaluation", evaluation_id)
    labels = [each["label"] for each in study.specification["models"]]
    if model is not None and model not in labels:
        raise unknown_name("model", model, labels)
    ids = [part["id"] for part in study.result.get("evaluations", [])] or [study.id]
    table = tables.evaluation_weights if weights else tables.evaluation_forecasts
    with runtime.database.lookup() as connection:
        page = studies.rows(
            connection, table, tables.evaluations, ids, request, model=model, horizon=horizon
        )
    return Table(page)


def run_evaluation(context: JobContext) -> Outcome:
    models, plan = _parse(context.job.parameters)

    def load(workspace: Workspace) -> tuple[Ticker, History, list[Failure], list[Notice]]:
        refused = _unsupported(workspace, models, plan)
        labels = {failure.model for failure in refused}
        runners = [*(m for m in models if m.label not in labels), benchmark_of(models, plan)]
        history = load_history(workspace, runners, progress=portion(context.progress, 0, 0.4))
        rows = frame(workspace, DEFAULT_OPTIONS, QUALITY_FIELDS, start=plan.start, end=plan.end)
        return workspace.ticker, history, refused, data_warnings(rows)

    ticker, history, refused, warnings = read_ticker(context, str(context.job.lane), load)
    left_out = {failure.model for failure in refused}
    found = evaluate(
        [model for model in models if model.label not in left_out],
        history,
        replace(plan, pairs=tuple(pair for pair in plan.pairs if left_out.isdisjoint(pair))),
        portion(context.progress, 0.4, 0.95),
    )
    result = {
        "ticker": ticker.symbol,
        "scores": [asdict(score) for score in found.scores],
        "pairs": found.pairs,
        "failures": [*refused, *found.failures],
        "warnings": [*found.warnings, *warnings],
    }
    study = new_study(context.job, ticker.id, {ticker.symbol: ticker.data_version}, result)
    return Outcome(document(study), lambda connection: _save(connection, study, found))


def run_summary(context: JobContext) -> Outcome:
    with context.runtime.database.lookup() as connection:
        parts = jobs.children(connection, context.job.id)
    done = {str(part.lane): part.result for part in parts if part.state == "succeeded"}
    errors = {str(p.lane): p.error or _CANCELLED for p in parts if p.state != "succeeded"}
    if not done:
        symbol, error = next(iter(errors.items()))
        detail = f"No ticker could be evaluated. {symbol}: {error['detail']}"
        raise faults.from_record({**error, "detail": detail})

    def gathered(name: str) -> list[dict[str, Any]]:
        return [{"ticker": symbol, **row} for symbol, part in done.items() for row in part[name]]

    scores = TypeAdapter(list[Score])
    failed = [
        {"ticker": symbol, "model": None, "code": error["code"], "detail": error["detail"]}
        for symbol, error in errors.items()
    ]
    result = {
        "evaluations": [{"ticker": symbol, "id": part["id"]} for symbol, part in done.items()],
        "summary": summarize_tickers(
            {symbol: scores.validate_python(part["scores"]) for symbol, part in done.items()}
        ),
        "scores": gathered("scores"),
        "pairs": gathered("pairs"),
        "failures": failed + gathered("failures"),
        "warnings": gathered("warnings"),
    }
    versions = {symbol: part["data_versions"][symbol] for symbol, part in done.items()}
    study = new_study(context.job, None, versions, result)
    return Outcome(document(study), lambda db: studies.add(db, tables.evaluations, study))


def _specification(request: Mapping[str, Any]) -> dict[str, Any]:
    models, plan = _parse(request)
    benchmark_of(models, plan)
    return {"models": [model.specification() for model in models], **asdict(plan)}


def _parse(request: Mapping[str, Any]) -> tuple[list[Model], EvaluationPlan]:
    return resolve_models(request["models"]), _PLAN.validate_python(request)


def _unsupported(workspace: Workspace, models: list[Model], plan: EvaluationPlan) -> list[Failure]:
    """The models whose measures the prices are too coarse for. The benchmark must not be one."""
    check_model(workspace, benchmark_of(models, plan))
    refused = []
    for model in models:
        try:
            check_model(workspace, model)
        except InputError as error:
            refused.append(Failure(model.label, error.code, error.detail))
    if len(refused) == len(models):
        raise ConflictError(refused[0].code, refused[0].detail)
    return refused


def _save(connection: Connection, study: studies.Study, found: Evaluation) -> None:
    studies.add(connection, tables.evaluations, study)
    studies.add_records(connection, tables.evaluation_scores, study.id, study.result["scores"])
    for path in found.paths:
        columns = {
            "origin": path.origins,
            "forecast": path.forecasts,
            "actual": path.actuals,
            "guarded": path.guarded,
        }
        keys = {"study_id": study.id, "model": path.model, "horizon": path.horizon}
        insert_columns(connection, tables.evaluation_forecasts, columns, **keys)
    for mix in found.weights:
        columns = {
            "origin": np.repeat(mix.origins, len(mix.members)),
            "member": np.tile(mix.members, len(mix.origins)),
            "weight": mix.weights.ravel(),
        }
        keys = {"study_id": study.id, "model": mix.model, "horizon": mix.horizon}
        insert_columns(connection, tables.evaluation_weights, columns, **keys)
