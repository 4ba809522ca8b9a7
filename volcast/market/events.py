"""Dated events, and the session or night in which a calendar has each of them."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from volcast.market.calendars import Calendar
from volcast.market.clock import DAY, MINUTE, Flags, Integers, day_number, day_of, get_zone

CORPORATE_ACTIONS = ("split", "dividend", "spin_off", "roll")
"""The kinds that adjust returns. Any other kind is a scheduled event."""
BEFORE_OPEN, AFTER_CLOSE = "before_open", "after_close"

_OTHER_NAMES = {
    **dict.fromkeys(("splits", "stock_split", "stock_splits"), "split"),
    **dict.fromkeys(("dividends", "cash_dividend", "div"), "dividend"),
    **dict.fromkeys(("spinoff", "spinoffs", "spin_offs"), "spin_off"),
    **dict.fromkeys(("rolls", "rollover"), "roll"),
}

# Longer than any closure that the calendars know, so that every event has a session on each side.
_MARGIN_DAYS = 60


@dataclass(frozen=True, slots=True)
class Event:
    symbol: str | None
    """``None`` for every ticker."""
    kind: str
    date: datetime.date
    time: str | None = None
    """``before_open``, ``after_close``, or a clock time as ``HH:MM``."""
    zone: str | None = None
    """Of a clock time. With none, the time is on the clock of each ticker's calendar."""
    value: float | None = None
    """New shares per old; cash per share; the share of value spun off; new price over old."""
    announced: datetime.date | None = None
    """No forecast knows of the event before this date."""

    @property
    def adjusts_returns(self) -> bool:
        return self.kind in CORPORATE_ACTIONS

    @property
    def key(self) -> tuple[str | None, str, datetime.date]:
        """An event replaces the one with the same key."""
        return self.symbol, self.kind, self.date


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a calendar has some events, in their order."""

    sessions: NDArray[np.datetime64]
    """The session whose close-to-close return holds the event."""
    night: Flags
    """Whether the event falls between the close before that session and its open."""


def kind_named(name: str) -> str:
    """In lower case, with ``_`` between its words: ``Spin-off`` is ``spin_off``."""
    kind = "_".join(re.findall(r"[^\s_/-]+", name.casefold()))
    return _OTHER_NAMES.get(kind, kind)


def events_of(symbol: str, events: Iterable[Event]) -> list[Event]:
    """Those that concern a ticker, by date. Its own stands in for the same one for all tickers."""
    concerning = [event for event in events if event.symbol in (None, symbol)]
    concerning.sort(key=lambda event: event.symbol is not None)
    found = {(event.date, event.kind): event for event in concerning}
    return [found[key] for key in sorted(found)]


def place_events(
    events: Sequence[Event], calendar: Calendar, traded: NDArray[np.datetime64] | None = None
) -> Placement:
    """The session of each event, and whether it is in the night before that session.

    An event belongs to the first session that closes after it. One with no time is in its date's
    trading hours, or, if it adjusts returns, in the night before. A break counts as trading hours,
    and a market that opens as it closes has no night.

    ``traded`` are dates known to be sessions: a daily file may have some that the calendar lacks.
    """
    if not events:
        return Placement(np.empty(0, "datetime64[D]"), np.empty(0, bool))
    dated = np.array([day_number(event.date) for event in events])
    first, last = int(dated.min()) - _MARGIN_DAYS, int(dated.max()) + _MARGIN_DAYS
    days, opens, closes = session_hours(calendar, first, last, traded)

    after_close = np.array([event.time == AFTER_CLOSE for event in events])
    in_hours = np.array([event.time is None and not event.adjusts_returns for event in events])
    rows = np.searchsorted(days, dated + after_close).clip(max=len(days) - 1)
    night = ~in_hours | (days[rows] != dated)

    timed, instants = _instants(events, dated, calendar)
    rows[timed] = np.searchsorted(closes, instants, "right").clip(max=len(days) - 1)
    night[timed] = instants < opens[rows[timed]]

    has_night = opens > np.concatenate([opens[:1] - 1, closes[:-1]])
    return Placement(days[rows].astype("datetime64[D]"), night & has_night[rows])


def session_hours(
    calendar: Calendar, first: int, last: int, traded: NDArray[np.datetime64] | None
) -> tuple[Integers, Integers, Integers]:
    """Days, opens and closes. A traded day that the calendar lacks has the regular hours."""
    listed = calendar.between(first, last)
    parts = [(listed.days, listed.opens, listed.closes)]
    if traded is not None:
        own = traded.astype("datetime64[D]").astype(np.int64)
        unlisted = own[(first <= own) & (own <= last) & ~np.isin(own, listed.days)]
        if len(unlisted):
            daily = replace(calendar.hours_on(day_of(unlisted[-1])), weekdays=tuple(range(7)))
            every = daily.schedule(first, last)
            rows = unlisted - first
            parts.append((unlisted, every.opens[rows], every.closes[rows]))
    days, opens, closes = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(days, kind="stable")
    return days[order], opens[order], closes[order]


@lru_cache(maxsize=24 * 60)
def _minutes(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:5])


def _instants(
    events: Sequence[Event], dated: Integers, calendar: Calendar
) -> tuple[list[int], Integers]:
    """The positions of the events that have a clock time, and those times in UTC."""
    by_zone: dict[str | None, dict[int, int]] = {}
    for row, event in enumerate(events):
        if event.time and event.time not in (BEFORE_OPEN, AFTER_CLOSE):
            by_zone.setdefault(event.zone, {})[row] = _minutes(event.time)
    rows: list[int] = []
    instants = [np.empty(0, np.int64)]
    for name, clocks in by_zone.items():
        walls = dated[list(clocks)] * DAY + np.array(list(clocks.values())) * MINUTE
        instants.append((get_zone(name) if name else calendar.zone).to_utc(walls))
        rows += clocks
    return rows, np.concatenate(instants)
