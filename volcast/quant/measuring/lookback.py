"""What each session takes from those before it: its periodicity curve and its local windows."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.interface import FEWEST_RETURNS
from volcast.quant.jumps.sample import Sample
from volcast.quant.measuring.curves import PeriodicityCurve, TrailingCurves, averaged_slots
from volcast.quant.measuring.sessions import SessionReturns
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import Tent

_LOCAL_REACH = 22
"""A test's local window draws on at most this many usable sessions. Full days need five at most."""


def lookback(options: MeasureOptions, returns_per_session: int) -> int:
    """How many earlier usable sessions give exactly the result of the whole history.

    ``returns_per_session`` is the most returns that any session to be measured has.
    """
    if _filters(options, returns_per_session):
        return max(options.periodicity_window, _LOCAL_REACH)
    test = options.test
    return _LOCAL_REACH if test and test.needs_history and _testable(returns_per_session) else 0


def _testable(returns: int) -> bool:
    return returns >= FEWEST_RETURNS


def _filters(options: MeasureOptions, returns: int) -> bool:
    if options.periodicity == "test":
        return options.test is not None and _testable(returns)
    return options.periodicity == "all"


class Lookback:
    """Turns the sessions to be measured into samples, each using only what came before it."""

    def __init__(
        self,
        context: Sequence[SessionReturns],
        sessions: Sequence[SessionReturns],
        options: MeasureOptions,
    ) -> None:
        self._sessions = sessions
        self._options = options
        needed = lookback(options, max((len(each.returns) for each in sessions), default=0))
        earlier = [each for each in context if each.usable][-needed:] if needed else []
        self._usable = earlier + [each for each in sessions if each.usable]
        self._usable_before = list(
            accumulate((int(each.usable) for each in sessions), initial=len(earlier))
        )
        self._curves = self._trailing_curves()

    def curve_sessions(self, rows: Sequence[int]) -> Integers:
        """The number of sessions behind each row's curve."""
        return np.array([self._curves[row].sessions if row in self._curves else 0 for row in rows])

    def sample(self, rows: Sequence[int], returns: Floats) -> Sample:
        """The sample of these rows, whose ``returns`` have one length."""
        options = self._options
        tent = Tent.for_returns(returns.shape[1], options.theta) if options.noise_robust else None
        factors, scales = None, np.ones(len(rows))
        if rows[0] in self._curves and returns.size:
            factors = np.array([self._factors(row, self._sessions[row], tent) for row in rows])
            # A mean square of 1 over the slots present keeps a short day's variance its own.
            scales = np.sqrt(np.mean(factors * factors, axis=1))
            factors /= scales[:, None]
            if options.periodicity == "all":
                returns, factors = returns / factors, None
        return Sample(
            Increments(returns),
            factors=None if tent else factors,
            averaged_factors=factors if tent else None,
            drift_robust=options.drift_robust,
            earlier=lambda day, tent: self._earlier(rows[day], scales[day], tent),
            theta=options.theta,
        )

    def _trailing_curves(self) -> dict[int, PeriodicityCurve]:
        options = self._options
        lengths = [len(each.returns) for each in self._sessions]
        filtered = {length for length in set(lengths) if _filters(options, length)}
        rows = [row for row, length in enumerate(lengths) if length in filtered]
        if not rows:
            return {}
        curves = TrailingCurves(
            self._usable, options.periodicity_window, options.noise_robust, options.theta
        )
        return {row: curves.after(self._usable_before[row], self._sessions[row]) for row in rows}

    def _factors(self, row: int, session: SessionReturns, tent: Tent | None) -> Floats:
        slots = averaged_slots(session.slots, tent) if tent else session.slots
        return self._curves[row].factors_at(slots, session.layout)

    def _earlier(self, row: int, scale: float, tent: Tent | None) -> Iterator[Floats]:
        """Earlier days under the row's own curve and tent, so that all are on one scale."""
        count = self._usable_before[row]
        for session in reversed(self._usable[max(count - _LOCAL_REACH, 0) : count]):
            if session.moved and session.interval_seconds == self._sessions[row].interval_seconds:
                values = session.returns
                if tent:
                    values = tent.average(Increments(values[None]).values)[0]
                if row in self._curves:
                    values = values * scale / self._factors(row, session, tent)
                yield values
