"""Tickers: their settings and freshness."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from app.store.paging import Page, PageRequest, select_page
from app.store.tables.jobs import jobs
from app.store.tables.market_data import tickers
from volcast import __version__
from volcast.tickers.data import TickerSettings

UNSAVED = 0
MOST_LISTED = 10_000
"""Values in one IN, which each database limits."""


@dataclass(frozen=True)
class Ticker(TickerSettings):
    id: int = UNSAVED
    publish: Sequence[Any] = field(default_factory=lambda: ["auto", "har"])
    data_version: int = 0
    sessions: int = 0
    used_sessions: int = 0
    first_session: date | None = None
    last_session: date | None = None
    as_of: date | None = None
    stale_after: datetime | None = None
    updated_at: datetime | None = None
    events_revision: int = 0
    """The data version has the events as they stood at this revision."""
    context_seen: datetime | None = None
    """The ``updated_at`` of the context when the data version was made."""
    software_version: str | None = __version__
    """The release that read the files and made the results; ``None`` for 0.1.0."""


_SELECT = select(*(tickers.c[column.name] for column in fields(Ticker)))
_BY_SYMBOL = _SELECT.where(tickers.c.symbol == bindparam("symbol"))
_UPDATE = update(tickers).where(tickers.c.id == bindparam("ticker"))


def get(connection: Connection, symbol: str) -> Ticker | None:
    row = connection.execute(_BY_SYMBOL, {"symbol": symbol}).first()
    return Ticker(*row) if row else None


def get_many(connection: Connection, symbols: Iterable[str]) -> dict[str, Ticker]:
    """Those that exist."""
    wanted = list(symbols)
    found: dict[str, Ticker] = {}
    for start in range(0, len(wanted), MOST_LISTED):
        query = _SELECT.where(tickers.c.symbol.in_(wanted[start : start + MOST_LISTED]))
        found |= {row.symbol: Ticker(*row) for row in connection.execute(query)}
    return found


def symbols(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(tickers.c.symbol)))


def page(connection: Connection, request: PageRequest) -> Page:
    return select_page(connection, _SELECT, tickers.c.symbol, request)


def contexts(connection: Connection, among: Sequence[str] | None = None) -> set[str]:
    """The symbols that some ticker names as its context."""
    named = tickers.c.context.is_not(None) if among is None else tickers.c.context.in_(among)
    return set(connection.scalars(select(tickers.c.context).where(named).distinct()))


def followers(connection: Connection, symbol: str, day: date) -> list[str]:
    """The tickers with this context that have reached the day, or that a job is changing."""
    running = select(jobs.c.lane).where(jobs.c.writes, jobs.c.state == "running")
    reached = (tickers.c.last_session >= day) | tickers.c.symbol.in_(running)
    query = select(tickers.c.symbol).where(tickers.c.context == symbol, reached)
    return sorted(connection.scalars(query))


def lock_version(connection: Connection, ticker_id: int) -> int | None:
    """The ticker's data version, which then cannot change until the transaction ends."""
    query = select(tickers.c.data_version).where(tickers.c.id == ticker_id)
    return connection.scalar(query.with_for_update(key_share=True))


def save(connection: Connection, ticker: Ticker) -> int:
    """Insert or update, and give the id."""
    values = {name: value for name, value in vars(ticker).items() if name != "id"}
    if ticker.id == UNSAVED:
        return connection.execute(insert(tickers).returning(tickers.c.id), values).scalar_one()
    connection.execute(_UPDATE, {"ticker": ticker.id, **values})
    return ticker.id


def remove(connection: Connection, ticker_id: int) -> None:
    connection.execute(delete(tickers).where(tickers.c.id == ticker_id))
