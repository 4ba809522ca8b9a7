"""Pages of a table. A cursor is the last key served, so writes never shift a page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, Row, Select, literal, tuple_

from volcast.errors import InputError

Record = dict[str, Any]
Key = ColumnElement[Any] | tuple[ColumnElement[Any], ...]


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
    key: Key,
    request: PageRequest,
    *,
    descending: bool = False,
) -> Page:
    """One page of ``query`` in the order of ``key``, which must be unique."""
    return select_across(connection, [query], key, request, descending=descending)


def select_across(
    connection: Connection,
    queries: Iterable[Select[Any]],
    key: Key,
    request: PageRequest,
    *,
    descending: bool = False,
) -> Page:
    """One page of like queries, end to end. The cursor is a place in the first."""
    found: list[Row[Any]] = []
    names: list[str] = []
    parts = key if isinstance(key, tuple) else (key,)
    for index, given in enumerate(queries):
        query = given.add_columns(*(part.label(f"page_key_{n}") for n, part in enumerate(parts)))
        query = query.order_by(*(part.desc() if descending else part for part in parts))
        if index == 0 and request.cursor is not None:
            keys = cursor_keys(request.cursor, *(part.type.python_type for part in parts))
            own = tuple_(*parts)
            last = tuple_(*(literal(k, BigInteger if type(k) is int else None) for k in keys))
            query = query.where(own < last if descending else own > last)
        if request.limit is not None:
            if len(found) > request.limit:
                break
            query = query.limit(request.limit + 1 - len(found))
        result = connection.execute(query)
        names = list(result.keys())[: -len(parts)]
        found += result.all()
    served = found[: request.limit]
    rows = [dict(zip(names, row, strict=False)) for row in served]
    return Page(rows, encode_cursor(*served[-1][len(names) :]) if found[len(served) :] else None)


def slice_page(rows: Sequence[Record], request: PageRequest) -> Page:
    """One page of a table that was computed whole."""
    start, stop, cursor = slice_bounds(len(rows), request)
    return Page(list(rows[start:stop]), cursor)


def slice_bounds(size: int, request: PageRequest) -> tuple[int, int, str | None]:
    """Where a page of ``size`` numbered rows starts and stops, and the cursor of the next."""
    start = 0 if request.cursor is None else cursor_key(request.cursor, int)
    stop = size if request.limit is None else min(start + request.limit, size)
    return start, stop, encode_cursor(stop) if stop < size else None


def encode_cursor(*keys: object) -> str:
    """Only the last key may hold a space."""
    return " ".join(map(str, keys)).encode().hex()


def cursor_key(cursor: str, kind: type) -> Any:
    return cursor_keys(cursor, kind)[0]


def cursor_keys(cursor: str, *kinds: type) -> list[Any]:
    try:
        text = bytes.fromhex(cursor).decode()
        keys = [
            date.fromisoformat(part) if kind is date else kind(part)
            for kind, part in zip(kinds, text.split(" ", len(kinds) - 1), strict=True)
        ]
        if text.isprintable() and all(type(key) is not int or 0 <= key < 2**63 for key in keys):
            return keys
    except ValueError:
        pass
    raise invalid_cursor()


def invalid_cursor() -> InputError:
    return InputError("invalid_cursor", "cursor must be the `next` value of an earlier page.")
