"""Reading stored risk, and computing what is asked for beyond it."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.forecasts.publishing import issued, request_key
from app.services.tickers.lookup import require_ticker
from app.services.tickers.outdated import require_upgraded
from app.services.tickers.stored import read_ticker
from app.store import risk, tickers
from app.store.releases import is_outdated
from app.store.risk import RiskIssue
from volcast.tickers.answers import with_staleness
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS, RiskRequest
from volcast.tickers.risk import risk as assess

_REQUEST = TypeAdapter(RiskRequest)


def stored_risk(runtime: Runtime, symbol: str, request: RiskRequest) -> dict[str, Any] | Work:
    """One side's risk from the ticker's current data, or else the work that will store it."""
    with runtime.database.lookup() as connection:
        found = risk.published(connection, symbol)
        if not (found and answers(found, request)) or is_outdated(found.software_version):
            require_upgraded(require_ticker(connection, symbol))
            found = risk.requested(connection, symbol, request_key(asdict(request)))
    if found is None:
        return Work("risk", REQUESTS, asdict(request), lane=symbol)
    return _document(symbol, found, request)


def run_risk(context: JobContext) -> Outcome:
    symbol, given = str(context.job.lane), context.job.parameters
    made = store_risk(context, symbol, given)
    return Outcome(_document(symbol, made, _REQUEST.validate_python(given)))


def store_risk(context: JobContext, symbol: str, given: Mapping[str, Any]) -> RiskIssue:
    request = _REQUEST.validate_python(given)
    ticker, found = read_ticker(context, symbol, lambda data: assess(data, request))
    made = RiskIssue(**issued(found, ticker, published=False))
    with context.transaction() as connection:
        if tickers.lock_version(connection, ticker.id) == made.data_version:
            if earlier := risk.requested(connection, symbol, made.request_key):
                made = earlier
            else:
                risk.add(connection, ticker.id, made)
    return made


def answers(published: RiskIssue, request: RiskRequest) -> bool:
    if request.as_of not in (None, published.as_of):
        return False
    listed = {*request.horizons} <= {*DEFAULT_HORIZONS} and {*request.levels} <= {*DEFAULT_LEVELS}
    return listed or published.refusal is not None


def _document(symbol: str, found: RiskIssue, request: RiskRequest) -> dict[str, Any]:
    return with_staleness(found.document(symbol, request), found.stale_after)
