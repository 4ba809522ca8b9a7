"""Whether a file's bars are stamped at their start or their end, from the sessions' edges."""

from dataclasses import dataclass

import numpy as np

from volcast.market.calendars import Schedule
from volcast.market.clock import DAY, HOUR, SECOND, Flags, Floats, Integers
from volcast.market.piece import Columns
from volcast.market.placing.bar_length import BarHabits, Basis, Stamp

_ENOUGH_WEEKS = 3
_DENSE = 0.95
_SPARSE_DAYS = 5
_CHANCE = 0.005
_SURGE = 3.0
_STUB_RANGE = 0.5


def find_stamp_side(
    bars: Columns, schedule: Schedule, bar_seconds: int, earlier: BarHabits | None
) -> tuple[Stamp, Basis]:
    """What the file shows, else what earlier uploads had, else the likelier side."""
    edges = _Edges(bars, schedule, bar_seconds * SECOND)
    if shown := edges.shown_side():
        return shown, "detected"
    if edges.suggests_start():
        # A piece of end-stamped bars that was cut one bar from an edge looks the same.
        if earlier and earlier.stamp == "end" and not earlier.guessed and edges.within_a_day:
            return "end", "guessed"
        return "start", "detected"
    if earlier and not earlier.guessed:
        return earlier.stamp, "earlier uploads"
    return earlier.stamp if earlier else edges.likelier_side(), "guessed"


@dataclass(frozen=True)
class _Edge:
    """How often there is a bar stamped one bar outside an edge, at it, and one bar inside."""

    outside: Flags
    at: Flags
    inside: Flags

    def mostly(self, pattern: Flags) -> bool:
        """Whether a pattern holds on most days on which the data come near the edge."""
        return bool(pattern.sum() > (self.outside | self.at | self.inside).sum() / 2)

    @property
    def reached(self) -> bool:
        """The data go up to the edge's own stamp and no further."""
        return self.mostly(self.at & ~self.outside)

    @property
    def short(self) -> bool:
        """The data stop one stamp short of the edge."""
        return self.mostly(self.inside & ~self.at)


class _Edges:
    def __init__(self, bars: Columns, schedule: Schedule, length: int) -> None:
        self._bars, self._times, self._length = bars, bars["time"], length
        starts, ends, _ = schedule.parts()
        self._starts, self._ends = starts, ends
        # Where one session runs into the next, both sides look alike.
        self._opens, self._closes = np.setdiff1d(starts, ends), np.setdiff1d(ends, starts)
        self._continuous = len(self._opens) < len(starts)
        self._resumes = np.setdiff1d(self._opens, schedule.opens)
        steps = np.diff(self._times)
        adjacent, near = np.sum(steps == length), np.sum((steps > 0) & (steps < HOUR))
        self._dense, self._gaps = adjacent >= _DENSE * near, 1 - adjacent / max(near, adjacent, 1)
        self._open, self._close = self._edge(self._opens, 1), self._edge(self._closes, -1)

    def shown_side(self) -> Stamp | None:
        opening, closing = self._open, self._close
        # An auction bar may stand at the open of end-stamped data, but none follows a break.
        resuming = self._edge(self._resumes, 1)
        telling = self._telling(opening) or self._telling(resuming)
        # Bars that are a little sparse never lack the same one by chance, day after day.
        by_chance = (
            opening.at.any() or max(self._gaps, 1 - _DENSE) ** opening.inside.sum() > _CHANCE
        )
        telling = telling or not (by_chance or self._continuous or self._closes_on_stub())
        if telling and closing.mostly(closing.at):
            return "end"
        if surge := self._surge_side():
            return surge
        return "start" if opening.reached and closing.short else None

    def suggests_start(self) -> bool:
        """One edge alone: the bars begin at an open, or finish one bar before a close."""
        opening, closing = self._open, self._close
        if opening.reached and opening.inside.any():
            return True
        if closing.short and not opening.short and self._has(self._closes - 2 * self._length).any():
            return True
        return self._times[0] in self._starts and len(self._times) > 1

    @property
    def within_a_day(self) -> bool:
        return bool(self._times[-1] - self._times[0] <= DAY)

    def likelier_side(self) -> Stamp:
        """For a piece of a day, or data that run through both edges."""
        if len(self._times) == 1 or self._close.short or not self._dense:
            return "start"
        if self._times[0] - self._length in self._starts:
            return "end" if self._times[-1] in self._ends or self._late_mornings() else "start"
        return "end" if self._close.reached and not self._closes_on_stub() else "start"

    def _late_mornings(self) -> bool:
        """Whether the data are early parts of exchange days that lack the bar at the open."""
        hour_before = self._times.searchsorted(self._closes - max(HOUR, 2 * self._length))
        near_close = hour_before < self._times.searchsorted(self._closes, "right")
        return self._open.short and not self._continuous and not near_close.any()

    def _telling(self, opening: _Edge) -> bool:
        """Whether bars are missing at an open by rule, and not by chance as sparse bars are."""
        lacking = np.sum(opening.inside & ~opening.at)
        # Brokers often start the week a little late.
        if self._continuous and lacking < _ENOUGH_WEEKS:
            return False
        return opening.short and bool(
            self._dense or lacking >= _SPARSE_DAYS * (1 + opening.at.sum())
        )

    def _surge_side(self) -> Stamp | None:
        """Volume leaps at the open, which shows in data that run through it."""
        if "volume" not in self._bars:
            return None
        before, at, after = (
            self._values("volume", self._opens + step * self._length) for step in (-1, 0, 1)
        )
        through = (before > 0) & (at > 0) & (after > 0)
        most = max(through.sum(), self._open.inside.sum()) / 2
        if np.sum(through & (after > _SURGE * at) & (after * before > at * at)) > most:
            return "end"
        return "start" if np.sum(through & (at > _SURGE * before)) > most else None

    def _closes_on_stub(self) -> bool:
        """Whether the bar at the close holds only the closing print: it hardly moves."""
        if "range" not in self._bars:
            return False
        last, before = (self._values("range", self._closes - n * self._length) for n in (0, 1))
        return self._close.mostly(last < _STUB_RANGE * before)

    def _edge(self, instants: Integers, inward: int) -> _Edge:
        return _Edge(*(self._has(instants + n * inward * self._length) for n in (-1, 0, 1)))

    def _rows(self, instants: Integers) -> Integers:
        return np.minimum(self._times.searchsorted(instants), len(self._times) - 1)

    def _has(self, instants: Integers) -> Flags:
        return self._times[self._rows(instants)] == instants

    def _values(self, name: str, instants: Integers) -> Floats:
        """NaN where there is no bar, or its value is negative or infinite."""
        values = self._bars[name][self._rows(instants)]
        return np.where(self._has(instants) & (values >= 0) & (values < np.inf), values, np.nan)
