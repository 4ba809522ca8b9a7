"""Which columns hold the stamp, and in what form."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa

from app.errors import InputError
from app.market.reading.cells import BLANKS, main_sort, shape
from app.market.reading.names import CLOCK_NAMES, key, time_rank
from app.market.reading.spellings import Spelling, spelling_of
from app.market.reading.stamps import CLOCK_FORMS, Stamps
from app.market.reading.table import Column, listed, quoted
from app.market.reading.time_format import EPOCH, SERIAL, WRITTEN, TimeColumn, TimeFormat
from app.market.reading.zones import DAY, MINUTE, SECOND, is_ambiguous
from app.market.source import UploadOptions

_ISO = re.compile(rb"0000-00-00[T ]00:00(:00(\.0{1,9})?)?(?P<zone>Z|[-+]00(:?00)?)?")
_UTC_HEADING = re.compile(r"(?<![a-z])(utc|gmt)(?! ?[-+]\d)|\[g\]", re.IGNORECASE)
_MOST = 0.6  # a form must fit this share of a sample; the reading then names any cell it misses


@dataclass(frozen=True)
class _Candidate:
    column: Column
    time: TimeColumn
    stamps: Stamps
    rank: int

    @property
    def has_times(self) -> bool:
        return bool((self.stamps.wall[self.stamps.ok] % DAY).any())

    @property
    def merit(self) -> tuple[int, bool, bool, bool]:
        """Lower is better. A trade number can pass for epoch seconds, but never for finer units."""
        counted = self.time.form == SERIAL or (
            self.time.form == EPOCH and len(_filled(self.column)[0]) <= 10
        )
        guessed = counted and self.rank == 2
        return self.rank, guessed, not self.has_times, not self.stamps.zoned.any()


def find_time(
    columns: Sequence[Column], given: Mapping[str, Column], options: UploadOptions, decimal: str
) -> tuple[TimeFormat, Stamps]:
    """The format, and the sample's stamps. Open orders and numeric clocks are still provisional."""
    named = [given[field] for field in ("date", "time") if field in given]
    free = [column for column in columns if all(column is not c for c in given.values())]
    found = [
        candidate
        for column in named + ([] if len(named) == 2 else free)
        if (candidate := _as_stamp(column, column in named, options, decimal))
    ]
    for column in named:
        if not any(c.column is column for c in found) and not _as_clock(column, options, decimal):
            raise _unreadable(column)
    stamp = _best_stamp(found)
    clock = None
    if stamp is None or not stamp.has_times or len(named) == 2:
        clock = _find_clock(free, given.get("time"), stamp, options, decimal)
    if stamp is None and clock is None:
        raise _no_time(columns)
    chosen = [candidate for candidate in (stamp, clock) if candidate]
    time = TimeFormat(
        stamp.time if stamp else None,
        clock.time if clock else None,
        day=0 if stamp else _stated_day(options.date, chosen[0].column),
        timezone=options.timezone,
    )
    stamps = time.combine([candidate.stamps for candidate in chosen])
    zoned = bool(stamps.zoned[stamps.ok][:1].any())
    headed_utc = not options.timezone and bool(_UTC_HEADING.search(chosen[-1].column.name))
    return replace(time, zoned=zoned, headed_utc=headed_utc and not zoned), stamps


def _best_stamp(found: list[_Candidate]) -> _Candidate | None:
    best = min(found, key=lambda candidate: candidate.merit, default=None)
    if best is None or best.has_times or best.rank < 0:
        return best
    # A date that repeats down the rows gives way to a column that also has the time.
    days = len(np.unique(best.stamps.wall))
    finer = [
        other
        for other in found
        if other.has_times
        and not other.merit[1]
        and len(np.unique(other.stamps.wall)) > 2 * days
        and other.stamps.wall[0] > 0
    ]
    return min(finer, key=lambda candidate: candidate.merit, default=best)


