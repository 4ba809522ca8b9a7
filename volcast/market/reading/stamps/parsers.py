"""Columns of dates and times, in any spelling, as nanoseconds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volcast.market.clock import DAY, HOUR, MINUTE, SECOND, Flags, Integers
from volcast.market.reading.stamps.zone_words import word_offsets
from volcast.market.reading.table.cells import (
    MONTHS,
    Spelling,
    as_text,
    is_blank,
    shapes_of,
    spelling_of,
)
from volcast.market.reading.table.numbers import parse_numbers

_FIRST_YEAR, _END_YEAR = 1899, 2200  # a spreadsheet's bare time of day falls in 1899
_MONTH_STARTS = (
    np.arange(f"{_FIRST_YEAR}-01", f"{_END_YEAR}-02", dtype="M8[M]").astype("M8[D]").view(np.int64)
)
_SERIAL_OF_1970 = 25_569
_UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}
# 1978 to 2103: narrow enough for size to tell the unit, and above times of day like 235959999.
_EPOCH_SECONDS = (2.5e8, 4.2e9)

# Times of day written as plain numbers, in the order in which they are tried: packed decimal
# digits with so many places after the seconds, or a count of some unit since midnight.
_PACKED = {"HH": -4, "HHMM": -2, "HHMMSS": 0, "HHMMSS+3": 3, "HHMMSS+6": 6, "HHMMSS+9": 9}
CLOCK_FORMS = (
    *("day fraction", "HH", "HHMM", "HHMMSS", "s since midnight", "HHMMSS+3"),
    *("ms since midnight", "HHMMSS+6", "us since midnight", "HHMMSS+9", "ns since midnight"),
)


@dataclass(frozen=True)
class Stamps:
    """``wall`` is the time as written and ``wall - offset`` is UTC; both hold only where ``ok``."""

    wall: Integers
    ok: Flags
    blank: Flags
    offset: Integers
    zoned: Flags

    @classmethod
    def of(cls, wall: Integers, ok: Flags, blank: Flags, *, zoned: bool = False) -> Self:
        return cls(wall, ok & ~blank, blank, np.zeros_like(wall), np.full(len(wall), zoned))


def parse_written(
    array: pa.Array, order: str = "mdy", zone: str | None = None, *, dated: bool = True
) -> Stamps:
    """Dates with or without a time; or, if not ``dated``, times of day.

    ``order`` applies where the spelling leaves it open, and ``zone`` where a zone word does.
    """
    if pa.types.is_temporal(array.type):
        return _from_temporal(array)
    text = as_text(array)
    stamps = Stamps.of(np.zeros(len(text), np.int64), np.zeros(len(text), bool), is_blank(text))
    forms, form_of = shapes_of(text)
    groups = np.split(np.argsort(form_of, kind="stable"), np.cumsum(np.bincount(form_of))[:-1])
    zone_words: dict[str, list[Integers]] = {}
    for form, rows in zip(forms, groups, strict=False):
        spelling = spelling_of(form)
        if spelling is None or not (spelling.has_date if dated else spelling.has_clock):
            continue
        data = np.frombuffer(text.take(rows).buffers()[2], np.uint8, len(rows) * len(form))
        _fill(stamps, rows, _Digits(data.reshape(len(rows), -1), spelling), order)
        if "zone" in spelling.words and "sign" not in spelling.words:
            zone_words.setdefault(spelling.words["zone"], []).append(rows)
    for word, found in zone_words.items():
        rows = np.sort(np.concatenate(found))
        stamps.offset[rows] = word_offsets(word, stamps.wall[rows] * stamps.ok[rows], zone)
    return stamps


@dataclass(frozen=True)
class _Digits:
    """Cells of one shape, a row of bytes each."""

    characters: NDArray[np.uint8]
    spelling: Spelling

    def width(self, part: str) -> int:
        return min(len(self.spelling.digits.get(part, ())), 9)

    def __getitem__(self, part: str) -> Integers:
        number = np.zeros(len(self.characters), np.int64)
        for position in self.spelling.digits.get(part, range(0))[:9]:
            number *= 10
            number += self.characters[:, position] - ord("0")
        return number


def _fill(stamps: Stamps, rows: Integers, digits: _Digits, order: str) -> None:
    words = digits.spelling.words
    wall, ok = _clock(digits)
    if digits.spelling.has_date:
        days, is_date = _date(digits, order)
        wall, ok = wall + days * DAY, ok & is_date
    if "sign" in words:
        offset = digits["zone_hour"] * HOUR + digits["zone_minute"] * MINUTE
        stamps.offset[rows] = offset if words["sign"] == "+" else -offset
        ok &= offset <= 14 * HOUR
    stamps.wall[rows], stamps.ok[rows] = wall, ok
    stamps.zoned[rows] = "sign" in words or "zone" in words


def _date(digits: _Digits, order: str) -> tuple[Integers, Flags]:
    part = {"y": "year", "m": "month", "d": "day"}
    if digits.spelling.order_open:
        part = dict(zip(order, ("first", "second", "third"), strict=True))
    year, month, day = (digits[part[letter]] for letter in "ymd")
    if name := digits.spelling.words.get("month_name"):
        month += MONTHS[name.lower()]
    if digits.width(part["y"]) == 2:
        year += np.where(year < 50, 2000, 1900)
    ok = (year >= _FIRST_YEAR) & (year < _END_YEAR) & (month >= 1) & (month <= 12) & (day >= 1)
    months = ((year - _FIRST_YEAR) * 12 + month - 1) * ok
    days = _MONTH_STARTS[months] + day - 1
    return days, ok & (days < _MONTH_STARTS[months + 1])


def _clock(digits: _Digits) -> tuple[Integers, Flags]:
    hour, minute, second = digits["hour"], digits["minute"], digits["sec"]
    ok = (minute < 60) & (second <= 60)
    if half := digits.spelling.words.get("half"):
        afternoon = half.lower() == "p"
        ok &= hour < (24 if afternoon else 13)
        hour = hour % 12 + 12 * afternoon
    fraction = digits["fraction"] * 10 ** (9 - digits.width("fraction"))
    clock = hour * HOUR + minute * MINUTE + second * SECOND + fraction
    return clock, ok & (clock <= DAY)


def _from_temporal(array: pa.Array) -> Stamps:
    if pa.types.is_date(array.type):
        array = array.cast(pa.timestamp("ms"))
    unit = _UNITS[array.type.unit]
    counts = array.view(pa.int32() if array.type.bit_width == 32 else pa.int64())
    count = counts.fill_null(0).to_numpy().astype(np.int64, copy=False)
    first, end = (int(day) * DAY // unit for day in _MONTH_STARTS[[0, -1]])
    ok = (count >= first) & (count < end)
    blank = array.is_null().to_numpy(zero_copy_only=False)
    zone = getattr(array.type, "tz", None)
    stamps = Stamps.of(count * unit, ok, blank, zoned=zone is not None)
    if zone not in (None, "UTC") and ok.all():
        local = pc.local_timestamp(array).view(pa.int64()).fill_null(0).to_numpy()
        stamps.offset[:] = (local - count) * unit
        stamps.wall[:] += stamps.offset
    return stamps


def _plain_numbers(array: pa.Array, decimal: str) -> tuple[Integers, NDArray[np.float64], Flags]:
    """Whole parts, exact where the column is of integers; fractions; and which cells are blank.

    A cell that is no number becomes -1, which no form accepts.
    """
    if pa.types.is_string(array.type):
        integers = pc.and_(pc.ascii_is_decimal(array), pc.less(pc.binary_length(array), 20))
        array = array.cast(pa.uint64()) if pc.all(integers).as_py() else array
    if pa.types.is_integer(array.type):
        whole = array.cast(pa.int64(), safe=False).fill_null(-1).to_numpy()
        return whole, np.zeros(len(whole)), array.is_null().to_numpy(zero_copy_only=False)
    values, bad = parse_numbers(array, decimal)
    usable = np.where(np.abs(values) < 9e18, values, -1.0)
    floor = np.floor(usable)
    return floor.astype(np.int64), usable - floor, np.isnan(values) & ~bad


def _fraction_of(unit: int | Integers, fraction: NDArray[np.float64], step: int) -> Integers:
    return np.rint(fraction * unit / step).astype(np.int64) * step


def epoch_units(whole: Integers) -> Integers:
    """Nanoseconds per unit, or 0. Each value has its own, since vendors change it midway."""
    units = np.zeros(len(whole), np.int64)
    low, high = _EPOCH_SECONDS
    for unit in _UNITS.values():
        units[(whole >= int(low) * SECOND // unit) & (whole < int(high) * SECOND // unit)] = unit
    return units


def parse_epoch(array: pa.Array, decimal: str = ".") -> Stamps:
    whole, fraction, blank = _plain_numbers(array, decimal)
    units = epoch_units(whole)
    wall = whole * units
    if fraction.any():
        wall += _fraction_of(units, fraction, 1000)  # a double resolves no finer
    return Stamps.of(wall, units > 0, blank, zoned=True)


def parse_serial(array: pa.Array, step: int, decimal: str = ".") -> Stamps:
    """A spreadsheet's days since 1899-12-30, rounded to ``step`` nanoseconds."""
    whole, fraction, blank = _plain_numbers(array, decimal)
    wall = (whole - _SERIAL_OF_1970) * DAY + _fraction_of(DAY, fraction, step)
    return Stamps.of(wall, (whole > 10_000) & (whole < 73_000), blank)


def parse_clock_number(array: pa.Array, form: str, step: int, decimal: str = ".") -> Stamps:
    """Times of day in one of ``CLOCK_FORMS``; ``step`` rounds fractions of a day."""
    whole, fraction, blank = _plain_numbers(array, decimal)
    if form == "day fraction":
        return Stamps.of(_fraction_of(DAY, fraction, step), whole == 0, blank)
    if form not in _PACKED:
        unit = _UNITS[form.split()[0]]
        wall = whole * unit + _fraction_of(unit, fraction, 1)
        return Stamps.of(wall, (whole >= 0) & (whole <= DAY // unit), blank)
    places = _PACKED[form]
    ok = (whole >= 0) & (whole <= 24 * 10 ** (4 + places)) & ((fraction == 0) | (places == 0))
    packed, rest = np.divmod(whole * 10 ** (9 - places), SECOND)
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    wall = hour * HOUR + minute * MINUTE + second * SECOND + rest
    wall += _fraction_of(SECOND, fraction, 1)
    return Stamps.of(wall, ok & (minute < 60) & (second < 60), blank)
