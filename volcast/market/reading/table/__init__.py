"""A raw table, as every container offers it before its columns have a meaning, and its limits."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Protocol, SupportsInt

import pyarrow as pa

from volcast.errors import InputError
from volcast.notices import Notice

SAMPLE_ROWS = 1000
LABELS = pa.dictionary(pa.int32(), pa.string())


@dataclass(frozen=True)
class Column:
    """A column's heading and its first cells, as trimmed text."""

    index: int
    name: str
    cells: list[str]
    symbol: str | None = None
    """The instrument that another header row names for this column."""
    typed: bool = False
    """The container knows the cells' type, so their text says nothing of the writer's habits."""

    @property
    def title(self) -> str:
        """The name that ``columns=`` accepts: the heading, or else the position."""
        return self.name or str(self.index + 1)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of the requested columns."""

    columns: Mapping[int, pa.Array]
    line: Callable[[int], int]
    """From a row's index to its line in the file."""
    unit: str = "line"

    def fault(self, row: int, code: str, detail: str) -> InputError:
        line = self.line(row)
        return InputError(code, f"{self.unit.capitalize()} {line}: {detail}", line=line)


@dataclass
class Tally:
    """What one reading of a file has come across so far."""

    progress: float = 0.0
    dropped: Counter[str] = field(default_factory=Counter)
    notices: dict[str, Notice] = field(default_factory=dict)

    def drop(self, reason: str, count: SupportsInt) -> None:
        if count:
            self.dropped[reason] += int(count)

    def warn(self, code: str, detail: str) -> None:
        """Keep the first warning of each kind."""
        self.notices.setdefault(code, Notice(code, detail))


class Table(Protocol):
    """One delimited text, sheet, JSON array or Parquet file."""

    @property
    def assumptions(self) -> Mapping[str, object]: ...

    def sample(self) -> list[Column]: ...

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        """Read the columns at these positions; the types are a hint, and text may come instead."""


def quoted(value: object) -> str:
    """A user's text, cut short and made safe to stand in a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(values: list[str], most: int = 12) -> str:
    more = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(map(quoted, values[:most])) + more


@contextmanager
def located(name: str) -> Iterator[None]:
    """Add the zip member or sheet to any refusal."""
    try:
        yield
    except InputError as error:
        if not name or "member" in error.extra:
            raise
        detail = f"In {quoted(name)}: {error.detail}"
        raise InputError(error.code, detail, member=name, **error.extra) from error


def no_rows() -> InputError:
    return InputError(
        "no_rows",
        "The file holds no data rows. Each row needs a date or time and a number, in columns "
        "set apart by commas, semicolons, tabs, bars or spaces.",
    )


@dataclass(frozen=True)
class ReadLimits:
    """Each default lies far beyond any real export."""

    line_bytes: int = 1 << 20
    columns: int = 20_000
    json_depth: int = 32
    unpacked_bytes: int = 64 << 30
    """What a compressed file, or all members of an archive together, may unpack to."""
    members: int = 50_000
    """Files in an archive, sheets in a workbook, or arrays in a JSON document."""
    workbook_bytes: int = 512 << 20
    """A workbook's unpacked size. It has limits of its own because a sheet is loaded whole."""
    sheet_cells: int = 15_000_000
    symbols: int = 100_000

    def enforce(self, limit: str, amount: int, **extra: object) -> None:
        """Refuse the file if ``amount`` is over the limit of that name."""
        bound = getattr(self, limit)
        if amount > bound:
            code, message = _REFUSALS[limit]
            raise InputError(code, message.format(f"{bound:,}", **extra), limit=bound, **extra)


_REFUSALS = {
    "line_bytes": (
        "line_too_long",
        "Line {line} is longer than the limit of {} bytes. Send a table with one row a line.",
    ),
    "columns": ("too_many_columns", "The table has more than the limit of {} columns. Split it."),
    "json_depth": (
        "too_many_levels",
        "The JSON nests deeper than the limit of {} levels. Send a list of flat records.",
    ),
    "unpacked_bytes": (
        "unpacked_too_large",
        "The file unpacks to more than the limit of {} bytes. Send it in pieces.",
    ),
    "members": (
        "too_many_members",
        "The file holds more than the limit of {} files, sheets or arrays. Send it in pieces.",
    ),
    "workbook_bytes": (
        "workbook_too_large",
        "The workbook, or a batch of an Arrow file, unpacks to more than the limit of {} bytes. "
        "Save it as CSV or Parquet.",
    ),
    "sheet_cells": (
        "sheet_too_large",
        "A sheet spans more than the limit of {} cells. Save it as CSV.",
    ),
    "symbols": (
        "too_many_symbols",
        "The file holds more than the limit of {} symbols. Send it in pieces, or name the right "
        "column with columns=symbol:HEADER.",
    ),
}
