"""Backtests of a ticker's value at risk."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome, portion
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.forecasts.history import load_history
from app.services.forecasts.issuing import DEFAULT_MODEL
from app.services.measures.frames import frame
from app.services.measures.options import DEFAULT_OPTIONS
from app.services.measures.quality import QUALITY_FIELDS, data_warnings
from app.services.research.studies import document, existing_tickers, new_study, require_study
from app.services.results import Table
from app.services.workspace import Workspace, read_ticker
from app.store import studies
from app.store.bulk import insert_columns
from app.store.paging import PageRequest
from app.store.tables.risk import risk_backtest_paths, risk_backtests
from app.store.tickers import Ticker
from volcast.errors import InputError, unknown_name
from volcast.notices import Notice
from volcast.quant.models import History, resolve_model
from volcast.quant.risk.backtest import RIVALS, Backtest, BacktestPlan, backtest
from volcast.quant.risk.scoring import Calibration, RiskScore

__all__ = ["BacktestPlan", "Calibration", "RiskScore"]

_PLAN = TypeAdapter(BacktestPlan)
_MODELS = (DEFAULT_MODEL, *RIVALS)


def backtesting(runtime: Runtime, symbol: str, request: Mapping[str, Any]) -> Work:
    existing_tickers(runtime, [symbol])
    distinct = {name: sorted(set(request[name])) for name in ("horizons", "levels")}
    plan = _PLAN.validate_python({**request, **distinct})
    return Work("risk_backtest", RESEARCH, asdict(plan), lane=symbol)


def get(runtime: Runtime, backtest_id: str) -> dict[str, Any]:
    return document(require_study(runtime, risk_backtests, "backtest", backtest_id))


def path_table(
    runtime: Runtime,
    backtest_id: str,
    request: PageRequest,
    model: str | None,
    horizon: int | None,
    level: float | None,
) -> Table:
    study = require_study(runtime, risk_backtests, "backtest", backtest_id)
    if model not in (None, *_MODELS):
        raise unknown_name("model", str(model), _MODELS)
    chosen = {"horizon": horizon, "level": level}
    for name, value in chosen.items():
        if value not in (None, *(tested := study.specification[f"{name}s"])):
            detail = f"This backtest has no {name} {value}, only {', '.join(map(str, tested))}."
            raise InputError(f"unknown_{name}", detail)
    with runtime.database.lookup() as connection:
        page = studies.rows(
            connection,
            risk_backtest_paths,
            risk_backtests,
            [study.id],
            request,
            model=model,
            **chosen,
        )
    return Table(page)


def run_backtest(context: JobContext) -> Outcome:
    plan, model = _PLAN.validate_python(context.job.parameters), resolve_model(DEFAULT_MODEL)

    def load(workspace: Workspace) -> tuple[Ticker, History, list[Notice]]:
        history = load_history(workspace, [model])
        rows = frame(workspace, DEFAULT_OPTIONS, QUALITY_FIELDS, start=plan.start, end=plan.end)
        return workspace.ticker, history, data_warnings(rows)

    ticker, history, warnings = read_ticker(context, str(context.job.lane), load)
    found = backtest(model, history, plan, portion(context.progress, 0.05, 0.95))
    result = {
        "ticker": ticker.symbol,
        "side": plan.side,
        "scores": found.scores,
        "calibration": found.calibration,
        "warnings": [*found.warnings, *warnings],
    }
    study = new_study(context.job, ticker.id, {ticker.symbol: ticker.data_version}, result)
    return Outcome(document(study), lambda connection: _save(connection, study, found))


def _save(connection: Connection, study: studies.Study, found: Backtest) -> None:
    studies.add(connection, risk_backtests, study)
    for path in found.paths:
        columns = {
            "origin": path.origins,
            "date": path.ends,
            "value_at_risk": path.value_at_risk,
            "expected_shortfall": path.expected_shortfall,
            "return": path.returns,
            "exception": path.exceptions,
        }
        keys = {"model": path.model, "horizon": path.horizon, "level": path.level}
        insert_columns(connection, risk_backtest_paths, columns, study_id=study.id, **keys)
