"""Out-of-sample evaluations: one job a ticker, and one that sums them up."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.research.studies import (
    as_rows,
    document,
    keep_study,
    new_study,
    require_study,
    rows_table,
)
from app.services.results import Job, Table
from app.services.tickers.lookup import existing_tickers
from app.services.tickers.stored import read_ticker
from app.store import jobs
from app.store.paging import PageRequest
from app.store.tables import research as tables
from volcast.errors import ConflictError, unknown_name
from volcast.progress import portion
from volcast.tickers.studies import (
    evaluate,
    evaluation_document,
    evaluation_material,
    evaluation_specification,
    parse_evaluation,
    path_tables,
    summary_document,
    weight_tables,
)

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
) -> tuple[bool, Table]:
    """Whether it is a basket's; and the forecasts at every origin, or the averages' weights."""
    study = require_study(runtime, tables.evaluations, "evaluation", evaluation_id)
    labels = [each["label"] for each in study.specification["models"]]
    if model is not None and model not in labels:
        raise unknown_name("model", model, labels)
    ids = [part["id"] for part in study.result.get("evaluations", [])] or [study.id]
    table = tables.evaluation_weights if weights else tables.evaluation_forecasts
    if (of_basket := "basket" in study.result) and not weights:
        table = tables.evaluation_entries
        if not study.result.get("origins_kept"):
            raise ConflictError(
                "forecasts_not_kept",
                "This evaluation kept no forecasts: it is too large, or from an earlier version. "
                "Run it again, with fewer models or horizons if it was cut short.",
            )
    return of_basket, rows_table(
        runtime, table, tables.evaluations, ids, request, model=model, horizon=horizon
    )


def run_evaluation(context: JobContext) -> Outcome:
    models, plan = parse_evaluation(context.job.parameters)
    reading = portion(context.progress, 0, 0.4)
    ticker, material = read_ticker(
        context,
        str(context.job.lane),
        lambda data: evaluation_material(data, models, plan, reading),
    )
    found = evaluate(material, models, plan, portion(context.progress, 0.4, 0.95))
    result = evaluation_document(ticker.symbol, material, found)
    study = new_study(context.job, ticker.id, {ticker.symbol: ticker.data_version}, result)
    rows = {
        tables.evaluation_scores: as_rows(tables.evaluation_scores, result["scores"]),
        tables.evaluation_forecasts: path_tables(found),
        tables.evaluation_weights: weight_tables(found),
    }
    return keep_study(context, tables.evaluations, study, rows)


def run_summary(context: JobContext) -> Outcome:
    with context.runtime.database.lookup() as connection:
        parts = jobs.children(connection, context.job.id)
    done = {str(part.lane): part.result for part in parts if part.state == "succeeded"}
    errors = {str(p.lane): _ending(p) for p in parts if p.state != "succeeded"}
    own = [{"ticker": symbol, "id": part["id"]} for symbol, part in done.items()]
    result = {"evaluations": own, **summary_document(done, errors)}
    versions = {symbol: part["data_versions"][symbol] for symbol, part in done.items()}
    study = new_study(context.job, None, versions, result)
    return keep_study(context, tables.evaluations, study, {})


def _ending(part: Job) -> Mapping[str, Any]:
    """Raised as an outage, a part's error would only put the summary back in the queue."""
    error = part.error or _CANCELLED
    return {**error, "category": "conflict"} if error["category"] == "unavailable" else error


def _specification(request: Mapping[str, Any]) -> dict[str, Any]:
    return evaluation_specification(*parse_evaluation(request))
