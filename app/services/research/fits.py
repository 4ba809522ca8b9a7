"""In-sample fits, for one ticker or pooled over several."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from pydantic import TypeAdapter

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.research.studies import as_rows, document, keep_study, new_study, require_study
from app.services.tickers.lookup import existing_tickers
from app.services.tickers.stored import read_ticker
from app.store.jobs import ALL_TICKERS
from app.store.tables.research import fit_coefficients, fits
from volcast.quant.models import Fit, Model, fit_in_sample, fit_panel, resolve_model
from volcast.tickers.studies import FitPlan, fit_history


def fitting(runtime: Runtime, symbol: str, request: Mapping[str, Any]) -> Work:
    existing_tickers(runtime, [symbol])
    return Work("fit", RESEARCH, _specification(request), lane=symbol)


def panel_fitting(
    runtime: Runtime, symbols: Sequence[str] | None, request: Mapping[str, Any]
) -> Work:
    parameters = {**_specification(request), "tickers": existing_tickers(runtime, symbols)}
    return Work("panel_fit", RESEARCH, parameters, lane=ALL_TICKERS)


def get(runtime: Runtime, fit_id: str) -> dict[str, Any]:
    return document(require_study(runtime, fits, "fit", fit_id))


def run_fit(context: JobContext) -> Outcome:
    model, plan = _parse(context.job.parameters)
    ticker, history = read_ticker(
        context, str(context.job.lane), partial(fit_history, model=model, plan=plan)
    )
    found = fit_in_sample(model, history, **vars(plan))
    return _outcome(context, ticker.id, {ticker.symbol: ticker.data_version}, found)


def run_panel_fit(context: JobContext) -> Outcome:
    model, plan = _parse(context.job.parameters)
    symbols = context.job.parameters["tickers"]
    histories, versions = {}, {}
    for done, symbol in enumerate(symbols):
        context.progress(done / len(symbols))
        ticker, histories[symbol] = read_ticker(
            context, symbol, partial(fit_history, model=model, plan=plan)
        )
        versions[symbol] = ticker.data_version
    return _outcome(context, None, versions, fit_panel(model, histories, **vars(plan)))


def _specification(request: Mapping[str, Any]) -> dict[str, Any]:
    model, plan = _parse(request)
    return {"model": model.specification(), **vars(plan)}


def _parse(request: Mapping[str, Any]) -> tuple[Model, FitPlan]:
    return resolve_model(request["model"]), TypeAdapter(FitPlan).validate_python(request)


def _outcome(
    context: JobContext, ticker_id: int | None, versions: Mapping[str, int], found: list[Fit]
) -> Outcome:
    results = [asdict(fit) for fit in found]
    study = new_study(context.job, ticker_id, versions, {"fits": results})
    terms = [{**fit, **term} for fit in results for term in fit["coefficients"]]
    return keep_study(context, fits, study, {fit_coefficients: as_rows(fit_coefficients, terms)})
