"""When all of a basket's markets are open."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta

from volcast import instants
from volcast.market.calendars import Session, get_calendar
from volcast.tickers.data import TickerSettings

Span = tuple[int, int]


def common_sessions(
    tickers: Sequence[TickerSettings], first: date, last: date
) -> dict[date, list[Session]]:
    """Each ticker's own session, on the dates that all their calendars have."""
    by_calendar = {
        name: {session.date: session for session in get_calendar(name).sessions(first, last)}
        for name in {ticker.calendar for ticker in tickers}
    }
    shared = set.intersection(*map(set, by_calendar.values()))
    return {day: [by_calendar[each.calendar][day] for each in tickers] for day in sorted(shared)}


def common_hours(sessions: Iterable[Session]) -> list[Span]:
    """The spells in which all the sessions trade, in UTC nanoseconds."""
    first, *others = {session.parts for session in sessions}
    spans = list(first)
    for parts in others:
        spans = [shared for part in parts for shared in within(spans, part)]
    return spans


def within(spans: Iterable[Span], bounds: Span) -> list[Span]:
    cut = ((max(start, bounds[0]), min(end, bounds[1])) for start, end in spans)
    return [(start, end) for start, end in cut if start < end]


def length(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


def upcoming(
    tickers: Sequence[TickerSettings], as_of: date, count: int
) -> dict[date, list[Session]]:
    """At least ``count`` common sessions after ``as_of``, even if there is only one a week."""
    return common_sessions(tickers, as_of + timedelta(1), as_of + timedelta(8 * count + 60))


def stale_after(tickers: Sequence[TickerSettings], as_of: date) -> datetime:
    """When the last market closes in the common session after ``as_of``."""
    following = next(iter(upcoming(tickers, as_of, 1).values()))
    return instants.from_nanoseconds(max(session.close for session in following))
