"""Tables: the model catalogue, many tickers' forecasts and risk, and one ticker's histories."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date
from math import prod
from typing import Any, TypeVar

from app.jobs.queueing import Work, digest
from app.runtime import Runtime
from app.services.forecasts import risk as single_risk
from app.services.forecasts import serving
from app.services.forecasts.publishing import request_key
from app.services.results import Table, paged
from app.services.tickers import many
from app.services.tickers.lookup import require_ticker
from app.services.tickers.outdated import require_upgraded
from app.store import forecasts, risk
from app.store.forecasts import Issue
from app.store.issues import IssueTables
from app.store.paging import Page, PageRequest, Record, slice_page
from app.store.risk import RiskIssue
from app.store.tickers import Ticker
from volcast import instants
from volcast.errors import InputError, to_record
from volcast.quant.models import catalogue, resolve_model
from volcast.tickers.answers import DEFAULT_MODEL, renamed, with_staleness
from volcast.tickers.forecasting import DEFAULT_HORIZONS, numbers
from volcast.tickers.risk import RiskRequest

Stored = TypeVar("Stored", Issue, RiskIssue)


def models(request: PageRequest) -> Table:
    return Table(slice_page([vars(entry) for entry in catalogue()], request))


def many_forecasts(
    runtime: Runtime, symbols: Sequence[str] | None, asked: serving.Asked, request: PageRequest
) -> Table | Work:
    """One row a ticker and horizon. Only with ``as_of`` is anything computed."""
    model = str(asked.model)
    if not (asked.as_of or asked.is_published):
        raise InputError(
            "horizon_not_published",
            f"Published horizons are {', '.join(map(str, DEFAULT_HORIZONS))}. For another, give "
            "as_of, or use GET /v1/tickers/{ticker}/forecast.",
        )
    with runtime.database.read() as connection:
        listed = many.chosen(connection, symbols)
        requests, refusals = _requests(listed, asked) if asked.as_of else ({}, {})
        keys = {symbol: key for symbol, (key, _) in requests.items()}
        current = forecasts.TABLES.current(connection, _symbols(listed), model, {*keys.values()})
    if not (current or requests):
        resolve_model(model)  # refuses a name that is neither published nor in the catalogue
    found = _answering(
        current, keys, lambda issue: not asked.as_of or serving.answers(issue, asked)
    )
    if missing := {symbol: each for symbol, (_, each) in requests.items() if symbol not in found}:
        return many.computing("many_forecasts", missing)
    unpublished = {
        "code": "not_published",
        "detail": f"{model!r} is not among the models that this ticker publishes.",
    }
    refusals = {
        symbol: unpublished for symbol in _symbols(listed) if symbol not in found
    } | refusals

    def rows(symbol: str, issue: Issue) -> list[Record]:
        about = with_staleness(issue.header(symbol), issue.stale_after)
        return [about | numbers(each) for each in issue.forecasts]

    among = {"horizon": asked.horizons}
    batches = _batches(runtime, forecasts.TABLES, listed, found, among, rows, request)
    reasons = _refusals(listed, found, refusals)
    return many.table(
        batches, request, many.gaps(reasons, _stale(listed, found), "tickers_without_forecast")
    )


def many_risks(
    runtime: Runtime, symbols: Sequence[str] | None, asked: RiskRequest, request: PageRequest
) -> Table | Work:
    """One row a ticker, horizon and level."""
    key = request_key(specification := asdict(asked))
    with runtime.database.read() as connection:
        require_upgraded(*(listed := many.chosen(connection, symbols)))
        current = risk.TABLES.current(connection, _symbols(listed), DEFAULT_MODEL, [key])
    keys = dict.fromkeys(_symbols(listed), key)
    found = _answering(current, keys, lambda issue: single_risk.answers(issue, asked))
    if missing := {symbol: specification for symbol in keys if symbol not in found}:
        return many.computing("many_risks", missing)

    def rows(symbol: str, issue: RiskIssue) -> list[Record]:
        about = with_staleness(issue.document(symbol, asked), issue.stale_after)
        return [about | each for each in about.pop("risk")]

    among = {"side": asked.sides, "horizon": asked.horizons, "level": asked.levels}
    batches = _batches(runtime, risk.TABLES, listed, found, among, rows, request)
    reasons = _refusals(listed, found, {})
    return many.table(
        batches, request, many.gaps(reasons, _stale(listed, found), "tickers_without_risk")
    )


def history(
    runtime: Runtime,
    symbol: str,
    request: PageRequest,
    *,
    model: str | None,
    horizons: Sequence[int] | None,
    start: date | None,
    end: date | None,
    requested: bool,
) -> Table:
    def read(asked: PageRequest) -> Page:
        with runtime.database.read() as connection:
            page = forecasts.history(
                connection,
                require_ticker(connection, symbol).id,
                asked,
                model=model,
                horizons=horizons,
                start=start,
                end=end,
                published_only=not requested,
            )
        if model and not page.rows:
            resolve_model(model)
        return Page([numbers(row) for row in page.rows], page.next)

    return paged(read, request)


def risk_history(
    runtime: Runtime,
    symbol: str,
    request: PageRequest,
    *,
    start: date | None,
    end: date | None,
    issued_by: date | None,
    **among: object,
) -> Table:
    """As it was published, by whichever release."""
    with runtime.database.read() as connection:
        period = risk.Published(require_ticker(connection, symbol).id, start, end, issued_by)
        refusals = risk.refusals(connection, period)

    def read(asked: PageRequest) -> Page:
        with runtime.database.read() as connection:
            page = risk.history(connection, period, asked, **among)
        for row in page.rows:
            row["events"] = (row["events"] or {}).get(str(row["horizon"]), [])
        return Page(list(map(renamed, page.rows)), page.next)

    return replace(paged(read, request), beside={"ticker": symbol, "refusals": refusals})


def _symbols(listed: Sequence[Ticker]) -> list[str]:
    return [ticker.symbol for ticker in listed]


def _requests(
    listed: Sequence[Ticker], asked: serving.Asked
) -> tuple[dict[str, tuple[str, Record]], dict[str, Record]]:
    """Each ticker's request after its key, or why it has none: a label is a ticker's own."""
    require_upgraded(*listed)
    requests, refusals, resolved = {}, {}, {}
    for ticker in listed:
        try:
            if (published := digest(ticker.publish)) not in resolved:
                specification = serving.resolve(ticker, asked).specification()
                resolved[published] = request_key(specification), specification
            requests[ticker.symbol] = resolved[published]
        except InputError as error:
            refusals[ticker.symbol] = to_record(error)
    return requests, refusals


def _answering(
    current: Mapping[str, Sequence[tuple[int, Stored]]],
    keys: Mapping[str, str],
    suits: Callable[[Stored], bool],
) -> dict[str, tuple[int, Stored]]:
    """As for one ticker: the published issue if it suits, or else the answer to the request."""
    found: dict[str, tuple[int, Stored]] = {}
    for symbol, issues in current.items():
        for issue_id, issue in issues:
            if (issue.published and suits(issue)) or issue.request_key == keys.get(symbol):
                found.setdefault(symbol, (issue_id, issue))
    return found


def _refusals(
    listed: Sequence[Ticker], found: Mapping[str, tuple[int, Stored]], others: Mapping[str, Record]
) -> dict[str, Mapping[str, Any]]:
    reasons = {s: found[s][1].refusal if s in found else others[s] for s in _symbols(listed)}
    return {symbol: reason for symbol, reason in reasons.items() if reason}


def _stale(listed: Sequence[Ticker], found: Mapping[str, tuple[int, Stored]]) -> list[str]:
    issues = ((symbol, found[symbol][1]) for symbol in _symbols(listed) if symbol in found)
    return [
        s for s, issue in issues if not issue.refusal and instants.has_passed(issue.stale_after)
    ]


def _batches(
    runtime: Runtime,
    tables: IssueTables[Stored],
    listed: Sequence[Ticker],
    found: Mapping[str, tuple[int, Stored]],
    among: Mapping[str, Sequence[object]],
    rows: Callable[[str, Stored], list[Record]],
    request: PageRequest,
) -> Iterator[list[many.Placed]]:
    """An issue never changes, so its numbers may be read later than its header."""
    size = prod(map(len, among.values()))
    sizes = {s: size * (s in found and not found[s][1].refusal) for s in _symbols(listed)}
    for group in many.groups(sizes, request):
        with runtime.database.lookup() as connection:
            read = tables.rows(connection, [found[symbol][0] for symbol in group], **among)
        batch: list[many.Placed] = []
        for symbol in group:
            issue_id, issue = found[symbol]
            batch += enumerate(rows(symbol, replace(issue, forecasts=read[issue_id])))
        yield batch