def _find_clock(
    free: Sequence[Column],
    named: Column | None,
    stamp: _Candidate | None,
    options: UploadOptions,
    decimal: str,
) -> _Candidate | None:
    if named and not (stamp and stamp.column is named):
        return _as_clock(named, options, decimal)
    days = stamp.stamps.wall if stamp else np.zeros(2)
    dates_repeat = 2 * len(np.unique(days)) <= len(days)
    after = stamp.column.index + 1 if stamp else 0
    for column in sorted(free, key=lambda column: key(column.name) not in CLOCK_NAMES):
        if stamp and column is stamp.column:
            continue
        is_named = key(column.name) in CLOCK_NAMES
        if main_sort(column.cells) == "stamp":
            likely = is_named or dates_repeat or column.index == after
        else:
            likely = is_named or (dates_repeat and not column.name and column.index == after)
            likely = likely and (is_named or bool(stamp or options.date) or _rises(column))
        if likely and (clock := _as_clock(column, options, decimal)):
            return clock
    return None


def _rises(column: Column) -> bool:
    cells = _filled(column)
    return all(map(str.isdigit, cells)) and cells == sorted(cells, key=lambda c: (len(c), c))


def _filled(column: Column) -> list[str]:
    return [cell for cell in column.cells if cell not in BLANKS]


def _spellings(column: Column) -> list[Spelling]:
    return [found for form in set(map(shape, column.cells)) if (found := spelling_of(form))]


def _as_stamp(
    column: Column, named: bool, options: UploadOptions, decimal: str
) -> _Candidate | None:
    rank = -1 if named else time_rank(column.name)
    sort = main_sort(column.cells)
    anonymous = key(column.name) in ("", "index", "unnamed0")
    if sort not in ("stamp", "number") or (sort == "number" and rank == 2 and not anonymous):
        return None
    base = _base(column, options, decimal)
    tried = []
    if any(spelling.order_open for spelling in _spellings(column)):
        # Six bare digits are a date only under a heading that says so.
        if sort == "stamp" or (named and options.date is None) or "dat" in key(column.name):
            tried += [replace(base, order=order) for order in ("mdy", "dmy", "ymd")]
    else:
        tried.append(replace(base, hint=_iso_type(column)))
    if sort == "number":
        _refuse_rounded(column)
        whole = all(map(str.isdigit, _filled(column)))
        base = replace(base, hint=pa.int64() if whole else pa.float64())
        tried.append(replace(base, form=EPOCH))
        may_be_clock = options.date or (whole and key(column.name) in CLOCK_NAMES)
        if (rank < 2 or column.index == 0) and not may_be_clock:
            tried.append(replace(base, form=SERIAL))
    found = _best_fit(column, tried, rank, _MOST)
    if found and found.time.form == SERIAL:
        if not named and _are_seconds(found.stamps):
            return None
        return _best_fit(column, [replace(found.time, step=_serial_step(column))], rank, _MOST)
    if found and found.time.form == WRITTEN and found.stamps.wall.max() < -69 * 365 * DAY:
        return None  # a spreadsheet's time of day, on its placeholder date
    return found


