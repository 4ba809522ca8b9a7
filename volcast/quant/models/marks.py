"""What is scheduled for each session: its weekday, the calendar's oddities, and events."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from volcast.quant.arrays import Dates, Flags, Integers, among
from volcast.quant.models.history import History, ScheduledEvents
from volcast.quant.models.specification import LONGEST_HORIZON
from volcast.quant.models.terms import MONTH
from volcast.quant.models.windows import fading_sum, positive_median

Part = Literal["hours", "night"]

POOLED_KINDS = ("earnings", "fomc", "cpi", "payrolls")
"""The kinds of event with pooled reactions of their own. Any other starts from ``other``'s."""

# What an event can stir: a part of a session, counted from the event's own, and by the event's
# timing the pooled reaction to start from. With no time it may come before the open or after the
# close, so both sessions start as if they held it.
_REACH: dict[tuple[Part, int], dict[str, str]] = {
    ("hours", 0): {"night": "hours", "hours": "hours", "untimed": "hours"},
    ("hours", 1): {"night": "day_after", "hours": "day_after", "untimed": "hours"},
    ("hours", -1): {"night": "eve"},
    ("night", 0): {"night": "night", "untimed": "night"},
    ("night", 1): {"hours": "night_after", "untimed": "night"},
}
_HALF_DAY = 0.85
_CALENDAR_MEMORY = 300
# As a month, a weekday (Monday is 0), and the first day of the month that it can fall on.
_US_HOLIDAYS = ((1, 0, 15), (2, 0, 15), (5, 0, 25), (9, 0, 1), (11, 3, 22))


@dataclass(frozen=True)
class Mark:
    """Sessions that have one thing in common, and so share one multiplier of their variance."""

    name: str
    """The pooled reaction that it starts from."""
    places: Integers
    """Positions in the `Agenda`'s days."""
    events: Integers | None = None
    """For each place, the position of its event among the history's."""


class Agenda:
    """The calendar's sessions, past and coming, together with any other dates that have data."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._scheduled, self._lengths = history.schedule(LONGEST_HORIZON)
        strays = history.dates[~among(history.dates, self._scheduled)]
        self.days = np.sort(np.concatenate([self._scheduled, strays]), kind="stable")
        self.rows = np.searchsorted(self.days, history.dates)
        """The place of each of the history's sessions."""
        self._places = np.searchsorted(self.days, self._scheduled)
        self._next = np.searchsorted(self._scheduled, history.dates, side="right")
        self._groups = list(_groups(history.events))
        # A session is taken for the one that was forecast on its eve, which differs if some are
        # missing. So a feed that always lacks weekends or half days learns what follows their eves.
        following = self.coming(range(len(history)), 1)[:, 0]
        self.expected = np.minimum(self.rows, np.concatenate([self.rows[:1], following[:-1]]))
        self.fits = _fits_calendar(history)
        """At each close, whether the dates have lately followed the calendar."""
        months = history.dates.astype("datetime64[M]")
        opens_month = np.concatenate([[True], months[1:] != months[:-1]])
        self.month_starts = np.flatnonzero(opens_month)
        self.months = opens_month.cumsum() - 1
        """For each session, the position of its month among the `month_starts`."""
        closed = np.busday_count(self._scheduled[:-1], self._scheduled[1:]) > 1
        self._reopening = self._places[1:][closed]

    def coming(self, origins: range, sessions: int) -> Integers:
        """The places (origins, sessions) of the sessions that the calendar expects next."""
        ahead = self._next[origins.start : origins.stop, None] + np.arange(sessions)
        return self._places.take(ahead, mode="clip")

    def rhythm(self, part: Part) -> list[Mark]:
        """The marks that dates alone give."""
        if part == "night":
            long, after = np.diff(self._scheduled) > np.timedelta64(1, "D"), self._places[1:]
            return [Mark("weeknight", after[~long]), Mark("weekend_night", after[long])]
        weekday = _weekday(self.days)
        week = [_flagged("weekday" if day < 5 else "weekend", weekday == day) for day in range(7)]
        return [*week, _flagged("year_end", _at_year_end(self.days))]

    def oddities(self, part: Part) -> list[Mark]:
        """The marks that hold only where the calendar `fits`."""
        if part == "night":
            return [Mark("holiday_night", self._reopening)]
        short = self._lengths < _HALF_DAY * positive_median(self._lengths, MONTH)
        return [
            Mark("after_holiday", self._reopening),
            Mark("half_day", self._places[short]),
            Mark("us_holiday", self._places[_on_us_holiday(self._scheduled) & ~short]),
        ]

    def event_marks(self, part: Part, names: Container[str]) -> list[Mark]:
        """Events' own sessions first, so that a neighbour is credited only with what is left."""
        marks = []
        for (stirred, offset), roles in _REACH.items():
            if stirred != part or not self._groups:
                continue
            places = self._beside(self.history.events.sessions, offset)
            for kind, timing, members in self._groups:
                if timing in roles and (name := f"{kind} {roles[timing]}") in names:
                    inside = members[places[members] >= 0]
                    distinct, first = np.unique(places[inside], return_index=True)
                    marks.append(Mark(name, distinct, inside[first]))
        return marks

    def _beside(self, sessions: Dates, offset: int) -> Integers:
        """The places of the sessions, or of the calendar's just after or before; -1 for none."""
        if offset == 0:
            places = np.minimum(np.searchsorted(self.days, sessions), len(self.days) - 1)
            return np.where(self.days[places] == sessions, places, -1)
        found = np.searchsorted(self._scheduled, sessions, side="right" if offset > 0 else "left")
        return np.concatenate([[-1], self._places, [-1]])[found + (offset > 0)]


