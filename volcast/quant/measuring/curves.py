"""The periodicity curve that each session is filtered with, from earlier sessions only.

A day is standardised by its own volatility, so a half day or a late start would sit on another
scale than a full day. The curve therefore comes from the window's commonest layout alone, and is
then mapped onto other layouts.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from volcast.notices import Notice
from volcast.quant.arrays import Floats, Integers
from volcast.quant.measuring.sessions import Layout, SessionReturns, blocks
from volcast.quant.measuring.warnings import periodicity_warnings
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import Tent
from volcast.quant.realized.periodicity import SlotWindows

_CLOSING_SECONDS = 1800


@dataclass(frozen=True)
class PeriodicityCurve:
    """Volatility at each slot of the day relative to the whole day's; the mean square is 1."""

    slots: Integers
    factors: Floats
    sessions: int
    """How many sessions it was estimated from."""
    layout: Layout
    """That of those sessions."""
    warnings: tuple[Notice, ...] = ()

    def factors_at(self, slots: Integers, layout: Layout) -> Floats:
        """The factors for these slots of a session, on the scale of a regular day.

        A session that closes at another time takes the regular last half hour for its own. A slot
        that the curve lacks takes its neighbours' factor.
        """
        if not self.sessions:
            return np.ones(len(slots))
        if layout == self.layout and len(slots) == len(self.slots):
            return self.factors
        own, regular = layout.grid_size, self.layout.grid_size
        closing = min(max(1, _CLOSING_SECONDS // layout.interval_seconds), min(own, regular) // 2)
        places = np.where(
            slots >= own - closing, slots + regular - own, np.minimum(slots, regular - closing - 1)
        )
        return np.interp(places, self.slots, self.factors)


def averaged_slots(slots: Integers, tent: Tent) -> Integers:
    """The slot at the centre of each pre-averaged return."""
    return slots[tent.centre :][: max(len(slots) - tent.span + 2, 0)]


class TrailingCurves:
    """Curves from a window that slides over the usable sessions.

    A flat session, or one on another interval, takes a place in the window and adds nothing; so
    the last ``window`` usable sessions always determine the curve.
    """

    def __init__(
        self,
        usable: Sequence[SessionReturns],
        window: int,
        averaged: bool,
        theta: float | None = None,
    ) -> None:
        self._usable = usable
        self._window = window
        self._averaged, self._theta = averaged, theta
        self._standardised = _standardise(usable, averaged, theta)
        self._held = range(0)
        self._counts: Counter[Layout] = Counter()
        self._sorted: dict[Layout, SlotWindows] = {}

    def after(self, count: int, today: SessionReturns) -> PeriodicityCurve:
        """The curve for ``today``, which follows ``count`` usable sessions; it never falls."""
        self._slide(range(max(count - self._window, 0), count))
        candidates = [
            (sessions, len(layout.slots), layout)
            for layout, sessions in self._counts.items()
            if layout.interval_seconds == today.interval_seconds
        ]
        if not candidates:
            return PeriodicityCurve(today.slots, np.ones(len(today.slots)), 0, today.layout)
        sessions, _, layout = max(candidates)
        slots = today.slots if layout == today.layout else np.frombuffer(layout.slots, np.int64)
        if self._averaged:
            slots = averaged_slots(slots, Tent.for_returns(len(slots), self._theta))
        return PeriodicityCurve(slots, self._windows_of(layout).factors(), sessions, layout)

    def _slide(self, wanted: range) -> None:
        held, self._held = self._held, wanted
        leaving = range(held.start, min(held.stop, wanted.start))
        coming = range(max(held.stop, wanted.start), wanted.stop)
        if not held:
            self._counts.update(self._usable[p].layout for p in coming if p in self._standardised)
        elif not (len(leaving) == len(coming) == 1 and self._exchange(leaving[0], coming[0])):
            for position in leaving:
                self._change(position, -1)
            for position in coming:
                self._change(position, +1)

    def _exchange(self, old: int, new: int) -> bool:
        """The usual step, where a day gives way to another of its layout. False if it is not."""
        layout, days = self._usable[old].layout, self._standardised
        if not (old in days and new in days and layout == self._usable[new].layout):
            return False
        if windows := self._sorted.get(layout):
            windows.exchange(days[old], days[new])
        return True

    def _change(self, position: int, step: int) -> None:
        if position not in self._standardised:
            return
        layout = self._usable[position].layout
        self._counts[layout] += step
        if windows := self._sorted.get(layout):
            (windows.add if step > 0 else windows.remove)(self._standardised[position])
        if not self._counts[layout]:
            del self._counts[layout]
            self._sorted.pop(layout, None)

    def _windows_of(self, layout: Layout) -> SlotWindows:
        if layout not in self._sorted:
            days = [
                self._standardised[position]
                for position in self._held
                if position in self._standardised and self._usable[position].layout == layout
            ]
            self._sorted[layout] = SlotWindows(np.array(days), self._window)
        return self._sorted[layout]


def _standardise(
    sessions: Sequence[SessionReturns], averaged: bool, theta: float | None
) -> dict[int, Floats]:
    """By position, each session's returns over their bipower scale, if it has one."""
    standardised: dict[int, Floats] = {}
    for block in blocks((len(session.returns), None) for session in sessions):
        series, lag = Increments(np.array([sessions[position].returns for position in block])), 1
        if averaged:
            tent = Tent.for_returns(series.length, theta)
            series, lag = Increments(tent.average(series.values)), tent.span
        scale = np.sqrt(series.multipower(2, 2, lag))
        scaled = scale > 0
        days = series.values[scaled] / scale[scaled, None]
        standardised.update(zip(np.array(block)[scaled].tolist(), days, strict=True))
    return standardised


def periodicity_curve(sessions: Sequence[SessionReturns], window: int) -> PeriodicityCurve:
    """The curve for a regular session after the last, from the last ``window`` usable ones."""
    MeasureOptions(periodicity_window=window)  # refuses a window out of range
    usable = [session for session in sessions if session.usable][-window:]
    latest = sessions[-1] if sessions else SessionReturns(np.empty(0), np.empty(0, np.int64), 1)
    curve = TrailingCurves(usable, window, averaged=False).after(len(usable), latest)
    return replace(curve, warnings=tuple(periodicity_warnings(np.array([curve.sessions]))))


def filtered_in_sample(
    sessions: Sequence[SessionReturns], sample: Sequence[SessionReturns]
) -> list[SessionReturns]:
    """The sessions over the one curve of ``sample``. That looks ahead: never forecast by it."""
    curves = TrailingCurves(sample, len(sample), averaged=False)
    by_interval = {each.interval_seconds: each for each in sessions}
    whole = {seconds: curves.after(len(sample), each) for seconds, each in by_interval.items()}
    filtered = []
    for each in sessions:
        factors = whole[each.interval_seconds].factors_at(each.slots, each.layout)
        filtered.append(
            replace(each, returns=each.returns / factors * np.sqrt(np.mean(factors**2)))
        )
    return filtered