def _are_seconds(stamps: Stamps) -> bool:
    """34200.017 seconds after midnight pass for a serial, but ticks then fall on all weekdays."""
    wall = stamps.wall[stamps.ok]
    on_a_grid = np.mean((wall + 5 * SECOND) % MINUTE < 10 * SECOND) > 0.9
    return not on_a_grid and len(np.unique(wall // DAY % 7)) == 7


def _as_clock(column: Column, options: UploadOptions, decimal: str) -> _Candidate | None:
    base = replace(_base(column, options, decimal), dated=False)
    if main_sort(column.cells) != "number":
        return _best_fit(column, [base], 0, _MOST)
    whole = all(map(str.isdigit, _filled(column)))
    base = replace(base, hint=pa.int64() if whole else pa.float64())
    found = _best_fit(column, [replace(base, form=form) for form in CLOCK_FORMS], 0, 1.0)
    if found and found.time.form == CLOCK_FORMS[0]:
        return replace(found, time=replace(found.time, step=_serial_step(column)))
    return found


def _base(column: Column, options: UploadOptions, decimal: str) -> TimeColumn:
    mark = "." if column.typed else decimal
    return TimeColumn(
        column.index, column.title, WRITTEN, True, pa.string(), zone=options.timezone, decimal=mark
    )


def _best_fit(
    column: Column, tried: list[TimeColumn], rank: int, share: float
) -> _Candidate | None:
    cells = pa.array(column.cells, pa.string())
    parsed = [_Candidate(column, time, time.parse(cells), rank) for time in tried]
    best = max(parsed, key=lambda candidate: candidate.stamps.ok.sum(), default=None)
    if best and best.stamps.ok.sum() >= max(share * (~best.stamps.blank).sum(), 1):
        return best
    return None


def _iso_type(column: Column) -> pa.DataType:
    match = _ISO.fullmatch(shape(_filled(column)[0]))
    return pa.timestamp("ns", "UTC" if match["zone"] else None) if match else pa.string()


def _serial_step(column: Column) -> int:
    """The unit that the printed digits still resolve: 0.39583 of a day is meant as 09:30:00."""
    fractions = {re.sub(r"^\d*[.,]?", "", cell).rstrip("0") for cell in _filled(column)}
    places = max(map(len, fractions))
    if places < 4 and not fractions <= {"", "125", "25", "375", "5", "625", "75", "875"}:
        raise _rounded(column)
    return MINUTE if places == 4 else SECOND if 4 < places < 8 else 10**6


def _refuse_rounded(column: Column) -> None:
    cells = _filled(column)
    short = sum(bool(re.fullmatch(r"1[.,]\d{1,5}E\+(09|12|15|18)", c, re.I)) for c in cells)
    if short > max(len(cells) / 2, 1):
        raise _rounded(column)


def _rounded(column: Column) -> InputError:
    return InputError(
        "rounded_time",
        f"The stamps in column {quoted(column.title)}, such as {quoted(_filled(column)[0])}, were "
        "rounded, as a spreadsheet does on saving. Export them again with all their digits.",
    )


def uses_timezone(column: Column) -> bool:
    """Whether the cells end in a zone word that only ``timezone`` can settle."""
    words = (spelling.words for spelling in _spellings(column))
    return any("sign" not in word and is_ambiguous(word.get("zone", "Z")) for word in words)


def _stated_day(stated: str | None, column: Column) -> int:
    if stated is None:
        raise InputError(
            "date_needed",
            f"Column {quoted(column.title)} seems to hold times of day, such as "
            f"{quoted(_filled(column)[0])}, and no column has the date. Pass date=YYYY-MM-DD, or "
            "name the column with columns=date:HEADER.",
        )
    try:
        day = date.fromisoformat(stated)
    except ValueError:
        day = date.min
    if not 1900 <= day.year < 2200:
        raise InputError("bad_date", f"date={quoted(stated)} is not a date like 2024-01-31.")
    return (day - date(1970, 1, 1)).days * DAY


def _unreadable(column: Column) -> InputError:
    example = next(iter(_filled(column)), "")
    return InputError(
        "no_time_column",
        f"Column {quoted(column.title)} holds {quoted(example)}, which is no date or time that can "
        "be read. Write stamps like 2024-01-31 09:30:00, or name another column with "
        "columns=time:HEADER.",
    )


def _no_time(columns: Sequence[Column]) -> InputError:
    for column in columns:
        if time_rank(column.name) == 0:
            return _unreadable(column)
    return InputError(
        "no_time_column",
        f"No column holds dates or times. The columns are {listed([c.title for c in columns])}. "
        "Name one with columns=time:HEADER; times of day also need date=YYYY-MM-DD.",
    )