def _groups(events: ScheduledEvents) -> Iterator[tuple[str, str, Integers]]:
    """The events of one kind and timing, in an order that no later event can change.

    One that was announced after its session was a surprise like any other, and marks nothing.
    """
    timings = np.where(events.night, "night", np.where(events.timed, "hours", "untimed")).tolist()
    kinds = [kind.lower() for kind in events.kinds.tolist()]
    scheduled = (events.announced <= events.sessions).tolist()
    members: dict[tuple[int, str, str], list[int]] = {}
    for number in np.argsort(events.announced, kind="stable").tolist():
        if scheduled[number]:
            kind = kinds[number]
            rank = POOLED_KINDS.index(kind) if kind in POOLED_KINDS else len(POOLED_KINDS)
            members.setdefault((rank, kind, timings[number]), []).append(number)
    for (_, kind, timing), numbers in sorted(members.items()):
        yield kind if kind in POOLED_KINDS else "other", timing, np.array(numbers)


def _fits_calendar(history: History) -> Flags:
    if history.session_lengths is None:
        return np.zeros(len(history), dtype=np.bool_)
    strays = np.where(np.isnan(history.session_lengths), 1.0, 0.0)
    return fading_sum(strays, 1.0, _CALENDAR_MEMORY) == 0


def _flagged(name: str, flags: Flags) -> Mark:
    return Mark(name, np.flatnonzero(flags))


def _weekday(dates: Dates) -> Integers:
    return (dates.astype(np.int64) + 3) % 7  # 1970-01-01 was a Thursday


def _at_year_end(dates: Dates) -> Flags:
    """From 22 December to 1 January, when most markets are quiet."""
    moved = dates + np.timedelta64(10, "D")
    return (moved - moved.astype("datetime64[Y]")).astype(np.int64) <= 10


def _on_us_holiday(dates: Dates) -> Flags:
    """Markets that stay open while New York is shut are mostly quiet."""
    months = dates.astype("datetime64[M]")
    month, day = months.astype(np.int64) % 12 + 1, (dates - months).astype(np.int64) + 1
    found, weekdays = (month == 7) & (day == 4), _weekday(dates)
    for its_month, weekday, first in _US_HOLIDAYS:
        found |= (month == its_month) & (weekdays == weekday) & (first <= day) & (day < first + 7)
    return found
