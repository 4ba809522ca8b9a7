"""Many rows in and out of the database as columns, where NaN stands for NULL."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from io import BytesIO
from itertools import chain, islice, repeat
from math import isfinite
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv
from sqlalchemy import BigInteger, Column, Connection, Date, Select, Table, Text

from volcast.market.piece import Columns

# So that a statement which has long been waiting for rows can only be a frozen client's.
_ROWS_A_COPY = 20_000
_VALUES_A_STATEMENT = 2000
_FEW_ROWS = 16
_ARROW_TYPES = {float: "float64", int: "int64", bool: "bool", str: "string", date: "date32"}
_EPOCH = date(1970, 1, 1).toordinal()


def insert_columns(
    connection: Connection, table: Table, columns: Mapping[str, Any], **constants: object
) -> None:
    """Insert a row per element of ``columns`` (arrays or lists), each with the ``constants``."""
    count = len(next(iter(columns.values())))
    if count == 0:
        return
    quote, is_sqlite = (
        connection.dialect.identifier_preparer.quote,
        connection.dialect.name == "sqlite",
    )
    target = f"{quote(table.name)} ({', '.join(map(quote, [*columns, *constants]))})"
    driver: Any = connection.connection.driver_connection
    if (
        not is_sqlite
        and count > _FEW_ROWS
        and all(isinstance(c, np.ndarray) for c in columns.values())
    ):
        for text in _as_csv(table, columns, constants, count):
            with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN CSV") as copy:
                copy.write(text)
        return
    cells: list[Iterable[object]] = [
        *(_cells(connection, table.c[name], values) for name, values in columns.items()),
        *(repeat(value, count) for value in constants.values()),
    ]
    rows = zip(*cells, strict=True)
    if is_sqlite:
        # Many rows a statement: after each, the driver queues for the GIL with the write lock held.
        marks = f"({', '.join('?' * len(cells))})"
        while some := list(islice(rows, _VALUES_A_STATEMENT // len(cells))):
            statement = f"INSERT INTO {target} VALUES {', '.join([marks] * len(some))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(some)))
        return
    for _ in range(0, count, _ROWS_A_COPY):
        with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in islice(rows, _ROWS_A_COPY):
                copy.write_row(row)


def select_columns(
    connection: Connection, query: Select[Any], parameters: Mapping[str, Any] | None = None
) -> Columns:
    """Dates are datetime64, text is objects, nanoseconds are exact, and the rest is floats."""
    selected = query.selected_columns
    # From the driver, because wrapping a ticker's history row by row costs more than reading it.
    with connection.execute(query, parameters) as result:
        rows = result.cursor.fetchall()
    cells = zip(*rows, strict=True) if rows else repeat((), len(selected))
    return {
        column.name: _array(column, values) for column, values in zip(selected, cells, strict=True)
    }


def _array(column: Any, values: Sequence[Any]) -> NDArray[Any]:
    if isinstance(column.type, Date):
        if values and isinstance(values[0], date):
            values = [day.toordinal() - _EPOCH if day else None for day in values]
        return np.array(values, "datetime64[D]")
    if isinstance(column.type, BigInteger):
        return np.array(values, np.int64)
    return np.array(values, object if isinstance(column.type, Text) else np.float64)


def _as_csv(
    table: Table, columns: Mapping[str, Any], constants: Mapping[str, object], count: int
) -> Iterator[bytes]:
    """Arrow prints a history several times faster than the driver. Floats come back bit for bit."""
    arrays = []
    for name, values in columns.items():
        unknown = ~np.isfinite(values) if values.dtype.kind == "f" else None
        kind = _ARROW_TYPES[table.c[name].type.python_type]
        arrays.append(pa.array(values, mask=unknown).cast(kind))
    arrays += [pa.repeat(value, count) for value in constants.values()]
    for batch in pa.table(arrays, [*columns, *constants]).to_batches(_ROWS_A_COPY):
        csv.write_csv(batch, text := BytesIO(), csv.WriteOptions(include_header=False))
        yield text.getvalue()


def _cells(connection: Connection, column: Column[Any], values: Any) -> list[object]:
    if isinstance(values, np.ndarray):
        values = _scalars(values, column.type.python_type)
    if isinstance(column.type, Date) and connection.dialect.name == "sqlite":
        return [day and day.isoformat() for day in values]
    return list(values)


def _scalars(values: NDArray[Any], kind: type) -> list[object]:
    if values.dtype.kind != "f":
        return values.tolist()
    if len(values) <= _FEW_ROWS:
        return [kind(value) if isfinite(value) else None for value in values.tolist()]
    known = np.isfinite(values)
    cells = np.full(len(values), None, dtype=object)
    cells[known] = values[known].astype(kind)
    return cells.tolist()
