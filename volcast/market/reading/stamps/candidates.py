"""Whether a column can be read as dates or times of day, and in what form."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from volcast.errors import InputError
from volcast.market.clock import DAY, MINUTE, SECOND
from volcast.market.reading.stamps.parsers import CLOCK_FORMS, Stamps
from volcast.market.reading.stamps.time_format import EPOCH, SERIAL, WRITTEN, TimeColumn
from volcast.market.reading.stamps.zone_words import is_ambiguous
from volcast.market.reading.table import Column, quoted
from volcast.market.reading.table.cells import BLANKS, Spelling, main_sort, shape, spelling_of
from volcast.market.reading.table.names import CLOCK_NAMES, key, time_rank
from volcast.market.source import UploadOptions

_ISO = re.compile(rb"0000-00-00[T ]00:00(:00(\.0{1,9})?)?(?P<zone>Z|[-+]00(:?00)?)?")
_MOST = 0.6  # a form must fit this share of a sample; the reading then names any cell it misses


@dataclass(frozen=True)
class Candidate:
    column: Column
    time: TimeColumn
    stamps: Stamps
    rank: int

    @property
    def has_times(self) -> bool:
        return bool((self.stamps.wall[self.stamps.ok] % DAY).any())

    @property
    def merit(self) -> tuple[int, bool, bool, bool, bool]:
        """Lower is better. A trade number can pass for epoch seconds, but never for finer units."""
        counted = self.time.form == SERIAL or (
            self.time.form == EPOCH and len(filled(self.column)[0]) <= 10
        )
        guessed = counted and self.rank == 2
        return self.rank, guessed, not self.has_times, not self.stamps.zoned.any(), counted


def filled(column: Column) -> list[str]:
    return [cell for cell in column.cells if cell not in BLANKS]


def _spellings(column: Column) -> list[Spelling]:
    return [found for form in set(map(shape, column.cells)) if (found := spelling_of(form))]


def as_stamp(column: Column, named: bool, options: UploadOptions, decimal: str) -> Candidate | None:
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
        whole = all(map(str.isdigit, filled(column)))
        base = replace(base, hint=pa.int64() if whole else pa.float64())
        tried.append(replace(base, form=EPOCH))
        if (rank < 2 or column.index == 0) and not options.date:
            tried.append(replace(base, form=SERIAL))
    found = _best_fit(column, tried, rank, _MOST)
    if found and found.time.form == SERIAL:
        if not named and _is_clock(found):
            return None
        return _best_fit(column, [replace(found.time, step=_serial_step(column))], rank, _MOST)
    if found and found.time.form == WRITTEN and found.stamps.wall.max() < -69 * 365 * DAY:
        return None  # a spreadsheet's time of day, on its placeholder date
    return found


def _is_clock(serial: Candidate) -> bool:
    """34200 seconds after midnight pass for a serial, but such rows ignore the weekend."""
    wall = serial.stamps.wall[serial.stamps.ok]
    weekdays = set((wall // DAY + 3) % 7)
    if not serial.has_times:
        return key(serial.column.name) in CLOCK_NAMES and weekdays != set(range(5))
    on_a_grid = np.mean((wall + 5 * SECOND) % MINUTE < 10 * SECOND) > 0.9
    return not on_a_grid and len(weekdays) == 7


def as_clock(column: Column, options: UploadOptions, decimal: str) -> Candidate | None:
    base = replace(_base(column, options, decimal), dated=False)
    if main_sort(column.cells) != "number":
        return _best_fit(column, [base], 0, _MOST)
    whole = all(map(str.isdigit, filled(column)))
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


def _best_fit(column: Column, tried: list[TimeColumn], rank: int, share: float) -> Candidate | None:
    cells = pa.array(column.cells, pa.string())
    parsed = [Candidate(column, time, time.parse(cells), rank) for time in tried]
    best = max(parsed, key=lambda candidate: candidate.stamps.ok.sum(), default=None)
    if best and best.stamps.ok.sum() >= max(share * (~best.stamps.blank).sum(), 1):
        return best
    return None


def _iso_type(column: Column) -> pa.DataType:
    match = _ISO.fullmatch(shape(filled(column)[0]))
    return pa.timestamp("ns", "UTC" if match["zone"] else None) if match else pa.string()


def _serial_step(column: Column) -> int:
    """The unit that the printed digits still resolve: 0.39583 of a day is meant as 09:30:00."""
    fractions = {re.sub(r"^\d*[.,]?", "", cell).rstrip("0") for cell in filled(column)}
    places = max(map(len, fractions))
    if places < 4 and not fractions <= {"", "125", "25", "375", "5", "625", "75", "875"}:
        raise _rounded(column)
    return MINUTE if places == 4 else SECOND if 4 < places < 8 else 10**6


def _refuse_rounded(column: Column) -> None:
    cells = filled(column)
    short = sum(bool(re.fullmatch(r"1[.,]\d{1,5}E\+(09|12|15|18)", c, re.I)) for c in cells)
    if short > max(len(cells) / 2, 1):
        raise _rounded(column)


def _rounded(column: Column) -> InputError:
    return InputError(
        "rounded_time",
        f"The stamps in column {quoted(column.title)}, such as {quoted(filled(column)[0])}, were "
        "rounded, as a spreadsheet does on saving. Export them again with all their digits.",
    )


def uses_timezone(column: Column) -> bool:
    """Whether the cells end in a zone word that only ``timezone`` can settle."""
    words = (spelling.words for spelling in _spellings(column))
    return any("sign" not in word and is_ambiguous(word.get("zone", "Z")) for word in words)
