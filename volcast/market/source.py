"""What the reader hands on: a file's rows under canonical column names."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol

import pyarrow as pa

from volcast.notices import Notice

Kind = Literal["trades", "quotes", "bars", "daily"]


@dataclass(frozen=True)
class UploadOptions:
    """What the user said about a file. ``None`` leaves the matter to detection."""

    kind: Kind | None = None
    timezone: str | None = None
    stamp: Literal["start", "end"] | None = None
    bar_seconds: int | None = None
    columns: str | None = None
    """``field:header`` pairs, comma-separated."""
    date: str | None = None
    """The ISO date of a file whose stamps are times of day."""
    day_first: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    units: Literal["decimal", "percent"] | None = None
    symbol: str | None = None
    """The one symbol to take from a file that holds several."""
    sheet: str | None = None
    """The one sheet, or member of an archive, to read."""


@dataclass(frozen=True)
class DailyStamp:
    """A row of a daily file whose stamps have a time of day."""

    day: int
    """The date that it was given, in days since 1970."""
    time: int
    exact: bool
    """True if ``time`` is UTC; false if it is as written, with no zone."""


@dataclass(frozen=True)
class Layout:
    """What was found in a file."""

    kind: Kind
    fields: tuple[str, ...]
    """The canonical columns that every batch holds."""
    wall_clock: bool
    """True if ``time`` is local time as written, with no zone; false if it is UTC."""
    assumptions: Mapping[str, object] = field(default_factory=dict)
    """Everything that was detected, as JSON values, for the upload's report."""
    daily_stamp: DailyStamp | None = None


class Source(Protocol):
    """One instrument's rows, in file order, a batch at a time.

    Columns, of which only ``time`` and the starred ones are always there:

    - ``time``: int64 nanoseconds since 1970, never null; for ``daily``, the date's midnight
    - trades: ``price``\\*, ``size``, ``venue``, ``condition``, ``corrected``
    - quotes: ``bid``\\*, ``ask``\\*
    - bars: ``close``\\*, ``open``, ``high``, ``low``, ``size``
    - daily: the measures, prices and extra series that the file holds

    Numbers are float64 with NaN for a blank. ``venue`` and ``condition`` are dictionary-encoded
    strings, whose dictionary may differ between batches. ``corrected`` is bool.
    """

    @property
    def layout(self) -> Layout: ...

    def batches(self) -> Iterator[pa.RecordBatch]:
        """Read from the start. The members below describe the latest reading."""

    @property
    def progress(self) -> float:
        """The share of the file read so far, from 0 to 1."""

    @property
    def dropped(self) -> Mapping[str, int]:
        """Data rows that were read but are in no batch, by reason."""

    @property
    def warnings(self) -> tuple[Notice, ...]: ...
