"""Serving risk, its history and its tables. What takes forecasting comes back as work to do."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.portfolios.following import update_work
from app.services.portfolios.holdings import (
    Holdings,
    TracksMissingError,
    making_tracks,
    require_portfolio,
)
from app.services.portfolios.publishing import bring_up_to_date
from app.services.results import Page, PageRequest, Record, Table
from app.store import portfolio_risk, portfolios
from app.store.paging import slice_bounds
from app.store.portfolio_risk import PortfolioIssue
from app.store.portfolios import Portfolio
from volcast.errors import NotFoundError, from_record
from volcast.portfolios.book import Book
from volcast.portfolios.risk import Tracks, contributions, risk, with_staleness
from volcast.portfolios.tables import LongTable
from volcast.tickers.answers import DEFAULT_MODEL, Document
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS

_ROWS_A_BATCH = 50_000


@dataclass(frozen=True)
class Asked:
    """The risk of a stored portfolio, or else of the positions given."""

    horizons: tuple[int, ...]
    levels: tuple[float, ...]
    as_of: date | None
    portfolio: str | None = None
    positions: Mapping[str, float] | None = None
    currency: str | None = None

    @property
    def is_published(self) -> bool:
        listed = {*self.horizons} <= {*DEFAULT_HORIZONS} and {*self.levels} <= {*DEFAULT_LEVELS}
        return listed and self.portfolio is not None and self.as_of is None

    def holdings(self, connection: Connection) -> Holdings:
        if self.portfolio:
            return Holdings.of(connection, require_portfolio(connection, self.portfolio))
        return Holdings.read(connection, self.positions or {}, self.currency)

    def work(self) -> Work:
        return Work("portfolio_risk", REQUESTS, asdict(self))


def answer(runtime: Runtime, asked: Asked) -> Document | Work:
    try:
        return _risk(runtime, asked)
    except TracksMissingError:
        return asked.work()


def run_risk(context: JobContext) -> Outcome:
    asked = TypeAdapter(Asked).validate_python(context.job.parameters)
    return Outcome(making_tracks(context, partial(_risk, context.runtime, asked)))


def long_table(
    runtime: Runtime,
    name: str,
    make: Callable[[Book, Tracks, date | None], LongTable],
    as_of: date | None,
    request: PageRequest,
) -> Table | Work:
    asked = Asked((1,), DEFAULT_LEVELS[-1:], as_of, name)
    with runtime.database.read() as connection:
        holdings = asked.holdings(connection)
        try:
            found = make(holdings.book, partial(holdings.tracks, connection), as_of)
        except TracksMissingError:
            return asked.work()
    beside = _sourced(holdings, found.header)
    start, stop, cursor = slice_bounds(found.size, request)

    def batches() -> Iterator[list[Record]]:
        for first in range(start, stop, request.limit or _ROWS_A_BATCH):
            columns = found.rows(first, min(first + (request.limit or _ROWS_A_BATCH), stop))
            cells = zip(*(column.tolist() for column in columns.values()), strict=True)
            yield [dict(zip(columns, row, strict=True)) for row in cells]

    rest = batches()
    return Table(Page(next(rest, []), cursor), beside, more=None if request.limit else rest)


def history(
    runtime: Runtime, name: str, request: PageRequest, issued_by: date | None, **filters: Any
) -> Table | Work:
    try:
        bring_up_to_date(runtime, name)
    except TracksMissingError:
        return update_work(name)
    before = None
    if issued_by and issued_by < date.max:
        before = datetime.combine(issued_by + timedelta(days=1), time(), UTC)
    with runtime.database.read() as connection:
        found = require_portfolio(connection, name).id
        page = portfolio_risk.history(connection, found, request, issued_before=before, **filters)
    return Table(page, {"portfolio": name})


def issue(runtime: Runtime, name: str, issue_id: int) -> Document:
    """As it read when it was published, with the positions of the time."""
    with runtime.database.read() as connection:
        portfolio_id = require_portfolio(connection, name).id
        if (found := portfolio_risk.get(connection, portfolio_id, issue_id)) is None:
            detail = f"{name} has no issue {issue_id}. Its risk-history lists them."
            raise NotFoundError("issue_not_found", detail)
        then = portfolios.at_version(connection, portfolio_id, found.positions_version)
        said = _as_published(connection, then, found, DEFAULT_HORIZONS, DEFAULT_LEVELS)
    stale = found.stale_after is not None and found.stale_after <= found.issued_at
    return said | {"positions": then.positions, "stale": stale}


def _risk(runtime: Runtime, asked: Asked) -> Document:
    if asked.portfolio and asked.is_published:
        bring_up_to_date(runtime, asked.portfolio)
        with runtime.database.read() as connection:
            portfolio = require_portfolio(connection, asked.portfolio)
            latest = portfolio_risk.get(connection, portfolio.id)
            if latest and latest.positions_version == portfolio.positions_version:
                said = _as_published(connection, portfolio, latest, asked.horizons, asked.levels)
                return with_staleness(said)
    with runtime.database.read() as connection:
        holdings = asked.holdings(connection)
        tracks = partial(holdings.tracks, connection)
        found = risk(holdings.book, tracks, asked.horizons, asked.levels, asked.as_of)
    return _sourced(holdings, found)


def _sourced(holdings: Holdings, found: Document) -> Document:
    portfolio = holdings.portfolio
    return {
        "portfolio": portfolio and portfolio.name,
        "positions_version": portfolio and portfolio.positions_version,
        "issue_id": None,
        "issued_at": holdings.changed_at,
        "data_versions": holdings.data_versions,
        **with_staleness(found),
    }


def _as_published(
    connection: Connection,
    portfolio: Portfolio,
    found: PortfolioIssue,
    horizons: Sequence[int],
    levels: Sequence[float],
) -> Document:
    if found.refusal:
        raise from_record(found.refusal)
    symbols, rows = (
        list(portfolio.positions),
        portfolio_risk.figures(connection, found.id, horizons, levels),
    )
    hidden = ("id", "portfolio_id", "source_key", "refusal")
    return {
        "portfolio": portfolio.name,
        "issue_id": found.id,
        "currency": portfolio.currency,
        "model": DEFAULT_MODEL,
        "stale": False,
        **{name: value for name, value in vars(found).items() if name not in hidden},
        "risk": [
            row | {"contributions": contributions(symbols, *row["contributions"])} for row in rows
        ],
    }
