"""Pages of a table. A cursor is the last key served, so writes never shift a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select

from volcast.errors import InputError

Record = dict[str, Any]


@dataclass(frozen=True)
class PageRequest:
    limit: int | None = None
    """``None`` asks for the whole table."""
    cursor: str | None = None


@dataclass(frozen=True)
class Page:
    rows: list[Record]
    next: str | None = None


def select_page(
    connection: Connection,
    query: Select[Any],
    key: ColumnElement[Any],
    request: PageRequest,
    *,
    descending: bool = False,
) -> Page:
    """One page of ``query`` in the order of ``key``, which must be unique."""
    query = query.add_columns(key.label("page_key")).order_by(key.desc() if descending else key)
    if request.cursor is not None:
        last = _decode(request.cursor, key.type.python_type)
        query = query.where(key < last if descending else key > last)
    if request.limit is not None:
        query = query.limit(request.limit + 1)
    result = connection.execute(query)
    names = list(result.keys())[:-1]
    found = result.all()
    served = found[: request.limit]
    rows = [dict(zip(names, row, strict=False)) for row in served]
    return Page(rows, _encode(served[-1][-1]) if len(found) > len(served) else None)


def slice_page(rows: Sequence[Record], request: PageRequest) -> Page:
    """One page of a table that was computed whole."""
    start = 0 if request.cursor is None else _decode(request.cursor, int)
    stop = len(rows) if request.limit is None else start + request.limit
    return Page(list(rows[start:stop]), _encode(stop) if stop < len(rows) else None)


def _encode(key: object) -> str:
    return str(key).encode().hex()


def _decode(cursor: str, kind: type) -> Any:
    try:
        text = bytes.fromhex(cursor).decode()
        key: Any = date.fromisoformat(text) if kind is date else kind(text)
        if text.isprintable() and (kind is not int or 0 <= key < 2**63):
            return key
    except ValueError:
        pass
    raise InputError("invalid_cursor", "cursor must be the `next` value of an earlier page.")
