"""Trading calendars: exchanges, ``FX``, ``24/7`` and custom hours."""

from functools import lru_cache

from volcast.errors import unknown_name
from volcast.market.calendars.calendar import Calendar
from volcast.market.calendars.exchanges import exchange_calendar, exchange_names
from volcast.market.calendars.hours import Hours, parse_hours
from volcast.market.calendars.schedule import Schedule, Session

__all__ = ["Calendar", "Hours", "Schedule", "Session", "calendar_names", "get_calendar"]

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
    """The calendar of a name or alias in any letter case, or of custom hours."""
    if ":" in name:
        hours = parse_hours(name)
        days = len(hours.weekdays)
        return _regular(str(hours), hours, 365 if days == 7 else round(252 * days / 5))
    key = name.strip().upper()
    key = _ALIASES.get(key, key)
    if key in _ROUND_THE_CLOCK:
        spelled, sessions_per_year = _ROUND_THE_CLOCK[key]
        return _regular(key, parse_hours(spelled), sessions_per_year)
    for alias, canonical in exchange_names().items():
        if alias.upper() == key:
            return exchange_calendar(canonical)
    raise unknown_name("calendar", name, ["XNYS", *_ROUND_THE_CLOCK, *exchange_names(), *_ALIASES])


@lru_cache(maxsize=64)
def _regular(name: str, hours: Hours, sessions_per_year: int) -> Calendar:
    return Calendar(name, sessions_per_year, lambda _: hours, hours.schedule)
