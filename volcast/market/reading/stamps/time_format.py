"""How a table writes its stamps, settled from the whole file where a sample cannot tell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.clock import DAY, HOUR, Flags, Integers
from volcast.market.reading.stamps.parsers import (
    CLOCK_FORMS,
    Stamps,
    parse_clock_number,
    parse_epoch,
    parse_serial,
    parse_written,
)
from volcast.market.reading.stamps.zone_words import local_clock
from volcast.market.reading.table import Chunk, Table, Tally, quoted
from volcast.market.reading.table.cells import as_text

WRITTEN, EPOCH, SERIAL = "written", "epoch", "spreadsheet serial"
ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_LONGEST_WEEKEND = 4


@dataclass(frozen=True)
class TimeColumn:
    """A column of dates, of times of day, or of both."""

    index: int
    title: str
    form: str
    """``WRITTEN``, ``EPOCH``, ``SERIAL``, or one of the forms of a numeric time of day."""
    dated: bool
    hint: pa.DataType
    """The type as which Arrow can parse the column at full speed."""
    order: str | None = None
    """Of day, month and year, where the spelling leaves it open."""
    step: int = 10**6
    """The nanoseconds to which a fraction of a day is rounded."""
    zone: str | None = None
    """The meaning of a zone word that has several."""
    decimal: str = "."

    def parse(self, array: pa.Array) -> Stamps:
        if self.form == WRITTEN:
            return parse_written(array, self.order or "mdy", self.zone, dated=self.dated)
        if self.form == EPOCH:
            return parse_epoch(array, self.decimal)
        if self.form == SERIAL:
            return parse_serial(array, self.step, self.decimal)
        return parse_clock_number(array, self.form, self.step, self.decimal)

    def read(self, chunk: Chunk) -> Stamps:
        array = chunk.columns[self.index]
        stamps = self.parse(array)
        if (bad := ~(stamps.ok | stamps.blank)).any():
            row = int(bad.argmax())
            value = array[row].value if pa.types.is_temporal(array.type) else array[row].as_py()
            remedy = "Mend it, or name another column with columns=time:HEADER."
            if self.order:
                remedy = f"Dates were read {ORDER_NAMES[self.order]}; mend it or pass day_first=."
            raise chunk.fault(
                row,
                "bad_time",
                f"{quoted(value)} in column {quoted(self.title)} is not a date or time like "
                f"the others. {remedy}",
            )
        return stamps


@dataclass(frozen=True)
class TimeFormat:
    stamp: TimeColumn | None
    """The column with the date, and with the time of day unless ``clock`` has it."""
    clock: TimeColumn | None
    day: int = 0
    """The midnight to which times of day belong where there is no date column."""
    zoned: bool = False
    """Each stamp says how far it is from UTC."""
    headed_utc: bool = False
    """The heading says that the stamps are UTC."""
    timezone: str | None = None
    summer_midnights: bool = False
    """Daily stamps are midnights on a clock with no summer time, so 23:00 starts the next date."""

    @property
    def columns(self) -> tuple[TimeColumn, ...]:
        return tuple(column for column in (self.stamp, self.clock) if column)

    def combine(self, parts: list[Stamps]) -> Stamps:
        """The stamps that the parsed ``columns`` give together."""
        if self.clock is None:
            return parts[0]
        date, clock = parts[0], parts[-1]
        midnight = date.wall // DAY * DAY if self.stamp else self.day
        # 24:00 ends the day; a larger value carries a spreadsheet's placeholder date.
        wall = midnight + np.where(clock.wall == DAY, DAY, clock.wall % DAY)
        return replace(clock, wall=wall, ok=date.ok & clock.ok, blank=date.blank | clock.blank)

    def instants(self, chunk: Chunk) -> tuple[Integers, Flags]:
        """The times, and which rows have one."""
        stamps = self.combine([column.read(chunk) for column in self.columns])
        if (odd := stamps.ok & (stamps.zoned != self.zoned)).any():
            raise chunk.fault(
                int(odd.argmax()),
                "mixed_timezones",
                "some stamps carry a zone or offset and others do not. Write them all one way.",
            )
        return stamps.wall - stamps.offset, stamps.ok

    def dates(self, chunk: Chunk) -> tuple[Integers, Flags]:
        """The dates, and which rows have one."""
        stamps = self.combine([column.read(chunk) for column in self.columns])
        return self.dated(stamps), stamps.ok

    def dated(self, stamps: Stamps) -> Integers:
        """The dates as written, but an instant other than midnight is dated in ``timezone``."""
        wall = stamps.wall
        if self.timezone and self.zoned:
            local = local_clock((wall - stamps.offset) * stamps.ok, self.timezone)
            wall = np.where(wall % DAY == 0, wall, local)
        return (wall + HOUR * self.summer_midnights) // DAY * DAY


def _cells(table: Table, column: TimeColumn, hint: pa.DataType) -> Iterator[pa.Array]:
    for chunk in table.chunks({column.index: hint}, Tally(), column.decimal):
        yield chunk.columns[column.index]


def settle_order(columns: Sequence[tuple[Table, TimeColumn]], day_first: bool | None) -> str:
    """The order of day, month and year, which all tables of one file share.

    A value that only one order allows settles it at once. Failing that, the days must follow one
    another under one order alone. Two-digit years may also come first.
    """
    orders = {None: ["mdy", "dmy"], True: ["dmy"], False: ["mdy"]}[day_first]
    days: dict[str, set[int]] = {order: set() for order in (*orders, "ymd")}
    example = ""
    for table, column in columns:
        for cells in _cells(table, column, pa.string()):
            example = example or as_text(cells)[0].as_py()
            parsed = {order: replace(column, order=order).parse(cells) for order in days}
            most = max(stamps.ok.sum() for stamps in parsed.values())
            for order, stamps in parsed.items():
                if stamps.ok.sum() < most:
                    del days[order]
                else:
                    days[order].update(np.unique(stamps.wall[stamps.ok] // DAY).tolist())
            if len(days) == 1:
                return next(iter(days))
    following = [order for order, seen in days.items() if _follow(seen)]
    if len(following) == 1:
        return following[0]
    usual = [order for order in following or days if order != "ymd"]
    if all(days[order] == days[usual[0]] for order in usual) and not _mirrored(days, usual):
        return usual[0]
    raise InputError(
        "ambiguous_date",
        f"Dates such as {quoted(example)} may have the day or the month first, and nothing in the "
        "file tells which. Pass day_first=true or day_first=false.",
    )


def _follow(days: set[int]) -> bool:
    gaps = np.diff(sorted(days))
    return len(gaps) > 0 and bool(np.median(gaps) <= _LONGEST_WEEKEND)


def _mirrored(days: dict[str, set[int]], orders: list[str]) -> bool:
    """Whether two orders give the same days only because 01/02 and 02/01 both occur."""
    dates = np.array(sorted(days[orders[0]]), dtype="M8[D]").tolist()
    return len(orders) > 1 and any(date.day != date.month for date in dates)


def settle_clock(columns: Sequence[tuple[Table, TimeColumn]]) -> str:
    """The first form of a numeric time of day that fits every row.

    The start of a day is no guide: 30000 may be 03:00:00, or a count of seconds or milliseconds.
    """
    forms = list(CLOCK_FORMS)
    for table, column in columns:
        for cells in _cells(table, column, column.hint):
            fitted = {form: replace(column, form=form).parse(cells).ok.sum() for form in forms}
            forms = [form for form in forms if fitted[form] == max(fitted.values())]
    return forms[0]
