"""Which columns hold the stamp, be it in one, in a date and a time, or in a column a part."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volcast.errors import InputError
from volcast.market.clock import DAY
from volcast.market.reading.stamps.candidates import Candidate, as_clock, as_stamp, filled
from volcast.market.reading.stamps.parsers import Stamps
from volcast.market.reading.stamps.time_format import TimeFormat
from volcast.market.reading.table import Chunk, Column, Table, Tally, listed, quoted
from volcast.market.reading.table.cells import as_text, is_blank, main_sort
from volcast.market.reading.table.names import CLOCK_NAMES, key, time_rank
from volcast.market.source import UploadOptions

_UTC_HEADING = re.compile(r"(?<![a-z])(utc|gmt)(?! ?[-+]\d)|\[g\]", re.IGNORECASE)


def find_time(
    columns: Sequence[Column], given: Mapping[str, Column], options: UploadOptions, decimal: str
) -> tuple[TimeFormat, Stamps]:
    """The format, and the sample's stamps. Open orders and numeric clocks are still provisional."""
    named = [given[field] for field in ("date", "time") if field in given]
    free = [column for column in columns if all(column is not c for c in given.values())]
    found = [
        candidate
        for column in named + ([] if len(named) == 2 else free)
        if (candidate := as_stamp(column, column in named, options, decimal))
    ]
    for column in named:
        if not any(c.column is column for c in found) and not as_clock(column, options, decimal):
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


def _best_stamp(found: list[Candidate]) -> Candidate | None:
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
    stamp: Candidate | None,
    options: UploadOptions,
    decimal: str,
) -> Candidate | None:
    if named and not (stamp and stamp.column is named):
        return as_clock(named, options, decimal)
    days = stamp.stamps.wall if stamp else np.zeros(2)
    dates_repeat = 2 * len(np.unique(days)) <= len(days)
    after = stamp.column.index + 1 if stamp else 0
    others = [column for column in free if not (stamp and column is stamp.column)]
    written = [column for column in others if main_sort(column.cells) == "stamp"]
    for column in sorted(written, key=_lacks_clock_name) + sorted(others, key=_lacks_clock_name):
        is_named = key(column.name) in CLOCK_NAMES
        if any(column is other for other in written):
            likely = is_named or dates_repeat or column.index == after
        elif is_named:
            likely = dates_repeat or key(column.name) == "time"  # MS may be a ticker
        else:
            likely = dates_repeat and not column.name and column.index == after
            likely = likely and (bool(stamp or options.date) or _rises(column))
        if likely and (clock := as_clock(column, options, decimal)):
            return clock
    return None


def _lacks_clock_name(column: Column) -> tuple[bool, bool]:
    """A bar's start comes before the times of its first, highest and last prices."""
    return key(column.name) not in CLOCK_NAMES, not re.search("start|begin", key(column.name))


def _rises(column: Column) -> bool:
    cells = filled(column)
    return all(map(str.isdigit, cells)) and cells == sorted(cells, key=lambda c: (len(c), c))


def _stated_day(stated: str | None, column: Column) -> int:
    if stated is None:
        raise InputError(
            "date_needed",
            f"Column {quoted(column.title)} seems to hold times of day, such as "
            f"{quoted(filled(column)[0])}, and no column has the date. Pass date=YYYY-MM-DD, or "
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
    example = next(iter(filled(column)), "")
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


@dataclass(frozen=True)
class _Join:
    name: str
    separator: str
    indices: list[int]
    """The parts' columns. The whole takes the place of the first."""

    def text(self, parts: list[pa.Array]) -> pa.Array:
        texts = [pc.replace_substring_regex(as_text(part), r"\.0$", "") for part in parts]
        padded = [pc.replace_substring_regex(text, r"^(\d(\.\d+)?)$", r"0\1") for text in texts]
        whole = pc.binary_join_element_wise(*padded, self.separator)
        return pc.if_else(pa.array(is_blank(texts[0])), "", whole)


def with_joined_stamps(table: Table, columns: list[Column]) -> tuple[Table, list[Column]]:
    """The table and its sample, with year, month and day as ``date``, and likewise ``time``."""
    where = {key(column.name): column.index for column in columns}
    joins = []
    dated = where.keys() & {"date", "datetime", "timestamp"}
    if where.keys() >= {"year", "month", "day"} and not dated:
        joins.append(_Join("date", "-", [where[part] for part in ("year", "month", "day")]))
    if where.keys() >= {"hour", "minute"} and "time" not in where:
        parts = [where[part] for part in ("hour", "minute", "second") if part in where]
        joins.append(_Join("time", ":", parts))
    if not joins:
        return table, columns
    joined = _JoinedTable(table, columns, joins)
    return joined, joined.sample()


@dataclass(frozen=True)
class _JoinedTable:
    table: Table
    columns: list[Column]
    joins: list[_Join]

    @property
    def assumptions(self) -> Mapping[str, object]:
        return self.table.assumptions

    def sample(self) -> list[Column]:
        columns = {column.index: column for column in self.columns}
        for join in self.joins:
            whole = join.text([pa.array(columns.pop(index).cells) for index in join.indices])
            columns[join.indices[0]] = Column(join.indices[0], join.name, whole.to_pylist())
        return [columns[index] for index in sorted(columns)]

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        joins = [join for join in self.joins if join.indices[0] in wanted]
        parts = {index: pa.string() for join in joins for index in join.indices}
        for chunk in self.table.chunks({**wanted, **parts}, tally, decimal):
            wholes = {
                join.indices[0]: join.text([chunk.columns[index] for index in join.indices])
                for join in joins
            }
            yield replace(chunk, columns={**chunk.columns, **wholes})
