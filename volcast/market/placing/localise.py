"""From stamps as written to UTC, a batch at a time, noting the file's row order."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from volcast.market.clock import MINUTE, Flags, Integers, Zone
from volcast.market.piece import Columns, join, take

RowOrder = Literal["ascending", "descending", "unsorted"]

# A file counts as ordered with this share of steps against its direction, as at the seams of parts.
_STRAY_STEPS = 0.05


class Localiser:
    """Feed it every batch with ``convert``, then take the rows that had to wait from ``held``.

    A stamp in the repeated autumn hour has two readings. File order tells them apart, but which
    way the file runs is only known at its end. ``zone`` is None for stamps that are already UTC.
    """

    def __init__(self, zone: Zone | None) -> None:
        self.nonexistent = 0
        self.unresolved: list[int] = []
        """The earliest stamp of each repeated hour that file order did not settle."""
        self.zone = zone
        self._waiting: dict[tuple[int, int], list[Columns]] = {}
        self._rises = self._falls = 0
        self._latest: int | None = None

    @property
    def order(self) -> RowOrder:
        if min(self._rises, self._falls) > _STRAY_STEPS * (self._rises + self._falls) + 1:
            return "unsorted"
        return "descending" if self._falls > self._rises else "ascending"

    def convert(self, columns: Columns) -> Columns:
        stamps = columns["time"]
        self._note_order(stamps)
        if self.zone is None:
            return columns
        first, last = int(stamps.min()), int(stamps.max())
        for start, end, step in self.zone.changes(first, last).irregular_hours():
            if first < end and start <= last:
                inside = (columns["time"] >= start) & (columns["time"] < end)
                columns = self._set_aside(columns, inside, start, step)
        return columns | {"time": self.zone.to_utc(columns["time"])}

    def held(self, *, bars: bool) -> Iterator[Columns]:
        """The rows of each repeated hour, in file order."""
        direction = -1 if self.order == "descending" else 1
        for (_, step), parts in self._waiting.items():
            assert self.zone is not None
            columns = join(parts)
            stamps = columns["time"]
            second, certain = _second_pass(stamps[::direction], bars=bars)
            times = self.zone.to_utc(stamps) - step * second[::direction]
            if not certain or self.order == "unsorted":
                self.unresolved.append(int(times.min()))
            yield columns | {"time": times}

    def _set_aside(self, columns: Columns, rows: Flags, start: int, step: int) -> Columns:
        count = int(np.count_nonzero(rows))
        if not count:
            return columns
        if step > 0:
            self.nonexistent += count
        else:
            self._waiting.setdefault((start, step), []).append(take(columns, rows))
        return take(columns, ~rows)

    def _note_order(self, stamps: Integers) -> None:
        first = int(stamps[0])
        previous = first if self._latest is None else self._latest
        self._rises += int(np.count_nonzero(stamps[1:] > stamps[:-1])) + (first > previous)
        self._falls += int(np.count_nonzero(stamps[1:] < stamps[:-1])) + (first < previous)
        self._latest = int(stamps[-1])


def _second_pass(stamps: Integers, *, bars: bool) -> tuple[Flags, bool]:
    """Which of a repeated hour's stamps, oldest first, come after the clock went back."""
    steps = np.diff(stamps)
    second = np.zeros(len(stamps), np.bool_)
    # Ticks are often a moment out of order, which is no turn of the clock.
    turns = np.flatnonzero(steps < (0 if bars else -MINUTE))
    if bars and len(turns) != 1:
        second[:] = True
        second[np.unique(stamps, return_index=True)[1]] = False
        if second.any():
            return second, not len(turns)
    if len(turns):
        second[steps.argmin() + 1 :] = True
    return second, len(turns) == 1
