"""Which rows lie in which session, and why the others lie in none."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from volcast.market.calendars import Calendar, Schedule
from volcast.market.clock import DAY, SECOND, Integers, day_of
from volcast.market.piece import Columns, Piece, join, sort_by_time, take
from volcast.market.placing.auctions import find_auctions
from volcast.market.placing.bar_length import Stamp, session_bar_lengths
from volcast.market.placing.columns import EVIDENCE
from volcast.market.placing.sorting import SortedRows
from volcast.market.source import Kind


@dataclass(frozen=True)
class Spans:
    """Sorted rows against the stretches of trading near them; the arrays have one entry each."""

    columns: Columns
    schedule: Schedule
    starts: Integers
    ends: Integers
    sessions: Integers
    """The stretch's row in ``schedule``."""
    lengths: Integers
    """The length of its bars in nanoseconds; 0 for ticks."""
    lows: Integers
    highs: Integers
    """Its rows are ``lows[i]:highs[i]``."""
    auctions: Integers
    """The row of the closing auction that follows it, or -1."""

    def strays(self) -> Integers:
        """The stamps of the rows that are in no stretch, and are no auction."""
        times = self.columns["time"]
        gaps = zip([0, *self.highs.tolist()], [*self.lows.tolist(), len(times)], strict=True)
        rows = np.concatenate([times[:0], *(np.arange(*gap) for gap in gaps if gap[0] < gap[1])])
        return times[rows[~np.isin(rows, self.auctions)]]


@dataclass(frozen=True)
class Cutter:
    """Cuts an upload's sorted rows into sessions."""

    rows: SortedRows
    calendar: Calendar
    kind: Kind
    bar_seconds: int = 0
    stamp: Stamp | None = None
    fixed_length: bool = True
    """False lets a session have bars of another length."""
    newest_first: bool = False

    def spans(self, names: Sequence[str]) -> Iterator[Spans]:
        # A bar whose end is stamped at an open belongs to what came before.
        shift = 1 if self.stamp == "end" else 0
        for columns in self.rows.chunks(self.calendar.schedule.opens + shift, names):
            if len(columns["time"]):
                yield self._locate(columns, shift)

    def pieces(self) -> Iterator[Piece]:
        for spans in self.spans([name for name in self.rows.names if name not in EVIDENCE]):
            filled = np.flatnonzero(spans.lows < spans.highs)
            sessions: dict[tuple[int, int], list[Columns]] = {}
            days = spans.schedule.days[spans.sessions]
            keys = np.column_stack([days, spans.lengths, spans.lows, spans.highs, spans.auctions])
            for day, length, low, high, auction in keys[filled].tolist():
                sessions.setdefault((day, length), []).append(take(spans.columns, slice(low, high)))
                if auction >= 0:
                    sessions[day, length].append(take(spans.columns, slice(auction, auction + 1)))
            for (day, length), parts in sessions.items():
                yield self._piece(day, length, join(parts))

    def explain_strays(self, spans: Spans) -> tuple[Counter[str], Integers]:
        """The reasons for which rows are in no stretch, and the local days of those rows."""
        stamps = spans.strays()
        length = self.bar_seconds * SECOND
        begins = stamps - (length if self.stamp == "end" else 0)
        days = self.calendar.zone.to_wall(begins) // DAY
        schedule = spans.schedule
        straddles = spans.starts.searchsorted(begins + length) > spans.ends.searchsorted(
            begins, "right"
        )
        paused = schedule.opens.searchsorted(begins, "right") > schedule.closes.searchsorted(
            begins, "right"
        )
        names = ("straddles_session_edge", "in_break", "closed_day", "outside_session")
        reasons = np.select([straddles, paused, ~np.isin(days, schedule.days)], [0, 1, 2], 3)
        counts = np.bincount(reasons, minlength=len(names)).tolist()
        return +Counter(dict(zip(names, counts, strict=True))), days

    def _locate(self, columns: Columns, shift: int) -> Spans:
        times = columns["time"]
        schedule = self.calendar.schedule.between(times[0] // DAY - 2, times[-1] // DAY + 7)
        starts, ends, sessions = schedule.parts()
        lengths = np.full(len(starts), self.bar_seconds * SECOND)
        if not self.fixed_length:
            bounds = (
                times.searchsorted(edge + shift) for edge in (schedule.opens, schedule.closes)
            )
            lengths = session_bar_lengths(times, *bounds, usual=self.bar_seconds)[sessions] * SECOND
        if self.stamp == "end":
            firsts, lasts = starts + lengths, ends
        elif self.stamp == "start":
            firsts, lasts = starts, ends - lengths
        else:
            # A tick at the close counts, unless the next session opens at that instant.
            firsts, lasts = starts, ends - np.isin(ends, starts)
        lows, highs = times.searchsorted(firsts), times.searchsorted(lasts, "right")
        # A bar may be longer than a stretch, which then has no rows.
        empty = firsts > lasts
        lows[empty] = highs[empty] = times.searchsorted(starts[empty] + shift)
        begins = times - self.bar_seconds * SECOND if self.stamp == "end" else times
        auctions = find_auctions(begins, highs, ends, self.kind, self.calendar.timezone)
        at_close = (ends == schedule.closes[sessions]) & ~np.isin(ends, starts)
        auctions[~at_close | (lows == highs)] = -1
        return Spans(columns, schedule, starts, ends, sessions, lengths, lows, highs, auctions)

    def _piece(self, day: int, length: int, columns: Columns) -> Piece:
        if self.stamp == "start":
            columns["time"] = columns["time"] + length
        elif self.newest_first and not length:
            # Ticks that share a stamp are newest first too.
            columns = sort_by_time(take(columns, slice(None, None, -1)))
        first, last = int(columns["time"][0]) - length, int(columns["time"][-1])
        return Piece(day_of(day), self.kind, length // SECOND, first, last, columns)
