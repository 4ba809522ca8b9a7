"""One trading session, and many of them as arrays."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.market.clock import SECOND, Floats, Integers, day_of


@dataclass(frozen=True)
class Session:
    """One day's trading. Instants are UTC nanoseconds."""

    date: datetime.date
    open: int
    close: int
    pauses: tuple[tuple[int, int], ...] = ()
    """The start and end of each break."""

    @cached_property
    def parts(self) -> tuple[tuple[int, int], ...]:
        """The start and end of each stretch of trading."""
        if not self.pauses:
            return ((self.open, self.close),)
        stops, resumes = zip(*self.pauses, strict=True)
        return tuple(zip((self.open, *resumes), (*stops, self.close), strict=True))

    @cached_property
    def edges(self) -> Integers:
        """`parts` as an array, for kernels."""
        return np.array(self.parts, dtype=np.int64)

    @cached_property
    def seconds(self) -> int:
        """The length of trading, without the breaks."""
        return self.traded(self.open, self.close) // SECOND

    def traded(self, start: int, end: int) -> int:
        """The nanoseconds of trading between two instants."""
        total = 0
        for first, last in self.parts:
            total += max(0, min(end, last) - max(start, first))
        return total


@dataclass(frozen=True)
class Schedule:
    """Sessions in date order."""

    days: Integers
    marks: Integers
    """A column for each session: its open, the start and end of each break, and its close. One
    with fewer breaks than others repeats its close."""

    @classmethod
    def joined(cls, schedules: Sequence["Schedule"]) -> "Schedule":
        """Of schedules that share no date."""
        most = max(len(each.marks) for each in schedules)
        marks = [each.marks.take(range(most), axis=0, mode="clip") for each in schedules]
        days = np.concatenate([each.days for each in schedules])
        return cls(days, np.hstack(marks)).take(np.argsort(days, kind="stable"))

    def __len__(self) -> int:
        return len(self.days)

    @property
    def opens(self) -> Integers:
        return self.marks[0]

    @property
    def closes(self) -> Integers:
        return self.marks[-1]

    @property
    def seconds(self) -> Floats:
        """Each session's length of trading, without the breaks."""
        return (self.marks[1::2] - self.marks[::2]).sum(axis=0) / SECOND

    def take(self, rows: Integers) -> "Schedule":
        return Schedule(self.days[rows], self.marks.take(rows, axis=1))

    def between(self, first_day: int, last_day: int) -> "Schedule":
        rows = slice(*self.days.searchsorted([first_day, last_day + 1]))
        return Schedule(self.days[rows], self.marks[:, rows])

    def sessions(self) -> list[Session]:
        return [
            Session(day_of(day), marks[0], marks[-1], _pauses(marks))
            for day, marks in zip(self.days.tolist(), self.marks.T.tolist(), strict=True)
        ]

    def parts(self) -> tuple[Integers, Integers, Integers]:
        """The start, end and session row of every stretch of trading, in time order."""
        starts, ends = self.marks[::2].T.ravel(), self.marks[1::2].T.ravel()
        real = np.flatnonzero(starts < ends)
        return starts[real], ends[real], real // (len(self.marks) // 2)


def _pauses(marks: list[int]) -> tuple[tuple[int, int], ...]:
    return tuple(
        (marks[n], marks[n + 1]) for n in range(1, len(marks) - 1, 2) if marks[n] < marks[-1]
    )
