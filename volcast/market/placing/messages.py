"""Refusals and warnings about a file's stamps."""

from collections.abc import Iterator, Mapping

import numpy as np

from volcast.errors import InputError
from volcast.market.calendars import Calendar
from volcast.market.calendars.calendar import KNOWN_YEARS
from volcast.market.clock import DAY, Integers, day_number, day_of, get_zone, iso_utc
from volcast.market.placing.bar_length import BarHabits, Basis
from volcast.market.placing.localise import Localiser
from volcast.market.placing.sorting import SortedRows
from volcast.market.placing.spans import Cutter
from volcast.market.source import UploadOptions
from volcast.notices import Notice

_POSSIBLE = day_number(KNOWN_YEARS[0]) * DAY, day_number(KNOWN_YEARS[1]) * DAY


def refuse_impossible_stamps(stamps: Integers) -> None:
    for stamp in (int(stamps.min()), int(stamps.max())):
        if not _POSSIBLE[0] <= stamp < _POSSIBLE[1]:
            raise InputError(
                "outside_calendar_years",
                f"The file has a row dated {day_of(stamp // DAY)}, which no calendar knows. Mend "
                "that row, or name the right time column with columns=time:HEADER.",
            )


def clock_notices(
    localiser: Localiser, calendar: Calendar, options: UploadOptions
) -> Iterator[Notice]:
    zone = localiser.zone
    if zone is None:
        if options.timezone and get_zone(options.timezone).name != "UTC":
            yield Notice(
                "timezone_ignored",
                "The stamps are epoch numbers or carry their own offset, so timezone was not used.",
            )
        return
    if localiser.nonexistent:
        yield Notice(
            "nonexistent_times",
            f"{localiser.nonexistent} row(s) are stamped in an hour that clocks in {zone.name} "
            "skip, and were dropped. If their clock has no summer time, pass timezone.",
        )
    for instant in localiser.unresolved:
        schedule = calendar.schedule.between(instant // DAY - 2, instant // DAY + 2)
        if np.any((schedule.opens <= instant) & (instant < schedule.closes)):
            yield Notice(
                "ambiguous_times",
                f"Clocks in {zone.name} repeat the hour around {iso_utc(instant)}, and the "
                "rows' order does not show which pass each is from. Stamps in UTC would settle it.",
            )


def habit_notices(
    cutter: Cutter, bases: Mapping[str, Basis], earlier: BarHabits | None
) -> Iterator[Notice]:
    if bases.get("bar_seconds_basis") == "guessed":
        yield Notice(
            "bar_length_guessed",
            f"The stamps do not show how long a bar is; {cutter.bar_seconds} seconds was assumed. "
            "Pass bar_seconds if that is wrong.",
        )
    if bases.get("stamp_basis") == "guessed":
        other = "start" if cutter.stamp == "end" else "end"
        yield Notice(
            "stamp_guessed",
            f"The data do not show which end of a bar its stamp marks; the {cutter.stamp} was "
            f"assumed. Pass stamp={other} if that is wrong.",
        )
    if bases.get("stamp_basis") == "detected" and earlier and earlier.stamp != cutter.stamp:
        yield Notice(
            "stamp_changed",
            f"These bars are stamped at their {cutter.stamp}, but earlier uploads were read as "
            f"stamped at the {earlier.stamp}. If they share a source, withdraw the misread files "
            "and send them again with stamp.",
        )


def no_rows_notice(rows: SortedRows, calendar: Calendar) -> Notice:
    detail = f"No row lies in a session of {calendar.name}, so nothing was kept."
    if rows.count:
        detail += (
            f" The rows run from {iso_utc(rows.first)} to {iso_utc(rows.last)}; if those are "
            "trading hours, check calendar and timezone."
        )
    return Notice("no_rows_in_session", detail)
