"""When each event of a table happens, and when it was announced."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.clock import DAY, HOUR, MINUTE, SECOND, day_of, get_zone
from volcast.market.events import AFTER_CLOSE, BEFORE_OPEN
from volcast.market.reading.formats.plain import PlainTable
from volcast.market.reading.stamps.parsers import Stamps, parse_epoch, parse_serial, parse_written
from volcast.market.reading.table import quoted
from volcast.market.reading.table.cells import BLANKS
from volcast.market.reading.table.names import key

_TIME_WORDS = {
    BEFORE_OPEN: "beforeopen bmo beforemarketopen beforemarket beforetheopen premarket",
    AFTER_CLOSE: "afterclose amc aftermarketclose aftermarket aftertheclose afterhours postmarket",
    None: "tns tbd tba unknown timenotsupplied dmh duringmarkethours allday",
}
_TIME_OF = {word: time for time, words in _TIME_WORDS.items() for word in words.split()}
_SERIAL = re.compile(r"[2-7]\d{4}(\.\d+)?")
_EPOCH = re.compile(r"\d{9,19}(\.0)?")
_DAY_FRACTION = re.compile(r"0[.,]\d+")
_WHOLE_HOUR = re.compile(r"^(\d\d?)(?= ?[ap]\.?m)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Moment:
    date: datetime.date
    time: str | None
    zone: str | None
    announced: datetime.date | None


def read_moments(table: PlainTable, zone: str | None, day_first: bool | None) -> Iterator[Moment]:
    """A time of day in the date's own cell counts, unless it is midnight or `time` is filled."""
    dates, announced = _dates(table, zone, day_first)
    times: dict[tuple[str, str], tuple[str | None, str | None]] = {}
    for row, cells in enumerate(zip(table.cells("time"), table.cells("timezone"), strict=True)):
        try:
            own_zone = zone if cells[1] in BLANKS else get_zone(cells[1]).name
            if cells not in times:
                times[cells] = _time(cells[0], own_zone)
        except InputError as error:
            raise table.fault(row, error.code, error.detail) from None
        time, its_zone = times[cells]
        day, clock = divmod(int(dates.wall[row]), DAY)
        if time is None and clock:
            time = _clock(clock)
            its_zone = _fixed_zone(int(dates.offset[row])) if dates.zoned[row] else own_zone
        known = day_of(announced.wall[row] // DAY) if announced.ok[row] else None
        yield Moment(day_of(day), time, its_zone, known)


def _dates(table: PlainTable, zone: str | None, day_first: bool | None) -> tuple[Stamps, Stamps]:
    """Both columns, in the one order of day and month that all their cells allow.

    Events lie weeks apart, so unlike sessions they do not show the order by following one another.
    """
    cells, count = table.cells("date") + table.cells("announced"), len(table)
    orders = {None: ("mdy", "dmy", "ymd"), True: ("dmy",), False: ("mdy",)}[day_first]
    readings = [_stamps(cells, order, zone) for order in orders]
    best = max(readings, key=lambda stamps: stamps.ok.sum())
    faulty = ~best.ok & (~best.blank | (np.arange(len(cells)) < count))
    if faulty.any():
        at = int(faulty.argmax())
        raise table.fault(
            at % count,
            "bad_time",
            f"{quoted(cells[at])} under `{'announced' if at >= count else 'date'}` is not a date "
            "like the others. Write it as 2024-01-31.",
        )
    for other in readings:
        if (other.ok == best.ok).all() and (differs := best.ok & (other.wall != best.wall)).any():
            at = int(differs.argmax())
            raise table.fault(
                at % count,
                "ambiguous_date",
                f"{quoted(cells[at])} may be {day_of(best.wall[at] // DAY)} or "
                f"{day_of(other.wall[at] // DAY)}, and nothing in the file tells which. Pass "
                "day_first=true or day_first=false, or write dates as 2024-01-31.",
            )
    first, second = (
        Stamps(**{name: values[rows] for name, values in vars(best).items()})
        for rows in (slice(count), slice(count, None))
    )
    return first, second


def _stamps(cells: list[str], order: str, zone: str | None) -> Stamps:
    """Written dates, a spreadsheet's serial numbers, or the epochs that pandas puts in JSON."""
    text = pa.array(cells, pa.string())
    stamps = parse_written(text, order, zone)
    for pattern in (_SERIAL, _EPOCH):
        numeric = ~stamps.ok & ~stamps.blank
        numeric[numeric] = [bool(pattern.fullmatch(cells[at])) for at in np.flatnonzero(numeric)]
        if numeric.any():
            some = text.filter(pa.array(numeric))
            found = (
                parse_serial(some, SECOND, ".") if pattern is _SERIAL else parse_epoch(some, ".")
            )
            stamps = replace(stamps, ok=stamps.ok.copy())
            for name in ("wall", "ok", "zoned"):
                getattr(stamps, name)[numeric] = getattr(found, name)
    return stamps


def _time(cell: str, zone: str | None) -> tuple[str | None, str | None]:
    """The time as an `Event` holds it, and the zone of a clock time."""
    if cell in BLANKS or key(cell) in _TIME_OF:
        return _TIME_OF.get(key(cell)), None
    if _DAY_FRACTION.fullmatch(cell):
        return _clock(min(round(float(cell.replace(",", ".")) * 1440), 1439) * MINUTE), zone
    written = _WHOLE_HOUR.sub(r"\1:00", cell)
    if region := re.fullmatch(r"(.*) (ET|CT|PT|\w+/[\w/-]+)", written):
        # Their offset depends on the date, so the zone itself is kept.
        named = {"ET": "America/New_York", "CT": "America/Chicago", "PT": "America/Los_Angeles"}
        written, zone = region[1], get_zone(named.get(region[2], region[2])).name
    stamps = parse_written(pa.array([written]), zone=zone, dated=False)
    if not stamps.ok[0] or stamps.wall[0] == DAY:
        raise InputError(
            "bad_time",
            f"{quoted(cell)} under `time` is not understood. Write before_open, after_close or a "
            "clock time such as 14:00, or leave it blank.",
        )
    its_zone = _fixed_zone(int(stamps.offset[0])) if stamps.zoned[0] else zone
    return _clock(int(stamps.wall[0]) % DAY), its_zone


def _clock(since_midnight: int) -> str:
    return f"{since_midnight // HOUR:02}:{since_midnight % HOUR // MINUTE:02}"


def _fixed_zone(offset: int) -> str:
    return f"UTC{'-' if offset < 0 else '+'}{_clock(abs(offset))}" if offset else "UTC"
