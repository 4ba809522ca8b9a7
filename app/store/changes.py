"""The feed of publications and deletions, whose positions follow the order of commits.

A number drawn when a transaction publishes would not: a reader could pass it before it commits.
So the row is written last, under a lock that is held only for the commit itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from sqlalchemy import Connection, insert, select

from app.store.database import before_commit, take_turn
from app.store.paging import Record, cursor_keys, encode_cursor
from app.store.tables.changes import changes
from volcast import instants
from volcast.errors import ConflictError

_BEGINNING = encode_cursor(0, "-")
_INSERT = insert(changes)


@dataclass(frozen=True)
class Change:
    """Of a ticker or of a portfolio."""

    action: Literal["published", "deleted"]
    ticker: str | None = None
    portfolio: str | None = None
    as_of: date | None = None
    data_version: int | None = None
    positions_version: int | None = None
    issue_id: int | None = None
    refusal: str | None = None
    """The code of the reason that no risk was published."""


def announce(connection: Connection, change: Change) -> None:
    """In the transaction that makes the change."""

    def append() -> None:
        take_turn(connection, "changes")
        connection.execute(_INSERT, {**vars(change), "changed_at": instants.now()})

    before_commit(connection, append)


def end(connection: Connection) -> str:
    """The cursor after the last change."""
    last = connection.execute(select(changes).order_by(changes.c.position.desc()).limit(1)).first()
    return _cursor(last._asdict()) if last else _BEGINNING


def after(connection: Connection, cursor: str | None, limit: int) -> tuple[list[Record], str]:
    """The changes that follow the cursor, each with its own, and the cursor after them."""
    cursor = cursor or _BEGINNING
    position, _ = cursor_keys(cursor, int, str)
    query = select(changes).where(changes.c.position >= position).order_by(changes.c.position)
    found = connection.execute(query.limit(limit + bool(position))).mappings()
    rows = [{**row, "cursor": _cursor(dict(row))} for row in found]
    if cursor != _BEGINNING and not (rows and rows.pop(0)["cursor"] == cursor):
        raise ConflictError(
            "cursor_not_in_feed",
            "The feed has no such place: the cursor is another deployment's, or a backup from "
            "before it was restored. Take cursor=latest, and then fetch everything afresh.",
        )
    return rows, rows[-1]["cursor"] if rows else cursor


def _cursor(row: Mapping[str, Any]) -> str:
    """A restored store gives out positions again, and the time tells the two changes apart."""
    return encode_cursor(row["position"], f"{row['changed_at']:%y%m%d%H%M%S%f}")
