"""Every table to a Parquet file and back, in a form that SQLite and PostgreSQL share."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from sqlalchemy import (
    JSON,
    Column,
    ColumnElement,
    Connection,
    DateTime,
    LargeBinary,
    MetaData,
    Table,
    Text,
    cast,
    literal,
    select,
    text,
    type_coerce,
)

from app.store.bulk import insert_columns
from app.store.database import stream
from app.store.tables import metadata
from app.store.tables.base import Instant
from app.store.tables.packing import PackedJson

_ARROW_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    str: pa.large_string(),
    bytes: pa.large_binary(),
    date: pa.date32(),
}
_BATCH_ROWS = 5000


def lasting_tables() -> list[Table]:
    """Each after those that it refers to."""
    return [table for table in metadata.sorted_tables if not table.info.get("transient")]


def tables_as_they_are(connection: Connection, names: Collection[str]) -> list[Table]:
    """In the same order, but read from the database, which may be at an earlier schema."""
    found = MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if table.name in names]


def filled_tables(connection: Connection, tables: Sequence[Table]) -> list[str]:
    probes = {table.name: select(literal(1)).select_from(table).limit(1) for table in tables}
    return [name for name, probe in probes.items() if connection.scalar(probe)]


def dump(connection: Connection, table: Table, path: Path) -> int:
    """Gives the number of rows. JSON travels as its text, so not a digit changes."""
    schema = pa.schema((column.name, _arrow_type(column)) for column in table.c)
    query = select(*map(_as_stored, table.c))
    count = 0
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for rows in stream(connection, query):
            writer.write_table(pa.table(list(zip(*rows, strict=True)), schema=schema))
            count += len(rows)
    return count


def load(connection: Connection, table: Table, path: Path) -> None:
    dialect = connection.dialect
    instants = {
        column.name: column.type.dialect_impl(dialect).bind_processor(dialect)
        for column in table.c
        if isinstance(column.type, DateTime)
    }
    with pq.ParquetFile(path) as file:
        for batch in file.iter_batches(_BATCH_ROWS):
            columns = batch.to_pydict()
            for name, as_stored in instants.items():
                columns[name] = [as_stored(at) if as_stored else at for at in columns[name]]
            insert_columns(connection, table, columns)


def counters(connection: Connection) -> dict[str, int]:
    """The last id that each table gave out, which a deleted row may have had."""
    if connection.dialect.name == "sqlite":
        rows = connection.execute(text("SELECT name, seq FROM sqlite_sequence"))
        return {name: last for name, last in rows if last}
    query = text("SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, :column))")
    found = {
        table.name: connection.scalar(query, {"table": table.name, "column": column.name})
        for table, column in _numbered(lasting_tables())
    }
    return {name: last for name, last in found.items() if last}


def set_counters(
    connection: Connection, tables: Sequence[Table], last_ids: Mapping[str, int]
) -> None:
    """Make each table's next id one that it has never used."""
    for table, column in _numbered(tables):
        highest = connection.scalar(select(column).order_by(column.desc()).limit(1)) or 0
        if not (last := max(highest, last_ids.get(table.name, 0))):
            continue
        given = {"table": table.name, "column": column.name, "last": last}
        if connection.dialect.name == "sqlite":
            connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :table"), given)
            connection.execute(text("INSERT INTO sqlite_sequence VALUES (:table, :last)"), given)
        else:
            setting = "SELECT setval(pg_get_serial_sequence(:table, :column), :last)"
            connection.execute(text(setting), given)


def _numbered(tables: Sequence[Table]) -> list[tuple[Table, Column[Any]]]:
    columns = ((table, table.autoincrement_column) for table in tables)
    return [(table, column) for table, column in columns if column is not None]


def _as_stored(column: Column[Any]) -> ColumnElement[Any]:
    if isinstance(column.type, PackedJson):
        return type_coerce(column, LargeBinary)
    return cast(column, Text) if isinstance(column.type, JSON) else column


def _arrow_type(column: Column[Any]) -> pa.DataType:
    if isinstance(column.type, Instant):
        return pa.timestamp("us", tz="UTC")
    return _ARROW_TYPES[_as_stored(column).type.python_type]
