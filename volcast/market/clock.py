"""Instants as int64 nanoseconds since 1970, days as whole days since 1970, and time zones."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from volcast.errors import unknown_name

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

SECOND = 1_000_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

_EPOCH = date(1970, 1, 1).toordinal()
_EARLIEST = np.iinfo(np.int64).min
_SHIFTED = re.compile(r"(.*?)([+\- ])([01]?\d)(?::?([0-5]\d))?")


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def day_of(number: int) -> date:
    return date.fromordinal(_EPOCH + int(number))


def weekdays_of(days: Integers) -> Integers:
    """Monday is 0."""
    return (days + 3) % 7


def iso_utc(instant: int) -> str:
    """An instant to the second, as in ``2024-03-11T13:30:00Z``."""
    return f"{np.datetime64(int(instant) // SECOND, 's')}Z"


@dataclass(frozen=True)
class Changes:
    """A zone's clock over some years: from ``starts[i]`` on it shows UTC + ``offsets[i]``."""

    starts: Integers
    offsets: Integers

    def irregular_hours(self) -> list[tuple[int, int, int]]:
        """Each change as (first wall time, end, step). The clock skips the span if step > 0."""
        before, after = self.offsets[:-1].tolist(), self.offsets[1:].tolist()
        return [
            (start + min(old, new), start + max(old, new), new - old)
            for start, old, new in zip(self.starts[1:].tolist(), before, after, strict=True)
        ]


@dataclass(frozen=True)
class Zone:
    """An IANA zone, perhaps moved by a fixed ``shift``, that converts whole arrays."""

    name: str
    key: str
    shift: int = 0

    def changes(self, first: int, last: int) -> Changes:
        """The clock between two instants or wall times."""
        years = (day_of(first // DAY - 2).year, day_of(last // DAY + 2).year)
        return _changes(self.key, self.shift, *years)

    def to_wall(self, instants: Integers) -> Integers:
        if not len(instants):
            return instants
        clock = self.changes(int(instants.min()), int(instants.max()))
        return instants + clock.offsets[np.searchsorted(clock.starts, instants, "right") - 1]

    def to_utc(self, walls: Integers) -> Integers:
        """A repeated wall time is its first occurrence; a skipped one keeps the old offset."""
        if not len(walls):
            return walls
        first, last = int(walls.min()), int(walls.max())
        clock = self.changes(first, last)
        ends = clock.starts[1:] + np.maximum(clock.offsets[:-1], clock.offsets[1:])
        lowest, highest = np.searchsorted(ends, [first, last], "right")
        if lowest == highest:
            return walls - clock.offsets[lowest]
        return walls - clock.offsets[np.searchsorted(ends, walls, "right")]


@lru_cache(maxsize=256)
def get_zone(name: str) -> Zone:
    """A zone by IANA name in any letter case, as ``UTC+2``, or as ``America/New_York+7``.

    The last form is the clock of many FX brokers. A space stands for the plus sign, which an
    unescaped query string turns into one.
    """
    keys, text = _zone_keys(), name.rstrip().lower()
    if key := keys.get(text.strip()):
        return Zone(key, key)
    if (match := _SHIFTED.fullmatch(text)) and (key := keys.get(match[1].strip() or "utc")):
        sign, hours, minutes = "-" if match[2] == "-" else "+", int(match[3]), int(match[4] or 0)
        shift = (hours * HOUR + minutes * MINUTE) * (-1 if sign == "-" else 1)
        return Zone(f"{key}{sign}{hours:02}:{minutes:02}", key, shift)
    cities = {key.rpartition("/")[2].lower(): key for key in keys.values()}
    city = cities.get(text.strip().replace(" ", "_"))
    raise unknown_name("timezone", name, [city] if city else ["UTC", *keys.values()])


@cache
def _zone_keys() -> dict[str, str]:
    return {key.lower(): key for key in sorted(available_timezones() - {"localtime"})}


@lru_cache(maxsize=1024)
def _changes(key: str, shift: int, first_year: int, last_year: int) -> Changes:
    years = [_year_of_changes(key, year) for year in range(first_year, last_year + 1)]
    steps = [(_EARLIEST, years[0][0]), *(step for _, year in years for step in year)]
    starts, offsets = np.array(steps, dtype=np.int64).T
    return Changes(starts.copy(), offsets + shift)


@lru_cache(maxsize=8192)
def _year_of_changes(key: str, year: int) -> tuple[int, tuple[tuple[int, int], ...]]:
    """The offset at New Year and each later (instant, offset).

    zoneinfo does not publish its table, so it is probed weekly and each change is bisected.
    """
    zone = ZoneInfo(key)

    def offset(second: int) -> int:
        ahead = datetime.fromtimestamp(second, zone).utcoffset() or timedelta()
        return int(ahead.total_seconds()) * SECOND

    start, end = (day_number(date(each, 1, 1)) * 86_400 for each in (year, year + 1))
    steps, current = [], offset(start)
    for low in range(start, end, 7 * 86_400):
        high = min(low + 7 * 86_400, end)
        if offset(high) != current:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == current else (low, middle)
            current = offset(high)
            steps.append((high * SECOND, current))
    return offset(start), tuple(steps)
