"""Reading stored risk, and computing what is asked for beyond it."""

from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.forecasts.caveats import data_caveats
from app.services.forecasts.history import load_history
from app.services.forecasts.issuing import DEFAULT_MODEL
from app.services.forecasts.serving import header, renamed
from app.services.risk.assessing import DEFAULT_HORIZONS, DEFAULT_LEVELS, RiskRequest, assess
from app.services.symbols import require_ticker
from app.services.workspace import Workspace, read_ticker
from app.store import outages as faults
from app.store import risk, tickers
from app.store.risk import RiskIssue
from volcast.quant.models import resolve_model
from volcast.quant.risk import (
    HIGHEST_LEVEL,
    LONGEST_RISK_HORIZON,
    LOWEST_LEVEL,
    Outlook,
    Side,
    sessions_for_risk,
)

__all__ = [
    "DEFAULT_HORIZONS",
    "DEFAULT_LEVELS",
    "HIGHEST_LEVEL",
    "LONGEST_RISK_HORIZON",
    "LOWEST_LEVEL",
    "RiskRequest",
    "Side",
]

_REQUEST = TypeAdapter(RiskRequest)


def stored_risk(runtime: Runtime, symbol: str, request: RiskRequest) -> dict[str, Any] | Work:
    """One side's risk from the ticker's current data, or else the work that will store it."""
    with runtime.database.lookup() as connection:
        found = risk.published(connection, symbol)
        if not (found and _answers(found, request)):
            require_ticker(connection, symbol)
            found = risk.requested(connection, symbol, request.key())
    if found is None:
        return Work("risk", REQUESTS, asdict(request), lane=symbol)
    return _document(symbol, found, request)


def run_risk(context: JobContext) -> Outcome:
    request, symbol = _REQUEST.validate_python(context.job.parameters), str(context.job.lane)
    model = resolve_model(DEFAULT_MODEL)

    def work_out(workspace: Workspace) -> tuple[int, RiskIssue]:
        history = load_history(workspace, [model], end=request.as_of, last=sessions_for_risk(model))
        caveats = data_caveats(workspace, history, request.as_of) if len(history) else []
        made = assess(workspace, Outlook(model, history), request, caveats, published=False)
        return workspace.ticker.id, made

    ticker_id, made = read_ticker(context, symbol, work_out)
    with context.transaction() as connection:
        if tickers.lock_version(connection, ticker_id) == made.data_version:
            if earlier := risk.requested(connection, symbol, made.request_key):
                made = earlier
            else:
                risk.add(connection, ticker_id, made)
    return Outcome(_document(symbol, made, request))


def _answers(published: RiskIssue, request: RiskRequest) -> bool:
    if request.as_of not in (None, published.as_of):
        return False
    listed = {*request.horizons} <= {*DEFAULT_HORIZONS} and {*request.levels} <= {*DEFAULT_LEVELS}
    return listed or published.refusal is not None


def _document(symbol: str, found: RiskIssue, request: RiskRequest) -> dict[str, Any]:
    if found.refusal:
        raise faults.from_record(found.refusal)
    rows = [
        renamed(vars(each))
        for each in found.forecasts
        if each.side in request.sides
        and each.horizon in request.horizons
        and each.level in request.levels
    ]
    return {
        **header(symbol, found),
        "n_returns": found.n_returns,
        "risk": rows,
        "software_version": found.software_version,
    }
