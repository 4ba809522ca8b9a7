"""Results as JSON, and tables as JSON pages or as files."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cache
from itertools import chain
from typing import Any, get_args
from urllib.parse import quote

import pyarrow as pa
import pyarrow.parquet as pq
from fastapi import Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json

from app.services.results import Record, Table

FILE_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
TABLE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": {media_type: {} for media_type in FILE_TYPES.values()}}
}

_ARROW_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    date: pa.date32(),
    datetime: pa.timestamp("us", tz="UTC"),
}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_A_GROUP = 100_000
_LONGEST_LIST = 1500


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(to_json(content, inf_nan_mode="null"), status, headers, "application/json")


def table_response(table: Table, row: type[BaseModel], file_format: str, name: str) -> Response:
    """``row`` gives the columns, their order and their types. ``name`` is never a user's text."""
    types = _column_types(row)
    names = table.columns or tuple(types)
    if file_format == "json":
        rows = [{column: record[column] for column in names} for record in table.page.rows]
        return json_response({"data": rows, "next": table.page.next, **table.beside})
    schema = pa.schema((column, types[column]) for column in names)
    headers = {"Content-Disposition": f'attachment; filename="{name}.{file_format}"'}
    if warnings := table.beside.get("warnings"):
        codes = (each["code"] if isinstance(each, Mapping) else each.code for each in warnings)
        headers["Volcast-Warnings"] = ",".join(dict.fromkeys(codes))
    if unavailable := table.beside.get("unavailable"):
        headers["Volcast-Unavailable"] = _listed(each["ticker"] for each in unavailable)
    if stale := table.beside.get("stale_tickers"):
        headers["Volcast-Stale"] = _listed(stale)
    batches = chain([table.page.rows], table.more or ())
    content = (_csv if file_format == "csv" else _parquet)(schema, batches)
    if table.more is None:
        return Response(b"".join(content), headers=headers, media_type=FILE_TYPES[file_format])
    # A fault midway breaks the connection off, so no client takes a part for the whole.
    return StreamingResponse(content, headers=headers, media_type=FILE_TYPES[file_format])


def _listed(symbols: Iterable[str]) -> str:
    """Percent-encoded. A list that a proxy would refuse is cut, and ends with a star."""
    text = ",".join(quote(symbol, safe="") for symbol in symbols)
    return text if len(text) <= _LONGEST_LIST else f"{text[:_LONGEST_LIST].rpartition(',')[0]},*"


@cache
def _column_types(row: type[BaseModel]) -> dict[str, pa.DataType]:
    types = {}
    for name, field in row.model_fields.items():
        choices = get_args(field.annotation) if type(None) in get_args(field.annotation) else ()
        kind: Any = choices[0] if choices else field.annotation
        types[name] = _ARROW_TYPES.get(kind, pa.string())
    return types


def _cells(rows: Sequence[Record], field: pa.Field) -> list[Any]:
    cells = [record[field.name] for record in rows]
    if field.type == pa.string():
        return [c if c is None or isinstance(c, str) else to_json(c).decode() for c in cells]
    if field.type == pa.date32():
        return [date.fromisoformat(c) if isinstance(c, str) else c for c in cells]
    return cells


def _csv(schema: pa.Schema, batches: Iterable[Sequence[Record]]) -> Iterator[bytes]:
    yield _csv_lines([schema.names])
    for rows in batches:
        yield _csv_lines(zip(*(_csv_cells(rows, field) for field in schema), strict=True))


def _csv_lines(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def _csv_cells(rows: Sequence[Record], field: pa.Field) -> list[object]:
    cells = _cells(rows, field)
    if field.type in (pa.float64(), pa.int64()):
        return cells
    spelt = {cell: _csv_cell(cell) for cell in set(cells)}
    return [spelt[cell] for cell in cells]


def _csv_cell(cell: object) -> object:
    if isinstance(cell, str):
        # A spreadsheet would run such a cell as a formula.
        return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool | datetime):
        return to_json(cell).decode().strip('"')
    return cell


def _parquet(schema: pa.Schema, batches: Iterable[Sequence[Record]]) -> Iterator[bytes]:
    sink, group = _Outlet(), schema.empty_table()
    with pq.ParquetWriter(sink, schema) as writer:
        for rows in batches:
            if len(group) >= _ROWS_A_GROUP:
                writer.write_table(group)
                group = schema.empty_table()
                yield sink.drain()
            batch = pa.table([_cells(rows, field) for field in schema], schema=schema)
            group = pa.concat_tables([group, batch])
        writer.write_table(group)
    yield sink.drain()


class _Outlet(io.RawIOBase):
    """A file that keeps only what was written since it was last drained."""

    def __init__(self) -> None:
        self._chunks: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, chunk: Any) -> int:
        self._chunks.append(bytes(chunk))
        return len(chunk)

    def drain(self) -> bytes:
        chunks, self._chunks = self._chunks, []
        return b"".join(chunks)
