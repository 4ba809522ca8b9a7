"""Uploads, the pieces of sessions that they hold, and their extra series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from functools import cache
from typing import Any

from sqlalchemy import (
    Connection,
    Select,
    and_,
    bindparam,
    delete,
    exists,
    insert,
    select,
    update,
)

from app.store.bulk import insert_columns
from app.store.paging import Page, PageRequest, select_page
from app.store.segments import Segment
from app.store.tables.market_data import pieces, series_values, tickers, uploads
from volcast.tickers.data import ExtraSeries


@dataclass(frozen=True)
class Upload:
    id: str
    job_id: str
    mode: str
    options: Mapping[str, Any]
    file_key: str
    file_name: str | None
    file_bytes: int
    sha256: str
    created_at: datetime
    symbol: str | None = None
    """This ticker's symbol in a file that was split between tickers."""
    state: str = "active"
    """``active``, ``withdrawn``, or ``replaced`` by the upload ``replaced_by``."""
    replaced_by: str | None = None
    # What reading the file found. Another calendar means reading it again.
    calendar: str = ""
    kind: str = ""
    bar_seconds: int = 0
    stamp: str | None = None
    """With ``bar_seconds``, set only if the bars showed both or the user gave them."""
    estimator: str | None = None
    rows_key: str | None = None
    report: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class StoredPiece:
    upload_id: str
    date: date
    kind: str
    bar_seconds: int
    estimator: str | None
    first: int
    last: int
    rows: Segment
    received: datetime


@dataclass(frozen=True)
class InForce:
    """Which of a ticker's stored uploads count, once a pending change is made."""

    ticker_id: int
    none: bool = False
    withdrawing: str | None = None
    only: str | None = None

    def rows(self, connection: Connection, query: Select[Any], **values: Any) -> Sequence[Any]:
        """Those of a query on the uploads that count, given the values that it binds."""
        if self.none:
            return []
        query = _among(query, bool(self.only), bool(self.withdrawing))
        chosen = {"ticker": self.ticker_id, "only": self.only, "withdrawing": self.withdrawing}
        return connection.execute(query, chosen | values).all()


@cache
def _among(query: Select[Any], only: bool, withdrawing: bool) -> Select[Any]:
    counts = uploads.c.id == bindparam("only") if only else uploads.c.state == "active"
    if withdrawing:
        gone = bindparam("withdrawing", type_=uploads.c.id.type)
        counts = (counts & (uploads.c.id != gone)) | (uploads.c.replaced_by == gone)
    return query.where(uploads.c.ticker_id == bindparam("ticker"), counts)


_SELECT = select(*(uploads.c[field.name] for field in fields(Upload)))
_OLDEST_FIRST = _SELECT.order_by(uploads.c.sequence)
_NEWEST = _SELECT.order_by(uploads.c.sequence.desc()).limit(1)
_NEWEST_BY = {
    name: _NEWEST.where(uploads.c[name] == bindparam(name)) for name in ("sha256", "kind")
}
_NEWEST_SURE = _NEWEST.where(uploads.c.stamp.is_not(None))
_PIECES = (
    select(
        *pieces.c["upload_id", "date"],
        uploads.c.kind,
        pieces.c.bar_seconds,
        uploads.c.estimator,
        *pieces.c["first_stamp", "last_stamp"],
        uploads.c.created_at,
        uploads.c.rows_key,
        *pieces.c["row_offset", "row_count"],
    )
    .join_from(pieces, uploads)
    .where(pieces.c.ticker_id == bindparam("ticker"), pieces.c.date >= bindparam("start"))
    .order_by(uploads.c.sequence)
)
_SERIES = (
    select(*series_values.c["name", "date", "value"])
    .join_from(series_values, uploads)
    .where(series_values.c.ticker_id == bindparam("ticker"))
    .where(series_values.c.date >= bindparam("start"))
    .order_by(uploads.c.sequence)
)
_EXISTS = select(uploads.c.id).where(uploads.c.id == bindparam("id"))
_INSERT = insert(uploads)


def get(connection: Connection, upload_id: str) -> tuple[str, Upload] | None:
    """The upload, after its ticker's symbol."""
    query = _SELECT.add_columns(tickers.c.symbol).join_from(uploads, tickers)
    row = connection.execute(query.where(uploads.c.id == upload_id)).first()
    return (row[-1], Upload(*row[:-1])) if row else None


