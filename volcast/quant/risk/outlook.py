"""One model's uncertainty and risk on one history, for live answers and backtests alike."""

from functools import cached_property

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.models import Forecaster, History, Model
from volcast.quant.models.forecaster import read_by
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.quant.risk.bands import ERROR_WINDOW, Band, band, error_origins
from volcast.quant.risk.tails import RESIDUAL_WINDOW, residuals_at, standardised_returns
from volcast.quant.risk.total import TOTAL_DEPTH, close_to_close, return_ratio, total_variance


def sessions_for_bands(model: Model, horizon: int, window: int = DEFAULT_WINDOW) -> int | None:
    """The trailing sessions that give the quantiles and total variance of the whole history."""
    needed = model.sessions_needed(horizon, window)
    return needed and max(needed + horizon + ERROR_WINDOW, TOTAL_DEPTH)


def sessions_for_risk(model: Model, window: int = DEFAULT_WINDOW) -> int | None:
    """The trailing sessions that give the residuals of the whole history; None for all."""
    needed = model.sessions_needed(1, window)
    return needed and max(needed, TOTAL_DEPTH) + RESIDUAL_WINDOW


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
        self._paths: dict[int, tuple[int, Floats]] = {}

    @cached_property
    def returns(self) -> Floats:
        return close_to_close(self.history)

    @cached_property
    def ratio(self) -> Floats:
        return return_ratio(self._closes)[self._closes.dates.searchsorted(self.history.dates)]

    def variance(self, horizon: int, start: int | None = None) -> Floats:
        """The forecasts of the target, as long as the history and known from ``start`` on."""
        start = self._first if start is None else max(start, 0)
        if horizon not in self._paths or start < self._paths[horizon][0]:
            path = self.forecaster.path(self.model, horizon, range(start, len(self.history)))
            self._paths[horizon] = start, np.r_[np.full(start, np.nan), path.variance]
        return self._paths[horizon][1]

    def total_variance(self, horizon: int, start: int | None = None) -> Floats:
        """Forecasts of the mean squared close-to-close log return over the next sessions."""
        return total_variance(self.variance(horizon, start), self.ratio)

    def outcomes(self, horizon: int) -> Floats:
        return self.forecaster.designs.outcomes(self.model.target, horizon)

    def band(self, horizon: int, origin: int) -> Band:
        forecasts = self.variance(horizon, error_origins(self._first, horizon).start)
        past = error_origins(origin, horizon)
        rows = slice(past.start, past.stop)
        return band(forecasts[origin], forecasts[rows], self.outcomes(horizon)[rows], horizon)

    def residuals(self, origin: int) -> Floats:
        return residuals_at(self.standardised, origin)

    @cached_property
    def standardised(self) -> Floats:
        forecasts = self.total_variance(1, self._first - RESIDUAL_WINDOW)
        return standardised_returns(self.returns, forecasts)
