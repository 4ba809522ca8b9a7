"""One model's uncertainty and risk on one history, for live answers and backtests alike."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.models import Forecaster, History, Model
from volcast.quant.models.forecaster import read_by
from volcast.quant.models.history import once_per_history
from volcast.quant.models.paths import ForecastPath
from volcast.quant.models.reactions import Reactions, effects
from volcast.quant.models.specification import (
    DEFAULT_WINDOW,
    FEWEST_SESSIONS_TO_FIT,
    REACTION_DEPTH,
    Auto,
    Regression,
)
from volcast.quant.models.windows import shifted
from volcast.quant.risk.bands import ERROR_WINDOW, Band, band, error_origins
from volcast.quant.risk.coming import Additions, Coming, additions, events_ahead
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
        self._paths: dict[int, tuple[ForecastPath, Floats]] = {}
        self._additions: dict[int, Additions] = {}

    @cached_property
    def returns(self) -> Floats:
        return close_to_close(self.history)

    @cached_property
    def eventful(self) -> Flags:
        """The sessions from which an event was expected to add half as much variance again."""
        return _eventful(self.history)

    @cached_property
    def ratio(self) -> Floats:
        """The `return_ratio` of sessions that are not `eventful`."""
        ratio = _ordinary_ratio(self._closes)
        if self._closes is self.history:
            return ratio
        return ratio[self._closes.dates.searchsorted(self.history.dates)]

    def prepare(self, horizons: Sequence[int], *, risk: bool = False) -> dict[int, ForecastPath]:
        """The paths behind the bands, for a model whose latest forecast costs as much alone.

        It changes no answer. What reaches furthest comes first, so that the rest is cut from it:
        the origins behind the residuals, if ``risk`` will be asked for, and the longest horizon.
        """
        model, longest = self.model, max(horizons)
        fewest = max(model.fewest_sessions(longest, self.forecaster.window), FEWEST_SESSIONS_TO_FIT)
        if len(self.history) < fewest or model.target != "rv":
            return {}
        if not isinstance(model, Auto | Regression):
            return {}
        if risk:
            self.variance(1, self._first - RESIDUAL_WINDOW)
        for horizon in sorted(horizons, reverse=True):
            self.variance(horizon, error_origins(self._first, horizon).start)
        if len(self.history.events) and len(self.history.upcoming_dates) >= longest:
            self.additions(longest)
        return {horizon: self._paths[horizon][0] for horizon in horizons}

    def variance(self, horizon: int, start: int | None = None) -> Floats:
        """The forecasts of the target, as long as the history and known from ``start`` on."""
        start = self._first if start is None else max(start, 0)
        if horizon not in self._paths or start < self._paths[horizon][0].origins.start:
            path = self.forecaster.path(self.model, horizon, range(start, len(self.history)))
            self._paths[horizon] = path, _padded(start, path.variance)
        return self._paths[horizon][1]

    def total_variance(self, horizon: int, start: int | None = None) -> Floats:
        """Forecasts of the mean squared close-to-close log return over the next sessions."""
        start = self._first if start is None else max(start, 0)
        totals = self.daily_totals(horizon, range(start, len(self.history)))
        return _padded(start, totals.sum(axis=1) / horizon)

    def daily_totals(self, sessions: int, origins: range, *, own_events: bool = True) -> Floats:
        """The close-to-close variance (origins, sessions) of each coming session.

        Without ``own_events`` it has only the events that are for all tickers.
        """
        counted = None if own_events else ~self.history.events.own
        return self.coming(sessions, origins, counted).totals()

    def coming(self, sessions: int, origins: range, counted: Flags | None = None) -> Coming:
        """A model other than ``auto`` has only the mean of the ``sessions``, for each alike."""
        found, rows = effects(self.history), slice(origins.start, origins.stop)

        def by_events(part: Reactions) -> Floats:
            if counted is None:
                return part.by_events(origins, sessions)
            return part.by_some_events(origins, sessions, counted)

        if isinstance(self.model, Auto):
            days = self.forecaster.term_structure(self.model)
            hours = days.dated(origins, sessions) * by_events(found.hours)
            ordinary = days.ordinary(origins, sessions)
        else:
            mean = self.variance(sessions, origins.start)[rows, None]
            hours = ordinary = np.repeat(mean, sessions, axis=1)
        nights = found.night.by_date(origins, sessions) * by_events(found.night)
        return Coming(hours, ordinary, nights, self.ratio[rows, None])

    def additions(self, horizon: int) -> Additions:
        """What each event inside the horizon adds at the last close."""
        if horizon not in self._additions:
            listed, nothing = events_ahead(self.history, horizon), np.empty((0, horizon))
            found = Additions(listed, nothing, nothing)
            if len(listed):
                coming, in_hours = self.coming(horizon, self.latest), isinstance(self.model, Auto)
                found = additions(self.history, listed, coming, in_hours=in_hours)
            self._additions[horizon] = found
        return self._additions[horizon]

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


def _padded(start: int, values: Floats) -> Floats:
    return np.concatenate([np.full(start, np.nan), values])


def _eventful(history: History) -> Flags:
    found = effects(history)
    return found.hours.past_events + found.night.past_events - 1 > _EVENTFUL


@once_per_history
def _ordinary_ratio(history: History) -> Floats:
    return return_ratio(history, _eventful(history))
