"""In-sample fits, for one ticker or pooled over several."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.research.studies import as_rows, document, keep_study, new_study, require_study
from app.services.tickers.lookup import existing_tickers
from app.services.tickers.stored import read_ticker
from app.store.jobs import ALL_TICKERS
from app.store.tables.research import fit_coefficients, fits
from volcast.progress import portion
from volcast.tickers.fits import fit, fit_material, fit_specification, parse_fit


def fitting(runtime: Runtime, symbol: str, request: Mapping[str, Any]) -> Work:
    existing_tickers(runtime, [symbol])
    return Work("fit", RESEARCH, fit_specification(*parse_fit(request)), lane=symbol)


def panel_fitting(
    runtime: Runtime, symbols: Sequence[str] | None, request: Mapping[str, Any]
) -> Work:
    parameters = {
        **fit_specification(*parse_fit(request)),
        "tickers": existing_tickers(runtime, symbols),
    }
    return Work("panel_fit", RESEARCH, parameters, lane=ALL_TICKERS)


def get(runtime: Runtime, fit_id: str) -> dict[str, Any]:
    return document(require_study(runtime, fits, "fit", fit_id))


def run_fit(context: JobContext) -> Outcome:
    """A panel's job names its ``tickers``."""
    models, plan = parse_fit(context.job.parameters)
    panel = "tickers" in context.job.parameters
    symbols = context.job.parameters["tickers"] if panel else [str(context.job.lane)]
    materials, versions = {}, {}
    for done, symbol in enumerate(symbols):
        context.progress(0.5 * done / len(symbols))
        ticker, materials[symbol] = read_ticker(
            context, symbol, partial(fit_material, models=models, plan=plan)
        )
        versions[symbol] = ticker.data_version
    result = fit(materials, models, plan, panel=panel, progress=portion(context.progress, 0.5, 1))
    study = new_study(context.job, None if panel else ticker.id, versions, result)
    terms = [{**each, **term} for each in result["fits"] for term in each["coefficients"]]
    return keep_study(context, fits, study, {fit_coefficients: as_rows(fit_coefficients, terms)})
