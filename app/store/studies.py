"""Fits and evaluations: a header with the result as served, and typed rows beneath it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, Text, cast, delete, insert, select, update

from app.store.paging import Page, PageRequest, cursor_key, invalid_cursor, select_across
from app.store.tables import metadata
from app.store.tables.jobs import jobs
from app.store.tables.market_data import tickers

OWN_COLUMNS = ("id", "study_id")


@dataclass(frozen=True)
class Study:
    id: str
    ticker_id: int | None
    specification: Mapping[str, Any]
    data_versions: Mapping[str, int]
    software_version: str
    created_at: datetime
    result: Mapping[str, Any]
    """Empty while the study's rows are being written or removed."""


def add(connection: Connection, table: Table, study: Study) -> None:
    connection.execute(insert(table), vars(study))


def set_result(connection: Connection, table: Table, study_id: str, result: object) -> bool:
    """Whether the study is still there."""
    return connection.execute(update(table).filter_by(id=study_id), {"result": result}).rowcount > 0


def exists(connection: Connection, table: Table, study_id: str) -> bool:
    return connection.scalar(select(table.c.id).filter_by(id=study_id)) is not None


def remove_some(connection: Connection, table: Table, study_id: str, limit: int) -> bool:
    """Hide the study and delete up to ``limit`` rows, the header last. Says whether more remain."""
    if not set_result(connection, table, study_id, {}):
        return False
    for beneath in _row_tables(table):
        some = select(beneath.c.id).filter_by(study_id=study_id).limit(limit).correlate(None)
        limit -= connection.execute(delete(beneath).where(beneath.c.id.in_(some))).rowcount
        if not limit:
            return True
    connection.execute(delete(table).filter_by(id=study_id))
    return False


def of_ticker(connection: Connection, ticker_id: int) -> list[tuple[Table, str]]:
    queries = {table: select(table.c.id).filter_by(ticker_id=ticker_id) for table in _headers()}
    return [(table, each) for table, ids in queries.items() for each in connection.scalars(ids)]


def abandoned(connection: Connection) -> list[tuple[Table, str]]:
    """Those whose job ended before all their rows were written."""
    ended = select(jobs.c.id).where(jobs.c.state.in_(("failed", "cancelled")))
    queries = {table: select(table.c.id).where(table.c.id.in_(ended)) for table in _headers()}
    return [(table, each) for table, ids in queries.items() for each in connection.scalars(ids)]


def get(connection: Connection, table: Table, study_id: str) -> Study | None:
    query = select(*(table.c[field.name] for field in fields(Study))).filter_by(id=study_id)
    row = connection.execute(query).first()
    return Study(*row) if row and row.result else None


def rows(
    connection: Connection,
    table: Table,
    study: Table,
    study_ids: Sequence[str],
    request: PageRequest,
    **equal: object,
) -> Page:
    """The studies' rows in turn, each with its ticker; a filter that is ``None`` is ignored.

    Each study has a query of its own, which follows the index and so sorts nothing.
    """
    shown = (column for column in table.c if column.name not in OWN_COLUMNS)
    owner = () if "ticker" in table.c else (tickers.c.symbol.label("ticker"),)
    query = (
        select(*owner, *shown)
        .select_from(table.join(study).outerjoin(tickers))
        .where(*(table.c[name] == value for name, value in equal.items() if value is not None))
    )
    if request.cursor is not None:
        last = select(table.c.study_id).filter_by(id=cursor_key(request.cursor, int))
        if (current := connection.scalar(last)) not in study_ids:
            raise invalid_cursor()
        study_ids = study_ids[study_ids.index(current) :]
    # One whose rows are being removed must not pass for a shorter one.
    hidden = select(study.c.id).where(
        study.c.id.in_(study_ids[:1]), cast(study.c.result, Text) == "{}"
    )
    if connection.scalar(hidden):
        raise invalid_cursor()
    queries = (query.where(table.c.study_id == each) for each in study_ids)
    return select_across(connection, queries, table.c.id, request)


def _headers() -> list[Table]:
    return [table for table in metadata.sorted_tables if _row_tables(table)]


def _row_tables(header: Table) -> list[Table]:
    beneath = (table for table in metadata.sorted_tables if "study_id" in table.c)
    return [t for t in beneath if any(key.references(header) for key in t.c.study_id.foreign_keys)]
