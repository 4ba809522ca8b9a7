"""Backtests of a ticker's value at risk."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from pydantic import TypeAdapter

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.research.studies import document, keep_study, new_study, require_study, rows_table
from app.services.results import Table
from app.services.tickers.lookup import existing_tickers
from app.services.tickers.stored import read_ticker
from app.store.paging import PageRequest
from app.store.tables.risk import risk_backtest_paths, risk_backtests
from volcast.errors import InputError, unknown_name
from volcast.progress import portion
from volcast.quant.risk.backtest import BacktestPlan
from volcast.tickers.studies import (
    backtest_document,
    backtest_material,
    backtest_risk,
    backtest_tables,
)

_PLAN = TypeAdapter(BacktestPlan)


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
    models = [score["model"] for score in study.result["scores"]]
    if model not in (None, *models):
        raise unknown_name("model", str(model), models)
    chosen = {"horizon": horizon, "level": level}
    for name, value in chosen.items():
        if value not in (None, *(tested := study.specification[f"{name}s"])):
            detail = f"This backtest has no {name} {value}, only {', '.join(map(str, tested))}."
            raise InputError(f"unknown_{name}", detail)
    paths = risk_backtest_paths
    return rows_table(runtime, paths, risk_backtests, [study.id], request, model=model, **chosen)


def run_backtest(context: JobContext) -> Outcome:
    plan, symbol = _PLAN.validate_python(context.job.parameters), str(context.job.lane)
    ticker, material = read_ticker(context, symbol, partial(backtest_material, plan=plan))
    found = backtest_risk(material, plan, portion(context.progress, 0.05, 0.95))
    result = backtest_document(symbol, plan, found)
    study = new_study(context.job, ticker.id, {symbol: ticker.data_version}, result)
    return keep_study(context, risk_backtests, study, {risk_backtest_paths: backtest_tables(found)})
