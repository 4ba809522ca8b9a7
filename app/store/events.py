"""Events, revision by revision, and the tickers that have yet to take a revision in."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from itertools import islice

from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    bindparam,
    cast,
    exists,
    func,
    insert,
    or_,
    select,
    update,
)

from app.store.jobs import ALL_TICKERS, UNFINISHED
from app.store.paging import Page, PageRequest, Record, select_page
from app.store.tables.events import events
from app.store.tables.jobs import jobs
from app.store.tables.market_data import tickers
from volcast.market.events import Event, events_of

_FIELDS = ("symbol", "kind", "date", "time", "timezone", "value", "announced")
_SELECT = select(*(events.c[name] for name in _FIELDS))
_IN_FORCE = events.c.removed_in.is_(None)
_IDS_A_QUERY = 5000
_LATEST = select(
    *(select(func.max(c)).scalar_subquery() for c in events.c["added_in", "removed_in"])
)
_AT_REVISION = _SELECT.where(
    events.c.added_in <= bindparam("revision"),
    or_(_IN_FORCE, events.c.removed_in > bindparam("revision")),
)
_FOR_ALL = _AT_REVISION.where(events.c.symbol.is_(None))
_OF_ONE = _AT_REVISION.where(events.c.symbol == bindparam("symbol"))


@dataclass(frozen=True)
class Selection:
    """Of the events in force. What is ``None`` leaves nothing out."""

    id: str | None = None
    symbol: str | None = None
    """``*`` selects the events that are for all tickers."""
    kind: str | None = None
    start: date | None = None
    end: date | None = None

    def conditions(self) -> list[ColumnElement[bool]]:
        symbol = None if self.symbol == ALL_TICKERS else self.symbol
        asked = (
            (self.id, events.c.id == self.id),
            (self.symbol, events.c.symbol == symbol),
            (self.kind, events.c.kind == self.kind),
            (self.start, events.c.date >= (self.start or date.min)),
            (self.end, events.c.date <= (self.end or date.max)),
        )
        return [_IN_FORCE, *(condition for given, condition in asked if given is not None)]


def id_of(event: Event) -> str:
    """Made from the key, so an event keeps the id of the one that it replaces."""
    text = f"{event.symbol or ALL_TICKERS},{event.kind},{event.date}"
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def record(event: Event) -> Record:
    values = (getattr(event, field.name) for field in fields(Event))
    return {"id": id_of(event), **dict(zip(_FIELDS, values, strict=True))}


def latest_revision(connection: Connection) -> int:
    return max(revision or 0 for revision in connection.execute(_LATEST).one())


def of_ticker(connection: Connection, symbol: str, revision: int) -> list[Event]:
    """Its own and those for all tickers, as they stood at the revision."""
    # A revision never changes, so the connection keeps what every ticker would read alike.
    known, shared = connection.info.get("events_for_all", (None, []))
    if known != revision:
        shared = [Event(*row) for row in connection.execute(_FOR_ALL, {"revision": revision})]
        connection.info["events_for_all"] = revision, shared
    own = connection.execute(_OF_ONE, {"revision": revision, "symbol": symbol}).all()
    return events_of(symbol, [*shared, *(Event(*row) for row in own)])


def selected(connection: Connection, selection: Selection) -> list[Event]:
    return [Event(*row) for row in connection.execute(_SELECT.where(*selection.conditions()))]


def with_keys_of(connection: Connection, given: Iterable[Event]) -> list[Event]:
    """The events in force that these would replace."""
    return [
        Event(*row)
        for ids in _batches(given)
        for row in connection.execute(_SELECT.where(_IN_FORCE, events.c.id.in_(ids)))
    ]


def page(connection: Connection, selection: Selection, request: PageRequest) -> Page:
    """By date, symbol and kind."""
    query = select(events.c.id, *_SELECT.selected_columns).where(*selection.conditions())
    symbol = func.coalesce(events.c.symbol, "")
    order = cast(events.c.date, Text) + "," + symbol + "," + events.c.kind
    return select_page(connection, query, order, request)


def revise(
    connection: Connection, added: Sequence[Event], removed: Collection[Event], now: datetime
) -> None:
    """Make the next revision. The caller must be the only writer of events."""
    revision = latest_revision(connection) + 1
    for ids in _batches(removed):
        going = update(events).where(_IN_FORCE, events.c.id.in_(ids))
        connection.execute(going.values(removed_in=revision))
    if rows := [{**record(event), "added_in": revision, "created_at": now} for event in added]:
        connection.execute(insert(events), rows)


def tickers_behind(connection: Connection, *, idle_only: bool = False) -> list[str]:
    """Those whose events have changed since their revision; if idle, no job is about to write."""
    known = tickers.c.events_revision
    changed = or_(events.c.added_in > known, events.c.removed_in > known)
    for_all = _last_revision_for_all(connection)
    own = exists().where(events.c.symbol == tickers.c.symbol, changed)
    query = select(tickers.c.symbol).where(
        known < latest_revision(connection), or_(known < for_all, own)
    )
    if idle_only:
        writing = select(jobs.c.lane).where(jobs.c.writes, jobs.c.state.in_(UNFINISHED))
        query = query.where(
            tickers.c.symbol.not_in(writing.where(jobs.c.lane.is_not(None))),
            ~writing.where(jobs.c.lane == ALL_TICKERS).exists(),
        )
    return sorted(connection.scalars(query))


def _last_revision_for_all(connection: Connection) -> int:
    last = func.max(func.coalesce(events.c.removed_in, events.c.added_in))
    return connection.scalar(select(last).where(events.c.symbol.is_(None))) or 0


def _batches(given: Iterable[Event]) -> Iterable[list[str]]:
    ids = map(id_of, given)
    while batch := list(islice(ids, _IDS_A_QUERY)):
        yield batch
