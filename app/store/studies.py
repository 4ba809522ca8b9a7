"""Fits and evaluations: a header with the result as served, and typed rows beneath it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, insert, select

from app.store.bulk import insert_columns
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.market_data import tickers

_OWN_COLUMNS = ("id", "study_id")


@dataclass(frozen=True)
class Study:
    id: str
    ticker_id: int | None
    specification: Mapping[str, Any]
    data_versions: Mapping[str, int]
    software_version: str
    created_at: datetime
    result: Mapping[str, Any]


def add(connection: Connection, table: Table, study: Study) -> None:
    connection.execute(insert(table), vars(study))


def add_records(
    connection: Connection, table: Table, study_id: str, records: Sequence[Mapping[str, Any]]
) -> None:
    """Store those of the records' fields for which the table has columns."""
    names = [column.name for column in table.c if column.name not in _OWN_COLUMNS]
    columns = {name: [record[name] for record in records] for name in names}
    insert_columns(connection, table, columns, study_id=study_id)


def get(connection: Connection, table: Table, study_id: str) -> Study | None:
    query = select(*(table.c[field.name] for field in fields(Study))).filter_by(id=study_id)
    row = connection.execute(query).first()
    return Study(*row) if row else None


def rows(
    connection: Connection,
    table: Table,
    study: Table,
    study_ids: Sequence[str],
    request: PageRequest,
    **equal: object,
) -> Page:
    """The studies' rows, each with its ticker; a filter that is ``None`` is ignored."""
    shown = (column for column in table.c if column.name not in _OWN_COLUMNS)
    query = (
        select(tickers.c.symbol.label("ticker"), *shown)
        .select_from(table.join(study).join(tickers))
        .where(table.c.study_id.in_(study_ids))
        .where(*(table.c[name] == value for name, value in equal.items() if value is not None))
    )
    return select_page(connection, query, table.c.id, request)
