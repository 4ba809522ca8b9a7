"""The figures that monitoring reads. They come from the database, so every process agrees."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select
from sqlalchemy.dialects import postgresql, sqlite

from app.store.tables.jobs import job_totals, jobs
from app.store.tables.market_data import tickers
from app.store.tables.measures import measure_sets


def add(
    connection: Connection, kind: str, outcome: str, count: int = 1, seconds: float = 0.0
) -> None:
    """Call this last in a transaction: jobs of one kind all lock the same row."""
    insert: Any = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    raised = {"jobs": job_totals.c.jobs + count, "seconds": job_totals.c.seconds + seconds}
    new = insert(job_totals).values(kind=kind, outcome=outcome, jobs=count, seconds=seconds)
    connection.execute(new.on_conflict_do_update(index_elements=["kind", "outcome"], set_=raised))


def outcomes(connection: Connection) -> Sequence[Any]:
    return connection.execute(select(job_totals)).all()


def depths(connection: Connection, states: Sequence[str]) -> Sequence[Any]:
    """By queue and state, the number of ``jobs`` and when the ``oldest`` was accepted."""
    figures = (func.count().label("jobs"), func.min(jobs.c.created_at).label("oldest"))
    query = select(jobs.c.queue, jobs.c.state, *figures).where(jobs.c.state.in_(states))
    return connection.execute(query.group_by(jobs.c.queue, jobs.c.state)).all()


def freshness(connection: Connection, now: datetime) -> tuple[int, int, datetime | None]:
    """The number of tickers, how many are stale, and the earliest time at which one turns so."""
    fresh = func.count().filter(tickers.c.stale_after > now)
    query = select(func.count(), func.count() - fresh, func.min(tickers.c.stale_after))
    total, stale, earliest = connection.execute(query.select_from(tickers)).one()
    return total, stale, earliest


def measuring_version(connection: Connection, ticker_id: int) -> str | None:
    """Of the software that last wrote the ticker's default measures."""
    query = select(measure_sets.c.software_version)
    return connection.scalar(query.filter_by(ticker_id=ticker_id, key="default"))
