"""Which session a daily file's row stands for, and the rows that stand for none."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.clock import DAY, HOUR, Flags, Floats, Integers, day_of, get_zone, weekdays_of
from volcast.market.source import DailyStamp, UploadOptions
from volcast.notices import Notice

# No session opens earlier than this before its date's midnight.
_EVENING = 8 * HOUR
_STUB_RANGE = 0.6


def days_late(
    days: Integers, stamp: DailyStamp | None, calendar: Calendar, options: UploadOptions
) -> tuple[int, list[Notice]]:
    """How many days after its date a row's session is: 1 for a bar stamped the evening before.

    Where one session runs into the next, a stamp at the start looks like one at the end. The
    weekdays tell: such starts run from Sunday to Thursday.
    """
    if stamp is None:
        return 0, []
    written = get_zone(options.timezone) if options.timezone else calendar.zone

    def local(zone_of_stamp: str) -> int:
        utc = get_zone("UTC" if stamp.exact else zone_of_stamp).to_utc(np.array([stamp.time]))
        return int(calendar.zone.to_wall(utc)[0])

    starts = (local(written.name) + _EVENING) // DAY - stamp.day
    if options.stamp:
        return (starts if options.stamp == "start" else 0), []
    hours = calendar.hours_on(day_of(stamp.day))
    midnight = local("UTC") == (stamp.day + 1) * DAY
    if not (midnight or (hours.marks[0] < 0 and starts == 1)):
        return 0, []
    as_written, later = (np.isin(weekdays_of(days + n), hours.weekdays).sum() for n in (0, 1))
    if later != as_written:
        return int(later > as_written), []
    detail = (
        "The rows do not show whether a day is stamped at its start or its end, so the dates were "
        "taken as written. If it is the start, pass stamp=start."
    )
    return 0, [Notice("stamp_guessed", detail)]


def shifted_weeks(
    days: Integers, stamp: DailyStamp | None, calendar: Calendar, options: UploadOptions
) -> list[Notice]:
    """Evening starts, and midnights east of Greenwich saved in UTC, fall on the day before."""
    sundays = days[weekdays_of(days) == 6]
    if len(sundays) < 4 or np.isin(days - 5, sundays).sum() >= len(sundays) / 4:
        return []
    if 4 not in calendar.hours_on(day_of(sundays[0])).weekdays:
        return []
    remedy = "move them a day on in the file"
    if stamp and not options.stamp:
        starts, _ = days_late(days, stamp, calendar, replace(options, stamp="start"))
        remedy = "pass stamp=start" if starts == 1 else "pass the market's calendar"
    detail = (
        f"In {len(sundays)} weeks the dates run from Sunday to Thursday. If the market trades from "
        f"Monday to Friday, they were saved a day early: {remedy}."
    )
    return [Notice("dates_may_be_shifted", detail)]


def find_filler(
    days: Integers, values: Mapping[str, Floats], calendar: Calendar
) -> tuple[Flags, Flags]:
    """Rows on closed days that only copy a neighbour; and whole copies on days that are open.

    A copy repeats every value, or is a bar that stays at the close before. ``days`` are sorted.
    """
    table = np.array(list(values.values()))
    repeats = ((table[:, 1:] == table[:, :-1]) | np.isnan(table[:, 1:])).all(axis=0)
    repeats &= ~np.isnan(table[:, 1:]).all(axis=0)
    copies = repeats
    if prices := [values[name][1:] for name in ("open", "high", "low", "close") if name in values]:
        flat = np.fmax.reduce(prices) == np.fmin.reduce(prices)
        if "close" in values and "rv" not in values:
            copies = repeats | (flat & (values["close"][1:] == values["close"][:-1]))
            repeats = repeats & ~flat
    closed = ~np.isin(days, calendar.between(days[0], days[-1]).days)
    filler = closed & (np.append(False, copies) | np.append(repeats, False))
    # A market with other holidays than the calendar's has its own trading on them.
    if 2 * filler.sum() <= closed.sum() and len(table) == 1:
        filler[:] = False
    # The first row's day before is not in the file.
    filler[0] |= closed[0] and 2 * filler.sum() >= closed.sum() > 1
    return filler, np.append(False, repeats & ~filler[:-1]) & ~closed


def find_stubs(days: Integers, values: Mapping[str, Floats], calendar: Calendar) -> Flags:
    """The few weekend hours of a market that opens on Sunday evening, as bars of their own."""
    hours = calendar.hours_on(day_of(days[-1]))
    weekend = ~np.isin(weekdays_of(days), hours.weekdays)
    if (
        hours.marks[0] >= 0
        or not {"high", "low"} <= values.keys()
        or weekend.all()
        or not weekend.any()
    ):
        return np.zeros(len(days), np.bool_)
    ranges = np.nan_to_num(values["high"] - values["low"])
    return weekend & (np.median(ranges[weekend]) < _STUB_RANGE * np.median(ranges[~weekend]))
