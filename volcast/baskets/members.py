"""What a basket reads of its members, and whether they can be measured together."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import isnan, log

from volcast import instants
from volcast.baskets import hours
from volcast.errors import ConflictError
from volcast.market.calendars import Session
from volcast.notices import some
from volcast.tickers.data import INTRADAY, SessionEntry, TickerData, TickerSettings
from volcast.tickers.fields import USED

_FIELDS = ("date", "status", "rv", "open", "close", "sampling_seconds", "jump_pvalue")
_SECOND = 10**9


@dataclass(frozen=True, slots=True)
class MemberSession:
    entry: SessionEntry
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


def check_members(members: Sequence[TickerData]) -> None:
    """Refuse tickers that cannot share a session. One that has no data yet is let in."""
    tickers = [member.settings for member in members]
    spans = {m.settings.symbol: span for m in members if (span := m.span())}
    if daily := [m.settings.symbol for m in members if m.span() and m.finest_bars() is None]:
        raise ConflictError(
            "needs_intraday_prices",
            f"Covariances come from ticks or bars, and there are only daily data for {some(daily)}."
            " Upload intraday prices, or leave these tickers out.",
            tickers=daily,
        )
    end = instants.now().date()
    if spans:
        start, late = max((first, symbol) for symbol, (first, _) in spans.items())
        end, early = min((last, symbol) for symbol, (_, last) in spans.items())
        if start > end:
            raise ConflictError(
                "no_overlap",
                f"The data of {early} end on {end}, and those of {late} start on {start}. Upload "
                "sessions that they share, or leave one out.",
            )
    year = hours.common_sessions(tickers, end - timedelta(366), end)
    if not any(map(hours.common_hours, year.values())):
        raise ConflictError(
            "no_overlap",
            f"The members' markets are never all open at once ({calendars_of(tickers)}), so "
            "their returns cannot be paired. Make a basket for each region.",
        )


def calendars_of(tickers: Sequence[TickerSettings]) -> str:
    grouped: dict[str, list[str]] = {}
    for ticker in tickers:
        grouped.setdefault(ticker.calendar, []).append(ticker.symbol)
    return "; ".join(f"{calendar}: {some(symbols)}" for calendar, symbols in grouped.items())


def joint_sessions(members: Sequence[TickerData], start: date = date.min) -> list[JointSession]:
    """From ``start``, or the day that the last member's data begin, to anyone's newest data."""
    spans = [span for member in members if (span := member.span())]
    if len(spans) < len(members):
        return []
    first, last = max(start, *(span[0] for span in spans)), max(span[1] for span in spans)
    if first > last:
        return []
    tickers = [member.settings for member in members]
    own = [_member_sessions(member, first) for member in members]
    found = []
    for day, scheduled in hours.common_sessions(tickers, first, last).items():
        sessions = [by_date.get(day) for by_date in own]
        lacking = _lacking(tickers, sessions)
        usable = [] if lacking else [session for session in sessions if session]
        found.append(JointSession(day, scheduled, usable, lacking))
    return found


def _member_sessions(member: TickerData, start: date) -> dict[date, MemberSession]:
    entries = {entry.date: entry for entry in member.sessions(start)}
    columns, located = member.measures(_FIELDS, start), member.jumps(start)
    ends: dict[date, list[int]] = {}
    for day, end in zip(located["date"].tolist(), located["time_ns"].tolist(), strict=True):
        ends.setdefault(day, []).append(end)
    found = {}
    rows = zip(*(columns[name].tolist() for name in _FIELDS), strict=True)
    for day, status, rv, opened, closed, seconds, pvalue in rows:
        jumps = [(end - int(seconds) * _SECOND, end) for end in ends.get(day, ())]
        tested = None if isnan(pvalue) else jumps
        found[day] = MemberSession(entries[day], status, rv, log(closed / opened), tested)
    return found


def _lacking(
    tickers: Sequence[TickerSettings], members: Sequence[MemberSession | None]
) -> str | None:
    causes: dict[str, list[str]] = {}
    for ticker, member in zip(tickers, members, strict=True):
        if member is None:
            cause = "no data"
        elif member.entry.source != INTRADAY:
            cause = "only daily data"
        elif member.status not in USED:
            cause = member.status.replace("_", " ")
        else:
            continue
        causes.setdefault(cause, []).append(ticker.symbol)
    return "; ".join(f"{cause}: {some(symbols)}" for cause, symbols in causes.items()) or None
