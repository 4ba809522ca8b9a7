"""One trading session, and many of them as arrays."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volcast.market.clock import SECOND, Floats, Integers, day_of


@dataclass(frozen=True)
class Session:
    """One day's trading. Instants are UTC nanoseconds."""

    date: datetime.date
    open: int
    close: int
    pause: tuple[int, int] | None = None
    assumed: bool = False
    """True beyond the calendar's known years, where only its regular hours and weekdays apply."""

    @property
    def parts(self) -> tuple[tuple[int, int], ...]:
        """The start and end of each stretch of trading: one, or two around a break."""
        if self.pause is None:
            return ((self.open, self.close),)
        return (self.open, self.pause[0]), (self.pause[1], self.close)

    @property
    def seconds(self) -> int:
        """The length of trading, without the break."""
        return self.traded(self.open, self.close) // SECOND

    def traded(self, start: int, end: int) -> int:
        """The nanoseconds of trading between two instants."""
        return sum(max(0, min(end, last) - max(start, first)) for first, last in self.parts)


@dataclass(frozen=True)
class Schedule:
    """Sessions in date order. Where there is no break, it starts and ends at the close."""

    days: Integers
    opens: Integers
    pause_starts: Integers
    pause_ends: Integers
    closes: Integers

    def __len__(self) -> int:
        return len(self.days)

    @property
    def seconds(self) -> Floats:
        """Each session's length of trading, without the break."""
        return (self.closes - self.opens - (self.pause_ends - self.pause_starts)) / SECOND

    def between(self, first_day: int, last_day: int) -> "Schedule":
        rows = slice(*self.days.searchsorted([first_day, last_day + 1]))
        return Schedule(*(column[rows] for column in self._columns()))

    def sessions(self, *, assumed: bool = False) -> list[Session]:
        rows = zip(*(column.tolist() for column in self._columns()), strict=True)
        return [
            Session(day_of(day), start, end, (stop, resume) if stop < resume else None, assumed)
            for day, start, stop, resume, end in rows
        ]

    def parts(self) -> tuple[Integers, Integers, Integers]:
        """The start, end and session row of every stretch of trading, in time order."""
        starts = _interleave([self.opens, self.pause_ends])
        ends = _interleave([self.pause_starts, self.closes])
        real = np.flatnonzero(starts < ends)
        return starts[real], ends[real], real // 2

    def _columns(self) -> tuple[Integers, ...]:
        return self.days, self.opens, self.pause_starts, self.pause_ends, self.closes


def _interleave(columns: Sequence[Integers]) -> Integers:
    return np.column_stack(columns).ravel()
