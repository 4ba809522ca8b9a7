"""In-sample fits and out-of-sample evaluations of a basket's models."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Table

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.baskets.roster import Roster, require_basket
from app.services.baskets.working import work_on
from app.services.research.studies import keep_study, new_study
from app.store.tables.research import evaluation_entries, evaluations, fits
from volcast.baskets.forecasting import evaluate, fit, parse_evaluation, parse_fit, path_tables
from volcast.progress import portion
from volcast.tickers.fits import fit_specification
from volcast.tickers.studies import Piecewise, evaluation_specification


def fitting(runtime: Runtime, name: str, request: Mapping[str, Any]) -> Work:
    return _work(runtime, "basket_fit", name, fit_specification(*parse_fit(request)))


def evaluating(runtime: Runtime, name: str, request: Mapping[str, Any]) -> Work:
    specification = evaluation_specification(*parse_evaluation(request))
    return _work(runtime, "basket_evaluation", name, specification)


def run_fit(context: JobContext) -> Outcome:
    (models, plan), progress = parse_fit(context.job.parameters), portion(context.progress, 0.3, 1)
    roster, found = work_on(context, lambda data: fit(data, models, plan, progress), end=plan.end)
    return _outcome(context, fits, roster, found, {})


def run_evaluation(context: JobContext) -> Outcome:
    models, plan = parse_evaluation(context.job.parameters)
    progress = portion(context.progress, 0.3, 1)
    roster, (found, paths) = work_on(context, lambda data: evaluate(data, models, plan, progress))
    rows = {evaluation_entries: path_tables(roster.symbols, paths)}
    return _outcome(context, evaluations, roster, found, rows)


def _work(runtime: Runtime, kind: str, name: str, specification: Mapping[str, Any]) -> Work:
    with runtime.database.read() as connection:
        require_basket(connection, name).tickers()
    return Work(kind, RESEARCH, {"basket": name, **specification})


def _outcome(
    context: JobContext,
    table: Table,
    roster: Roster,
    found: dict[str, Any],
    rows: Mapping[Table, Iterable[Piecewise]],
) -> Outcome:
    """It is stored with the tickers' studies, and read again through the same routes."""
    facts = {"basket": roster.basket.name, "tickers": roster.symbols}
    result = {**facts, "settings": roster.basket.settings, **found}
    study = new_study(context.job, None, roster.data_versions, result)
    return keep_study(context, table, study, rows)
