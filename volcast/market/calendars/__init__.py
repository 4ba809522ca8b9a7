"""Trading calendars: exchanges, ``FX``, ``24/7`` and custom hours."""

import re
from dataclasses import replace
from datetime import date
from functools import lru_cache

import numpy as np

from volcast.errors import unknown_name
from volcast.market.calendars.amendments import CLOSED, REGULAR, Amended, invalid_days
from volcast.market.calendars.calendar import KNOWN_YEARS, Calendar
from volcast.market.calendars.exchanges import exchange_calendar, exchange_names
from volcast.market.calendars.hours import SPANS, Hours, parse_hours
from volcast.market.calendars.schedule import Schedule, Session
from volcast.market.clock import day_of

__all__ = [
    "KNOWN_YEARS",
    "Amended",
    "Calendar",
    "Hours",
    "Schedule",
    "Session",
    "calendar_names",
    "get_calendar",
    "spelled",
]

_ROUND_THE_CLOCK = {
    "FX": ("17:00-17:00 America/New_York Mon-Fri", 260),
    "24/7": ("00:00-24:00 UTC Mon-Sun", 365),
}
# Markets that the library lacks, under the calendar whose days and hours they share.
_ALIASES = {"FOREX": "FX", "CRYPTO": "24/7", "NSE": "XBOM", "XNSE": "XBOM", "XSHE": "XSHG"}


def calendar_names() -> list[str]:
    """The canonical names; custom hours have none."""
    return sorted({*_ROUND_THE_CLOCK, *exchange_names().values()})


@lru_cache(maxsize=256)
def get_calendar(name: str) -> Calendar:
    """The calendar of a name or alias in any letter case, or of custom hours, as `Amended`."""
    if ";" in name:
        return _with_own_days(Amended.parse(name))
    if ":" in name:
        hours = parse_hours(name)
        days = len(hours.weekdays)
        return _regular(str(hours), hours, 365 if days == 7 else round(252 * days / 5))
    key = name.strip().upper()
    key = _ALIASES.get(key, key)
    if key in _ROUND_THE_CLOCK:
        text, sessions_per_year = _ROUND_THE_CLOCK[key]
        return _regular(key, parse_hours(text), sessions_per_year)
    for alias, canonical in exchange_names().items():
        if alias.upper() == key:
            return exchange_calendar(canonical)
    raise unknown_name("calendar", name, ["XNYS", *_ROUND_THE_CLOCK, *exchange_names(), *_ALIASES])


@lru_cache(maxsize=64)
def _regular(name: str, hours: Hours, sessions_per_year: int) -> Calendar:
    return Calendar(name, sessions_per_year, lambda _: hours)


def spelled(amended: Amended) -> str:
    """The string that a ticker keeps. Whatever cannot be used is refused."""
    return str(replace(amended, base=get_calendar(str(amended)).name))


def _with_own_days(amended: Amended) -> Calendar:
    base = get_calendar(amended.base)
    days = {day: _own_hours(base, day, hours) for day, hours in amended.days.items()}
    calendar = replace(base, own_days=days)
    if any(days.values()):
        schedule = calendar.schedule
        for row in np.flatnonzero(schedule.opens[1:] < schedule.closes[:-1]):
            raise invalid_days(f"the session of {day_of(schedule.days[row])} runs into the next")
    return calendar


def _own_hours(base: Calendar, day: date, hours: str) -> Hours | None:
    if not KNOWN_YEARS[0] <= day <= KNOWN_YEARS[1]:
        raise invalid_days(
            f"{day} is not in the years {KNOWN_YEARS[0].year} to {KNOWN_YEARS[1].year}"
        )
    if hours == CLOSED:
        return None
    regular = base.hours_on(day)
    if hours == REGULAR:
        return regular
    if not re.fullmatch(SPANS, hours):
        raise invalid_days(f"{hours[:40]!r} after {day} are no hours")
    return replace(regular, marks=parse_hours(f"{hours} UTC").marks)
