"""An external sort: rows go in as they come and are read back by time, in bounded memory."""

import tempfile
import weakref
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volcast.market.clock import DAY, Integers
from volcast.market.piece import Columns, join, sort_by_time

RUN_ROWS = 1 << 21
"""How many rows are held in memory before they are spilled, and read back at once."""


class _Run:
    """Rows sorted by time, in memory until they are spilled."""

    def __init__(self, columns: Columns) -> None:
        self.first, self.last = int(columns["time"][0]), int(columns["time"][-1])
        self.count = len(columns["time"])
        self.types = {name: values.dtype for name, values in columns.items()}
        self._columns = columns
        self._offsets: dict[str, int] = {}
        self._path: Path | None = None

    def spill(self, scratch: Path) -> None:
        scratch.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=scratch, suffix=".rows", delete=False) as file:
            self._path = Path(file.name)
            weakref.finalize(self, self._path.unlink, missing_ok=True)
            for name, values in self._columns.items():
                self._offsets[name] = file.tell()
                file.write(np.ascontiguousarray(values).data)
        self._columns = {}

    def rank(self, instants: Integers) -> Integers:
        if self._path is None:
            return self._columns["time"].searchsorted(instants)
        mapped = np.memmap(self._path, np.int64, "r", self._offsets["time"], self.count)
        return np.searchsorted(np.asarray(mapped), instants)

    def read(self, name: str, start: int, stop: int) -> NDArray[Any]:
        if self._path is None:
            return self._columns[name][start:stop]
        dtype = self.types[name]
        offset = self._offsets[name] + start * dtype.itemsize
        return np.fromfile(self._path, dtype, stop - start, offset=offset)


class SortedRows:
    """``add`` rows, ``finish``, then read. Rows with equal times stay in the order added."""

    def __init__(self, scratch: Path) -> None:
        self.count = 0
        self._scratch = scratch
        self._runs: list[_Run] = []
        self._pending: list[Columns] = []
        self._pending_rows = 0

    @property
    def names(self) -> list[str]:
        return list(self._runs[0].types)

    @property
    def first(self) -> int:
        return min(run.first for run in self._runs)

    @property
    def last(self) -> int:
        return max(run.last for run in self._runs)

    def add(self, columns: Columns) -> None:
        if count := len(columns["time"]):
            self._pending.append(columns)
            self._pending_rows += count
            self.count += count
        if self._pending_rows >= RUN_ROWS:
            self.finish()
            self._runs[-1].spill(self._scratch)

    def finish(self) -> None:
        if self._pending:
            columns, self._pending, self._pending_rows = join(self._pending), [], 0
            self._runs.append(_Run(sort_by_time(columns)))

    def rank(self, instants: Integers) -> Integers:
        """The number of rows before each instant."""
        return np.sum([run.rank(instants) for run in self._runs], axis=0)

    def between(self, start: int, end: int, names: Sequence[str]) -> Columns:
        """The rows from ``start`` up to but not at ``end``, with those named columns that exist."""
        tables: list[Columns] = []
        for run in self._runs:
            if not tables or (run.first < end and run.last >= start):
                low, high = run.rank(np.array([start, end])).tolist()
                tables.append({n: run.read(n, low, high) for n in names if n in run.types})
        filled = [table for table in tables if len(table["time"])] or tables[:1]
        return filled[0] if len(filled) == 1 else sort_by_time(join(filled))

    def head(self, names: Sequence[str]) -> Columns:
        """The rows of as many of the earliest days as it takes to reach ``RUN_ROWS``."""
        cuts = np.arange(self.first, self.last + DAY + 1, DAY)
        end = cuts[min(int(self.rank(cuts).searchsorted(RUN_ROWS)), len(cuts) - 1)]
        return self.between(self.first, min(int(end), self.last + 1), names)

    def chunks(self, cuts: Integers, names: Sequence[str]) -> Iterator[Columns]:
        """All rows in time order, about ``RUN_ROWS`` at a time, divided only at the given cuts."""
        cuts = cuts[(cuts > self.first) & (cuts <= self.last)]
        chosen = cuts[np.diff(self.rank(cuts) // RUN_ROWS, prepend=0) > 0]
        for start, end in pairwise([self.first, *chosen.tolist(), self.last + 1]):
            yield self.between(start, end, names)
