"""A calendar: the known sessions of a market, continued by its regular hours."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.calendars.hours import Hours
from volcast.market.calendars.schedule import Schedule, Session
from volcast.market.clock import Floats, day_number, day_of

KNOWN_YEARS = (date(1970, 1, 1), date(2060, 12, 31))
# Nanoseconds since 1970 overflow a little outside these.
_FIRST_DAY, _LAST_DAY = day_number(date(1700, 1, 1)), day_number(date(2250, 12, 31))


class Calendar:
    """Immutable, and so safe to share between threads.

    ``hours_on`` gives the regular hours in force on a day. ``build`` lists the sessions between
    the two ``known`` dates, and runs when they are first needed.
    """

    def __init__(
        self,
        name: str,
        sessions_per_year: int,
        hours_on: Callable[[date], Hours],
        build: Callable[[int, int], Schedule],
        known: tuple[date, date] = KNOWN_YEARS,
    ) -> None:
        self.name = name
        self.sessions_per_year = sessions_per_year
        self.hours_on = hours_on
        self.known = known
        self.zone = hours_on(known[1]).zone
        self.timezone = self.zone.name
        self._build = build

    def __repr__(self) -> str:
        return f"Calendar({self.name!r})"

    @cached_property
    def schedule(self) -> Schedule:
        """Every session of the known years."""
        return self._build(*map(day_number, self.known))

    def sessions(self, first: date, last: date) -> list[Session]:
        """The sessions from ``first`` to ``last``; those outside the known years are assumed."""
        return self._between(day_number(first), day_number(last))

    def session(self, day: date) -> Session | None:
        """The session dated ``day``, or None if the market is closed."""
        return next(iter(self.sessions(day, day)), None)

    def following(self, day: date, count: int) -> list[Session]:
        """The next ``count`` sessions after ``day``."""
        found: list[Session] = []
        start = day_number(day) + 1
        while len(found) < count:
            end = start + 2 * (count - len(found)) + 7
            found += self._between(start, end)
            start = end + 1
        return found[:count]

    def lengths(self, first: date, last: date) -> tuple[NDArray[np.datetime64], Floats]:
        """The dates and the seconds of trading of `sessions`, without an object for each."""
        parts = self.stretches(day_number(first), day_number(last))
        days = np.concatenate([part.days for part in parts]).astype("datetime64[D]")
        return days, np.concatenate([part.seconds for part in parts])

    def stretches(self, first_day: int, last_day: int) -> list[Schedule]:
        """The `sessions` between two day numbers as arrays, in up to three parts."""
        return [schedule for schedule, _ in self._schedules(first_day, last_day)]

    def _between(self, first: int, last: int) -> list[Session]:
        parts = self._schedules(first, last)
        return [each for part, assumed in parts for each in part.sessions(assumed=assumed)]

    def _schedules(self, first: int, last: int) -> Iterator[tuple[Schedule, bool]]:
        """The stretches before, in and after the known years, each with whether it is assumed."""
        if first < _FIRST_DAY or last > _LAST_DAY:
            raise InputError(
                "date_out_of_range", "Calendars run from 1700 to 2250; give a date in those years."
            )
        first_known, last_known = map(day_number, self.known)
        if first < first_known and first <= last:
            yield self._assumed(first, min(last, first_known - 1)), True
        yield self.schedule.between(first, last), False
        if last > last_known and first <= last:
            yield self._assumed(max(first, last_known + 1), last), True

    def _assumed(self, first: int, last: int) -> Schedule:
        return self.hours_on(day_of(first)).schedule(first, last)
