"""Where each session's cleaned prices, or its uploaded daily measures, lie in the archive."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import islice

from sqlalchemy import Connection, bindparam, delete, func, select

from app.store.bulk import insert_columns
from app.store.segments import Segment, SegmentReader
from app.store.tables.market_data import sessions
from volcast.market.closing import Closing
from volcast.tickers.data import INTRADAY, SessionEntry

_DATES_PER_STATEMENT = 5000
_ORDINARY = Closing()


@dataclass(frozen=True)
class StoredSession:
    date: date
    source: str
    """``intraday``, or the estimator of a daily file."""
    bar_seconds: int
    fault: str | None
    digest: str
    rows: Segment
    closing: Closing

    def entry(self, reader: SegmentReader) -> SessionEntry:
        facts = (self.date, self.source, self.bar_seconds, self.fault, self.rows.count)
        return SessionEntry(*facts, partial(reader.read, self.rows), self.digest, self.closing)


_OWN = sessions.c.ticker_id == bindparam("ticker")
_BETWEEN = select(
    *sessions.c["date", "source", "bar_seconds", "fault", "digest", "closing"],
    *sessions.c["file_key", "row_offset", "row_count"],
).where(_OWN, sessions.c.date.between(bindparam("start"), bindparam("end")))
_LAST_BEFORE = select(func.max(sessions.c.date)).where(_OWN, sessions.c.date < bindparam("day"))
_REMOVE = delete(sessions).where(_OWN, sessions.c.date.in_(bindparam("days")))


def between(
    connection: Connection, ticker_id: int, start: date, end: date = date.max
) -> dict[date, StoredSession]:
    found = connection.execute(_BETWEEN, {"ticker": ticker_id, "start": start, "end": end})
    return {
        day: StoredSession(day, source, bars, fault, digest, Segment(*rows), _closing(closing))
        for day, source, bars, fault, digest, closing, *rows in found
    }


def last_before(connection: Connection, ticker_id: int, day: date) -> date | None:
    return connection.scalar(_LAST_BEFORE, {"ticker": ticker_id, "day": day})


def finest_bars(connection: Connection, ticker_id: int) -> int | None:
    """The shortest bar in seconds, 0 for ticks, or ``None`` with no intraday prices."""
    intraday = (sessions.c.ticker_id == ticker_id) & (sessions.c.source == INTRADAY)
    return connection.scalar(select(func.min(sessions.c.bar_seconds)).where(intraday))


def apply(
    connection: Connection, ticker_id: int, changes: Mapping[date, StoredSession | None]
) -> None:
    """Replace the given sessions; ``None`` removes one."""
    days = iter(changes)
    while some := list(islice(days, _DATES_PER_STATEMENT)):
        connection.execute(_REMOVE, {"ticker": ticker_id, "days": some})
    kept = [session for session in changes.values() if session]
    columns = {
        name: [getattr(session, name) for session in kept]
        for name in ("date", "source", "bar_seconds", "fault", "digest")
    }
    columns["closing"] = [_as_text(session.closing) for session in kept]
    columns["file_key"] = [session.rows.key for session in kept]
    columns["row_offset"] = [session.rows.offset for session in kept]
    columns["row_count"] = [session.rows.count for session in kept]
    insert_columns(connection, sessions, columns, ticker_id=ticker_id)


def _as_text(closing: Closing) -> str | None:
    if closing == _ORDINARY:
        return None
    unusual = {k: value for k, value in vars(closing).items() if value != getattr(_ORDINARY, k)}
    return json.dumps(unusual)


def _closing(text: str | None) -> Closing:
    if text is None:
        return _ORDINARY
    facts = json.loads(text).items()
    return Closing(**{k: tuple(x) if isinstance(x, list) else x for k, x in facts})  # type: ignore[arg-type]
