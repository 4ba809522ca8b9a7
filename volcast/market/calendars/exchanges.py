"""The calendars of the exchange_calendars library, which is slow to import and so loaded late."""

from collections.abc import Sequence
from datetime import date, time
from functools import cache, partial
from threading import Lock
from typing import Any

import numpy as np

from volcast.market.calendars.calendar import KNOWN_YEARS, Calendar
from volcast.market.calendars.hours import Hours
from volcast.market.calendars.schedule import Schedule
from volcast.market.clock import DAY, Integers, day_of, get_zone

# The library's calendars share holiday rules, which fill caches as they are used.
_BUILDING = Lock()


@cache
def exchange_names() -> dict[str, str]:
    """Every name and alias, each mapped to its calendar's own name."""
    import exchange_calendars

    return {name: name for name in _classes()} | exchange_calendars.aliases_to_names()


@cache
def exchange_calendar(name: str) -> Calendar:
    rules = _classes()[name]
    first, last = rules.bound_min(), rules.bound_max()
    known = (
        max(first.date(), KNOWN_YEARS[0]) if first else KNOWN_YEARS[0],
        min(last.date(), KNOWN_YEARS[1]) if last else KNOWN_YEARS[1],
    )
    sessions_per_year = 260 if name == "24/5" else 252
    return Calendar(name, sessions_per_year, partial(_hours, rules), partial(_build, rules), known)


def _classes() -> dict[str, Any]:
    # The public interface only returns built calendars. Bounds and regular hours are needed
    # before that, and for all exchanges at once, which would take half a minute.
    from exchange_calendars.calendar_utils import _default_calendar_factories

    return _default_calendar_factories


def _hours(rules: Any, day: date) -> Hours:
    exchange = rules.__new__(rules)
    marks = [
        _minutes(exchange.open_times, day, exchange.open_offset),
        _minutes(exchange.break_start_times, day),
        _minutes(exchange.break_end_times, day),
        _minutes(exchange.close_times, day, exchange.close_offset),
    ]
    return Hours(
        get_zone(str(exchange.tz)),
        tuple(mark for mark in marks if mark is not None),
        tuple(weekday for weekday, flag in enumerate(exchange.weekmask) if flag == "1"),
    )


def _minutes(
    history: Sequence[tuple[Any, time | None]] | None, day: date, offset_days: int = 0
) -> int | None:
    """The time in force on a day, from the library's list of (since, time)."""
    if not history:
        return None
    begun = [clock for since, clock in history if since is None or since.date() <= day]
    clock = begun[-1] if begun else history[0][1]
    return None if clock is None else (offset_days * 24 + clock.hour) * 60 + clock.minute


@cache
def _build(rules: Any, first_day: int, last_day: int) -> Schedule:
    with _BUILDING:
        table = rules(start=str(day_of(first_day)), end=str(day_of(last_day))).schedule

    def instants(column: Any) -> Integers:
        return column.to_numpy(dtype="datetime64[ns]").view(np.int64)

    opens, closes = instants(table["open"]), instants(table["close"])
    stops, resumes = instants(table["break_start"]), instants(table["break_end"])
    # A half day may end before the break does, and a late start may begin inside it.
    opens = np.where((stops <= opens) & (opens < resumes) & (resumes < closes), resumes, opens)
    closes = np.where((opens < stops) & (stops < closes) & (closes <= resumes), stops, closes)
    paused = (opens < stops) & (stops < resumes) & (resumes < closes)
    stops, resumes = np.where(paused, stops, closes), np.where(paused, resumes, closes)
    return Schedule(instants(table.index) // DAY, np.array([opens, stops, resumes, closes]))
