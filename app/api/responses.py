"""Results as JSON, and tables as JSON pages or as files."""

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from functools import cache
from typing import Any, get_args

import pyarrow as pa
import pyarrow.parquet as pq
from fastapi import Response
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
    columns = [_cells(table.page.rows, field) for field in schema]
    headers = {"Content-Disposition": f'attachment; filename="{name}.{file_format}"'}
    if warnings := table.beside.get("warnings"):
        codes = (each["code"] if isinstance(each, Mapping) else each.code for each in warnings)
        headers["Volcast-Warnings"] = ",".join(dict.fromkeys(codes))
    content = _csv(names, columns) if file_format == "csv" else _parquet(schema, columns)
    return Response(content, headers=headers, media_type=FILE_TYPES[file_format])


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


def _csv(names: Sequence[str], columns: Sequence[list[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(names)
    writer.writerows(zip(*(map(_csv_cell, column) for column in columns), strict=True))
    return text.getvalue()


def _csv_cell(cell: object) -> object:
    if isinstance(cell, str):
        # A spreadsheet would run such a cell as a formula.
        return f"'{cell}" if cell.startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, bool | datetime):
        return to_json(cell).decode().strip('"')
    return cell


def _parquet(schema: pa.Schema, columns: Sequence[list[Any]]) -> bytes:
    sink = io.BytesIO()
    pq.write_table(pa.table(columns, schema=schema), sink)
    return sink.getvalue()
