"""What a basket reads of its members, all from one snapshot of the database."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import isnan, log

from sqlalchemy import Connection

from app.services.baskets import hours
from app.services.baskets.members import some
from app.services.measures.options import DEFAULT_OPTIONS, options_key
from app.store import measures, sessions
from app.store.sessions import INTRADAY, StoredSession
from app.store.tickers import Ticker
from volcast.market.calendars import Session

_FIELDS = ("date", "status", "rv", "open", "close", "sampling_seconds", "jump_pvalue")
_SECOND = 10**9


@dataclass(frozen=True, slots=True)
class MemberSession:
    stored: StoredSession
    status: str
    rv: float
    open_to_close: float
    jumps: list[hours.Span] | None
    """The intervals in which its own test located a jump; None if it was not tested."""


@dataclass(frozen=True)
class JointSession:
    """A date that every member's calendar has. The sequences are in the members' order."""

    date: date
    scheduled: Sequence[Session]
    members: Sequence[MemberSession]
    """Empty if ``lacking``."""
    lacking: str | None
    """Which members have no usable prices, and why."""


def joint_sessions(
    connection: Connection, tickers: Sequence[Ticker], start: date
) -> list[JointSession]:
    """From ``start``, or the day that the last member's data begin, to anyone's newest data."""
    if not all(ticker.sessions for ticker in tickers):
        return []
    first = max(start, *(ticker.first_session or start for ticker in tickers))
    last = max(ticker.last_session or first for ticker in tickers)
    if first > last:
        return []
    own = [_member_sessions(connection, ticker, first) for ticker in tickers]
    found = []
    for day, scheduled in hours.common_sessions(tickers, first, last).items():
        members = [by_date.get(day) for by_date in own]
        lacking = _lacking(tickers, members)
        usable = [] if lacking else [member for member in members if member]
        found.append(JointSession(day, scheduled, usable, lacking))
    return found


def _member_sessions(
    connection: Connection, ticker: Ticker, start: date
) -> dict[date, MemberSession]:
    default = measures.find_set(connection, ticker.id, options_key(DEFAULT_OPTIONS))
    assert default is not None
    stored = sessions.between(connection, ticker.id, start)
    columns = measures.columns(connection, default.id, _FIELDS, start=start)
    ends: dict[date, list[int]] = {}
    for jump in measures.jumps(connection, default.id, start, None):
        ends.setdefault(jump["date"], []).append(jump["time_ns"])
    found = {}
    rows = zip(*(columns[name].tolist() for name in _FIELDS), strict=True)
    for day, status, rv, opened, closed, seconds, pvalue in rows:
        jumps = [(end - int(seconds) * _SECOND, end) for end in ends.get(day, ())]
        tested = None if isnan(pvalue) else jumps
        found[day] = MemberSession(stored[day], status, rv, log(closed / opened), tested)
    return found


def _lacking(tickers: Sequence[Ticker], members: Sequence[MemberSession | None]) -> str | None:
    causes: dict[str, list[str]] = {}
    for ticker, member in zip(tickers, members, strict=True):
        if member is None:
            cause = "no data"
        elif member.stored.source != INTRADAY:
            cause = "only daily data"
        elif member.status not in measures.USED:
            cause = member.status.replace("_", " ")
        else:
            continue
        causes.setdefault(cause, []).append(ticker.symbol)
    return "; ".join(f"{cause}: {some(symbols)}" for cause, symbols in causes.items()) or None
