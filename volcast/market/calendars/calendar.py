"""A calendar: the known sessions of a market, continued by its regular hours."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.calendars.hours import Hours
from volcast.market.calendars.schedule import Schedule, Session
from volcast.market.clock import Floats, Zone, day_number, day_of
from volcast.notices import Notice

KNOWN_YEARS = (date(1970, 1, 1), date(2060, 12, 31))
# Nanoseconds since 1970 overflow a little outside these.
_FIRST_DAY, _LAST_DAY = day_number(date(1700, 1, 1)), day_number(date(2250, 12, 31))


@dataclass(frozen=True, eq=False, repr=False)
class Calendar:
    """Immutable, and so safe to share between threads."""

    name: str
    sessions_per_year: int
    hours_on: Callable[[date], Hours]
    """The regular hours in force on a day."""
    build: Callable[[int, int], Schedule] | None = None
    """Lists an exchange's sessions between the ``known`` dates, when they are first needed."""
    known: tuple[date, date] = KNOWN_YEARS
    own_days: Mapping[date, Hours | None] = field(default_factory=dict)
    """The user's special sessions, and under ``None`` holidays."""

    def __repr__(self) -> str:
        return f"Calendar({self.name!r})"

    @cached_property
    def zone(self) -> Zone:
        return self.hours_on(self.known[1]).zone

    @property
    def timezone(self) -> str:
        return self.zone.name

    @cached_property
    def schedule(self) -> Schedule:
        """Every session of `KNOWN_YEARS`."""
        start, end = map(day_number, KNOWN_YEARS)
        if self.build:
            first, last = map(day_number, self.known)
            before, after = self._regular(start, first - 1), self._regular(last + 1, end)
            usual = Schedule.joined([before, self.build(first, last), after])
        else:
            usual = self._regular(start, end)
        own = {day_number(day): hours for day, hours in self.own_days.items()}
        special = [
            replace(hours, weekdays=(day_of(day).weekday(), *hours.weekdays)).schedule(day, day)
            for day, hours in own.items()
            if hours
        ]
        return Schedule.joined([usual.take(np.flatnonzero(~np.isin(usual.days, [*own]))), *special])

    def sessions(self, first: date, last: date) -> list[Session]:
        """The sessions from ``first`` to ``last``."""
        return self.between(day_number(first), day_number(last)).sessions()

    def session(self, day: date) -> Session | None:
        """The session dated ``day``, or None if the market is closed."""
        if day not in self._looked_up:
            self._looked_up[day] = next(iter(self.sessions(day, day)), None)
        return self._looked_up[day]

    @cached_property
    def _looked_up(self) -> dict[date, Session | None]:
        """Every ticker of a market asks for the same days."""
        return {}

    def session_of_data(self, day: date) -> Session:
        """The session of stored prices, even if their day has since turned out to be a holiday."""
        return self.session(day) or self._regular(day_number(day), day_number(day)).sessions()[0]

    def following(self, day: date, count: int) -> list[Session]:
        """The next ``count`` sessions after ``day``."""
        return self.after(day, count).sessions()

    def after(self, day: date, count: int) -> Schedule:
        """The sessions `following` a day, as arrays."""
        start, days = day_number(day) + 1, 2 * count + 7
        while len(found := self.between(start, start + days)) < count:
            days *= 2
        return Schedule(found.days[:count], found.marks[:, :count])

    def lengths(self, first: date, last: date) -> tuple[NDArray[np.datetime64], Floats]:
        """The dates and the seconds of trading of `sessions`, without an object for each."""
        schedule = self.between(day_number(first), day_number(last))
        return schedule.days.astype("datetime64[D]"), schedule.seconds

    def assumed(self, first: date, last: date) -> list[Notice]:
        """A warning if the period reaches a year whose holidays neither library nor user gave."""
        start, end = self.known
        reached = {
            *(range(first.year, min(last, start).year + 1) if first < start else ()),
            *(range(max(first, end).year, last.year + 1) if last > end else ()),
        }
        reached = {y for y in reached if date(y, 1, 1) < start or date(y, 12, 31) > end}
        years = sorted(reached - {day.year for day, hours in self.own_days.items() if not hours})
        if not years:
            return []
        named = str(years[0]) if len(years) == 1 else f"{years[0]} to {years[-1]}"
        detail = (
            f"The holidays of {self.name} in {named} are not known, so every regular weekday is "
            "taken for a full session. Give the ticker all that year's `holidays`, or upgrade "
            "exchange_calendars."
        )
        return [Notice("assumed_calendar", detail)]

    def between(self, first: int, last: int) -> Schedule:
        """The `sessions` from one day number to another, as arrays."""
        if first < _FIRST_DAY or last > _LAST_DAY:
            raise InputError(
                "date_out_of_range", "Calendars run from 1700 to 2250; give a date in those years."
            )
        start, end = map(day_number, KNOWN_YEARS)
        inside = self.schedule.between(first, last)
        if start <= first and last <= end:
            return inside
        before = self._regular(first, min(last, start - 1))
        return Schedule.joined([before, inside, self._regular(max(first, end + 1), last)])

    def _regular(self, first: int, last: int) -> Schedule:
        closed = [day_number(day) for day, hours in self.own_days.items() if not hours]
        return self.hours_on(day_of(first)).schedule(first, last, closed)