def in_force(connection: Connection, which: InForce) -> list[Upload]:
    """Oldest first."""
    return [Upload(*row) for row in which.rows(connection, _OLDEST_FIRST)]


def latest(connection: Connection, which: InForce, **equal: str) -> Upload | None:
    """Perhaps with one ``sha256`` or ``kind``."""
    (query,) = [_NEWEST_BY[name] for name in equal] or [_NEWEST]
    return next((Upload(*row) for row in which.rows(connection, query, **equal)), None)


def latest_bars(connection: Connection, which: InForce) -> Upload | None:
    """The newest upload whose bars' length and stamp side are known for sure."""
    return next((Upload(*row) for row in which.rows(connection, _NEWEST_SURE)), None)


def any_made_by_job(connection: Connection, job_id: str) -> bool:
    return bool(connection.scalar(select(exists().where(uploads.c.job_id == job_id))))


def reports_of_job(connection: Connection, job_id: str, symbols: Sequence[str]) -> dict[str, Any]:
    """Of those symbols of a split file that are stored."""
    query = select(*uploads.c["symbol", "report"]).filter_by(job_id=job_id)
    return dict(connection.execute(query.where(uploads.c.symbol.in_(symbols))).all())


def page(connection: Connection, ticker_id: int, request: PageRequest) -> Page:
    query = _SELECT.where(uploads.c.ticker_id == ticker_id)
    return select_page(connection, query, uploads.c.sequence, request)


def dates(connection: Connection, upload_id: str) -> list[date]:
    return list(connection.scalars(select(pieces.c.date).where(pieces.c.upload_id == upload_id)))


def pieces_since(
    connection: Connection, which: InForce, start: date
) -> dict[date, list[StoredPiece]]:
    """Each session's pieces, the oldest upload's first."""
    found: dict[date, list[StoredPiece]] = {}
    held = which.rows(connection, _PIECES, start=start)
    for upload_id, day, kind, bars, estimator, first, last, at, *rows in held:
        piece = StoredPiece(upload_id, day, kind, bars, estimator, first, last, Segment(*rows), at)
        found.setdefault(day, []).append(piece)
    return found


def series_since(connection: Connection, which: InForce, start: date) -> ExtraSeries:
    """Each extra series by date; the newest upload's value stands."""
    found: ExtraSeries = {}
    for name, day, value in which.rows(connection, _SERIES, start=start):
        found.setdefault(name, {})[day] = value
    return found


def save(
    connection: Connection,
    ticker_id: int,
    upload: Upload,
    held: Sequence[StoredPiece],
    series: ExtraSeries,
) -> None:
    """Store a new upload, or what an existing one holds now that it was read again."""
    if connection.scalar(_EXISTS, {"id": upload.id}):
        found = {name: value for name, value in vars(upload).items() if name != "id"}
        connection.execute(update(uploads).where(uploads.c.id == upload.id), found)
        for table in (pieces, series_values):
            connection.execute(delete(table).where(table.c.upload_id == upload.id))
    else:
        connection.execute(_INSERT, {**vars(upload), "ticker_id": ticker_id})
    columns = {
        "date": [piece.date for piece in held],
        "bar_seconds": [piece.bar_seconds for piece in held],
        "first_stamp": [piece.first for piece in held],
        "last_stamp": [piece.last for piece in held],
        "row_offset": [piece.rows.offset for piece in held],
        "row_count": [piece.rows.count for piece in held],
    }
    owners = {"upload_id": upload.id, "ticker_id": ticker_id}
    insert_columns(connection, pieces, columns, **owners)
    for name, values in series.items():
        by_date = {"date": list(values), "value": list(values.values())}
        insert_columns(connection, series_values, by_date, name=name, **owners)


def replace_all(connection: Connection, ticker_id: int, upload_id: str) -> None:
    others = and_(
        uploads.c.ticker_id == ticker_id, uploads.c.state == "active", uploads.c.id != upload_id
    )
    connection.execute(
        update(uploads).where(others), {"state": "replaced", "replaced_by": upload_id}
    )


def withdraw(connection: Connection, upload: Upload) -> None:
    """What the upload had replaced takes over its state, whether active or itself replaced."""
    connection.execute(
        update(uploads).where(uploads.c.replaced_by == upload.id),
        {"state": upload.state, "replaced_by": upload.replaced_by},
    )
    connection.execute(
        update(uploads).where(uploads.c.id == upload.id),
        {"state": "withdrawn", "replaced_by": None},
    )
