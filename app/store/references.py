"""Which archive files the database names, and which it was found not to."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import (
    Column,
    Connection,
    bindparam,
    delete,
    func,
    insert,
    literal,
    select,
    union,
    union_all,
)

from app.store.database import stream
from app.store.tables import metadata
from app.store.tables.jobs import jobs
from app.store.tables.operations import orphans

_NAMING_COLUMNS = ("file_key", "rows_key")


class NamedFile(NamedTuple):
    key: str
    sha256: str
    """Of a file as it was received; empty for any other."""
    rows: int
    """How far into a Parquet file the database points."""


def named_keys(connection: Connection) -> Iterator[str]:
    """Each key once, from every table that has a column for one."""
    query = union(*(select(column).where(column.is_not(None)) for column in _naming()))
    for rows in stream(connection, query):
        yield from (key for (key,) in rows)


def named_files(connection: Connection) -> Iterator[NamedFile]:
    """The same, with what the rows say of each file."""
    mentions = []
    for column in _naming():
        beside = column.table.c
        received: Any = beside.get("sha256") if column.name == "file_key" else None
        if column.table is jobs:
            received = jobs.c.parameters["sha256"].as_string()
        end = beside.row_offset + beside.row_count if "row_count" in beside else literal(0)
        mentions.append(
            select(column, func.coalesce(received, "").label("sha256"), end.label("reach")).where(
                column.is_not(None)
            )
        )
    key, sha256, end = union_all(*mentions).subquery().c
    query = select(key, func.max(sha256), func.coalesce(func.max(end), 0)).group_by(key)
    for rows in stream(connection, query):
        yield from (NamedFile._make(row) for row in rows)


def _naming() -> list[Column[Any]]:
    return [c for table in metadata.sorted_tables for c in table.c if c.name in _NAMING_COLUMNS]


def note_orphans(
    connection: Connection, keys: Collection[str], now: datetime
) -> dict[str, datetime]:
    """Make ``keys`` the known orphans, and say since when each has been one."""
    known = {row.key: row.noticed_at for row in connection.execute(select(orphans))}
    if gone := [{"gone": key} for key in known if key not in keys]:
        connection.execute(delete(orphans).where(orphans.c.key == bindparam("gone")), gone)
    if new := [{"key": key, "noticed_at": now} for key in keys if key not in known]:
        connection.execute(insert(orphans), new)
    return {key: known.get(key, now) for key in keys}
