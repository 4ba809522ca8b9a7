"""Regular weekly hours, and their spelling as one string."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volcast.errors import InputError
from volcast.market.calendars.schedule import Schedule
from volcast.market.clock import DAY, HOUR, MINUTE, Zone, get_zone, weekdays_of

_DAY_MINUTES = 24 * 60
_DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_CLOCK = r"\d\d?:\d\d"
_SPAN = rf"{_CLOCK} ?- ?{_CLOCK}"
SPANS = rf"{_SPAN}(?: ?, ?{_SPAN})*"
_HOURS = re.compile(rf"({SPANS}) (\S+)(?: (.+))?")
# The week of the markets that open on Sunday evening begins no earlier than this, in UTC.
_EARLIEST_SUNDAY_OPEN = 20 * HOUR
_ANY_DAY = 20_000 * DAY


@dataclass(frozen=True)
class Hours:
    """The same hours on each of some weekdays, with no holidays."""

    zone: Zone
    marks: tuple[int, ...]
    """The open, the start and end of each break, and the close, in minutes after the midnight
    that starts the session's date. An open on the evening before is negative."""
    weekdays: tuple[int, ...]
    """The weekdays of the sessions' dates; Monday is 0."""

    def schedule(self, first_day: int, last_day: int, holidays: Sequence[int] = ()) -> Schedule:
        """The sessions, with no night session after any of the ``holidays``."""
        days = np.arange(first_day, last_day + 1)
        days = days[np.isin(weekdays_of(days), self.weekdays)]
        walls = np.array(self.marks)[:, None] * MINUTE + days * DAY
        if night := self._night_marks():
            closed = [
                next(n for n in range(7) if (d - n - 1) % 7 in self.weekdays) for d in range(7)
            ]
            skipped = np.array(closed)[weekdays_of(days)]
            walls[:night] -= skipped * DAY
            by_day = walls.take(np.arange(len(walls)) + night, axis=0, mode="clip")
            walls = np.where(np.isin(days - skipped - 1, holidays), by_day, walls)
        return Schedule(days, self.zone.to_utc(walls.ravel()).reshape(walls.shape))

    def _night_marks(self) -> int:
        """How many marks are a night session's, which is held on the trading day before.

        Monday's night in Shanghai, Osaka or Moscow is on Friday, but Chicago's is on Sunday.
        """
        opens = self.zone.to_utc(np.array([self.marks[0] * MINUTE + _ANY_DAY]))[0] - _ANY_DAY
        if len(self.marks) == 2 or self.marks[0] >= 0 or opens + DAY >= _EARLIEST_SUNDAY_OPEN:
            return 0
        # The day's trading begins with the first stretch after five in the morning.
        return next((n for n in range(2, len(self.marks), 2) if self.marks[n] >= 5 * 60), 0)

    def __str__(self) -> str:
        clocks = [_clock(mark) for mark in self.marks]
        spans = ",".join(f"{clocks[i]}-{clocks[i + 1]}" for i in range(0, len(clocks), 2))
        return f"{spans} {self.zone.name} {_spell_weekdays(self.weekdays)}"


def parse_hours(text: str) -> Hours:
    """Read ``09:00-11:30,12:30-15:00 Asia/Tokyo Mon-Fri``; breaks and weekdays are optional."""
    match = _HOURS.fullmatch(" ".join(text.split()))
    if not match:
        raise _invalid(text, "they do not follow the pattern")
    spans, zone, weekdays = match.groups()
    marks = _marks(text, re.findall(_CLOCK, spans))
    return Hours(get_zone(zone), marks, _parse_weekdays(text, weekdays or "Mon-Fri"))


def _marks(text: str, clocks: list[str]) -> tuple[int, ...]:
    marks: list[int] = []
    for clock in clocks:
        hour, minute = map(int, clock.split(":"))
        mark = hour * 60 + minute
        if minute > 59 or mark > _DAY_MINUTES:
            raise _invalid(text, f"{clock} is no time of day")
        while marks and mark <= marks[-1]:
            mark += _DAY_MINUTES
        marks.append(mark)
    if marks[-1] - marks[0] > _DAY_MINUTES:
        raise _invalid(text, "the times are out of order or span more than 24 hours")
    # A session is dated by its end, and one that ends at midnight by the day just over.
    late = (marks[-1] - 1) // _DAY_MINUTES * _DAY_MINUTES
    return tuple(mark - late for mark in marks)


def _parse_weekdays(text: str, spelled: str) -> tuple[int, ...]:
    days: set[int] = set()
    for span in spelled.split(","):
        names = [name.strip()[:3].title() for name in span.split("-")]
        if len(names) > 2 or not set(names) <= set(_DAY_NAMES):
            raise _invalid(text, f"{span[:40]!r} is no weekday or range of weekdays")
        first, last = _DAY_NAMES.index(names[0]), _DAY_NAMES.index(names[-1])
        days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return tuple(sorted(days))


def _spell_weekdays(days: tuple[int, ...]) -> str:
    firsts = [day for day in days if (day - 1) % 7 not in days] or [0]
    if len(firsts) > 1 or len(days) == 1:
        return ",".join(_DAY_NAMES[day] for day in days)
    return f"{_DAY_NAMES[firsts[0]]}-{_DAY_NAMES[(firsts[0] + len(days) - 1) % 7]}"


def _clock(mark: int) -> str:
    hour, minute = divmod(mark if mark == _DAY_MINUTES else mark % _DAY_MINUTES, 60)
    return f"{hour:02}:{minute:02}"


def _invalid(text: str, reason: str) -> InputError:
    return InputError(
        "invalid_calendar",
        f"The hours {text[:80]!r} cannot be used: {reason}. Write them as "
        "'18:00-17:00 America/New_York Mon-Fri' or, with breaks, "
        "'09:00-11:30,12:30-15:00 Asia/Tokyo Mon-Fri'.",
    )
