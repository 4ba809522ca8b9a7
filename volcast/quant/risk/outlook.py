"""One model's uncertainty and risk on one history, for live answers and backtests alike."""

from functools import cached_property

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.models import Forecaster, History, Model
from volcast.quant.models.forecaster import read_by
from volcast.quant.models.reactions import Effects, Reactions, effects
from volcast.quant.models.specification import (
    DEFAULT_WINDOW,
    FEWEST_SESSIONS_TO_FIT,
    REACTION_DEPTH,
    Auto,
)
from volcast.quant.models.windows import shifted
from volcast.quant.risk.bands import ERROR_WINDOW, Band, band, error_origins
from volcast.quant.risk.coming import Additions, Coming, additions
from volcast.quant.risk.tails import RESIDUAL_WINDOW, replayed, standardised_returns
from volcast.quant.risk.total import TOTAL_DEPTH, close_to_close, return_ratio

_EVENTFUL = 1.5
_RATIO_DEPTH = TOTAL_DEPTH + REACTION_DEPTH


def sessions_for_bands(model: Model, horizon: int, window: int = DEFAULT_WINDOW) -> int | None:
    """The trailing sessions that give the quantiles and total variance of the whole history."""
    needed = model.sessions_needed(horizon, window)
    return needed and max(needed + horizon + ERROR_WINDOW, _RATIO_DEPTH)


def sessions_for_risk(model: Model, window: int = DEFAULT_WINDOW) -> int | None:
    """The trailing sessions that give the residuals of the whole history; None for all."""
    needed = model.sessions_needed(1, window)
    return needed and max(needed, _RATIO_DEPTH) + RESIDUAL_WINDOW


class Outlook:
    """Positions are those of its own ``history``; row t uses only what was known at close t."""

    def __init__(
        self, model: Model, history: History, window: int = DEFAULT_WINDOW, first: int | None = None
    ) -> None:
        """Origins from ``first`` on may be asked about; by default only the latest."""
        self._closes = history.closes
        self.history = history = read_by(model, history)
        self.model = model
        self.bounded = model.sessions_needed(1, window) is not None
        self.forecaster = Forecaster(history, window)
        self._first = len(history) - 1 if first is None else first
        self.latest = range(len(history) - 1, len(history))
        self._paths: dict[int, tuple[int, Floats]] = {}

    @cached_property
    def returns(self) -> Floats:
        return close_to_close(self.history)

    @cached_property
    def eventful(self) -> Flags:
        """The sessions from which an event was expected to add half as much variance again."""
        return _eventful(effects(self.forecaster.designs))

    @cached_property
    def ratio(self) -> Floats:
        """The `return_ratio` of sessions that are not `eventful`."""
        if self._closes is self.history:
            return return_ratio(self.history, self.eventful)
        ratio = return_ratio(self._closes, _eventful(Effects.learn(self._closes)))
        return ratio[self._closes.dates.searchsorted(self.history.dates)]

    def prepare(self, horizon: int) -> None:
        """Fit ``auto`` once for all bands up to ``horizon``.

        It changes no answer, and saves fitting again as earlier origins are asked about.
        """
        if isinstance(self.model, Auto) and len(self.history) >= FEWEST_SESSIONS_TO_FIT:
            self.variance(horizon, error_origins(self._first, horizon).start)
            effects(self.forecaster.designs).night.by_date(self.latest, horizon)

    def variance(self, horizon: int, start: int | None = None) -> Floats:
        """The forecasts of the target, as long as the history and known from ``start`` on."""
        start = self._first if start is None else max(start, 0)
        if horizon not in self._paths or start < self._paths[horizon][0]:
            path = self.forecaster.path(self.model, horizon, range(start, len(self.history)))
            self._paths[horizon] = start, np.r_[np.full(start, np.nan), path.variance]
        return self._paths[horizon][1]

    def total_variance(self, horizon: int, start: int | None = None) -> Floats:
        """Forecasts of the mean squared close-to-close log return over the next sessions."""
        start = self._first if start is None else max(start, 0)
        totals = self.daily_totals(horizon, range(start, len(self.history)))
        return np.r_[np.full(start, np.nan), totals.mean(axis=1)]

    def daily_totals(self, sessions: int, origins: range, *, own_events: bool = True) -> Floats:
        """The close-to-close variance (origins, sessions) of each coming session.

        Without ``own_events`` it has only the events that are for all tickers.
        """
        counted = None if own_events else ~self.history.events.own
        return self.coming(sessions, origins, counted).totals()

    def coming(self, sessions: int, origins: range, counted: Flags | None = None) -> Coming:
        """A model other than ``auto`` has only the mean of the ``sessions``, for each alike."""
        found, rows = effects(self.forecaster.designs), slice(origins.start, origins.stop)

        def by_events(part: Reactions) -> Floats:
            if counted is None:
                return part.by_events(origins, sessions)
            return part.by_some_events(origins, sessions, counted)

        if isinstance(self.model, Auto):
            days = self.forecaster.term_structure(self.model).days(sessions, origins)
            hours, ordinary = days.dated * by_events(found.hours), days.ordinary
        else:
            mean = self.variance(sessions, origins.start)[rows, None]
            hours = ordinary = np.repeat(mean, sessions, axis=1)
        nights = found.night.by_date(origins, sessions) * by_events(found.night)
        return Coming(hours, ordinary, nights, self.ratio[rows, None])

    def additions(self, horizon: int) -> Additions:
        """What each event inside the horizon adds at the last close."""
        found, coming = effects(self.forecaster.designs), self.coming(horizon, self.latest)
        return additions(self.history, found, coming, in_hours=isinstance(self.model, Auto))

    def outcomes(self, horizon: int) -> Floats:
        return self.forecaster.designs.outcomes(self.model.target, horizon)

    def band(self, horizon: int, origin: int) -> Band:
        forecasts = self.variance(horizon, error_origins(self._first, horizon).start)
        past = error_origins(origin, horizon)
        rows = slice(past.start, past.stop)
        return band(forecasts[origin], forecasts[rows], self.outcomes(horizon)[rows], horizon)

    def residuals(self, origin: int) -> Floats:
        """The known `scenarios`."""
        scenarios = self.scenarios(origin)
        return scenarios[np.isfinite(scenarios)]

    def scenarios(self, origin: int) -> Floats:
        """The last ``RESIDUAL_WINDOW`` `standardised` returns at ``origin``, `replayed`."""
        rows = slice(max(origin + 1 - RESIDUAL_WINDOW, 0), origin + 1)
        return replayed(self.standardised[rows], self.returns[rows], self._next_total[origin])

    @cached_property
    def standardised(self) -> Floats:
        return standardised_returns(self.returns, self._next_total)

    @property
    def expected(self) -> Floats:
        """Each session's total variance as forecast on its eve, events included."""
        return shifted(self._next_total, 1)

    @cached_property
    def _next_total(self) -> Floats:
        return self.total_variance(1, self._first - RESIDUAL_WINDOW)


def _eventful(found: Effects) -> Flags:
    return found.hours.past(events=True) + found.night.past(events=True) - 1 > _EVENTFUL
