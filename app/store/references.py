"""Which archive files the database names, and which it was found not to."""

from collections.abc import Collection, Iterator
from datetime import datetime

from sqlalchemy import Connection, bindparam, delete, insert, select, union

from app.store.database import stream
from app.store.tables import metadata
from app.store.tables.operations import orphans

_NAMING_COLUMNS = ("file_key", "rows_key")


def named_keys(connection: Connection) -> Iterator[str]:
    """Each key once, from every table that has a column for one."""
    columns = (c for table in metadata.sorted_tables for c in table.c if c.name in _NAMING_COLUMNS)
    query = union(*(select(column).where(column.is_not(None)) for column in columns))
    for rows in stream(connection, query):
        yield from (key for (key,) in rows)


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
