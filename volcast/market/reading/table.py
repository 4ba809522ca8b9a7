"""A raw table: what every container offers before its columns have a meaning."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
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


def no_rows() -> InputError:
    return InputError(
        "no_rows",
        "The file holds no data rows. Each row needs a date or time and a number, in columns "
        "set apart by commas, semicolons, tabs, bars or spaces.",
    )
