"""Pages of a table. A cursor is the last key served, so writes never shift a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select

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
    return select_across(connection, [query], key, request, descending=descending)


def select_across(
    connection: Connection,
    queries: Iterable[Select[Any]],
    key: ColumnElement[Any],
    request: PageRequest,
    *,
    descending: bool = False,
) -> Page:
    """One page of like queries, end to end. The cursor is a place in the first."""
    found: list[Row[Any]] = []
    names: list[str] = []
    for index, given in enumerate(queries):
        query = given.add_columns(key.label("page_key")).order_by(key.desc() if descending else key)
        if index == 0 and request.cursor is not None:
            last = cursor_key(request.cursor, key.type.python_type)
            query = query.where(key < last if descending else key > last)
        if request.limit is not None:
            if len(found) > request.limit:
                break
            query = query.limit(request.limit + 1 - len(found))
        result = connection.execute(query)
        names = list(result.keys())[:-1]
        found += result.all()
    served = found[: request.limit]
    rows = [dict(zip(names, row, strict=False)) for row in served]
    return Page(rows, _encode(served[-1][-1]) if len(found) > len(served) else None)


def slice_page(rows: Sequence[Record], request: PageRequest) -> Page:
    """One page of a table that was computed whole."""
    start, stop, cursor = slice_bounds(len(rows), request)
    return Page(list(rows[start:stop]), cursor)


def slice_bounds(size: int, request: PageRequest) -> tuple[int, int, str | None]:
    """Where a page of ``size`` numbered rows starts and stops, and the cursor of the next."""
    start = 0 if request.cursor is None else cursor_key(request.cursor, int)
    stop = size if request.limit is None else min(start + request.limit, size)
    return start, stop, _encode(stop) if stop < size else None


def _encode(key: object) -> str:
    return str(key).encode().hex()


def cursor_key(cursor: str, kind: type) -> Any:
    try:
        text = bytes.fromhex(cursor).decode()
        key: Any = date.fromisoformat(text) if kind is date else kind(text)
        if text.isprintable() and (kind is not int or 0 <= key < 2**63):
            return key
    except ValueError:
        pass
    raise invalid_cursor()


def invalid_cursor() -> InputError:
    return InputError("invalid_cursor", "cursor must be the `next` value of an earlier page.")
