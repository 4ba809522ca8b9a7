"""Many rows in and out of the database as columns, where NaN stands for NULL."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain, islice, repeat
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Column, Connection, Date, Select, Table, Text

from volcast.market.piece import Columns

# So that a statement which has long been waiting for rows can only be a frozen client's.
_ROWS_A_COPY = 20_000
_VALUES_A_STATEMENT = 2000
_FEW_ROWS = 16
_EPOCH = date(1970, 1, 1).toordinal()


def insert_columns(
    connection: Connection, table: Table, columns: Mapping[str, Any], **constants: object
) -> None:
    """Insert a row per element of ``columns`` (arrays or lists), each with the ``constants``."""
    count = len(next(iter(columns.values())))
    if count == 0:
        return
    cells: dict[str, Iterable[object]] = {
        **{name: _cells(connection, table.c[name], values) for name, values in columns.items()},
        **{name: repeat(value, count) for name, value in constants.items()},
    }
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(map(quote, cells))})"
    rows = zip(*cells.values(), strict=True)
    if connection.dialect.name == "sqlite":
        # Many rows a statement: after each, the driver queues for the GIL with the write lock held.
        marks = f"({', '.join('?' * len(cells))})"
        while some := list(islice(rows, _VALUES_A_STATEMENT // len(cells))):
            statement = f"INSERT INTO {target} VALUES {', '.join([marks] * len(some))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(some)))
        return
    driver: Any = connection.connection.driver_connection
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
