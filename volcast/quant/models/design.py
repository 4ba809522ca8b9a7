"""A regression's columns and targets, built once for each history and shared."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from volcast.errors import ConflictError
from volcast.quant.arrays import Floats
from volcast.quant.models.history import DEFAULT_OPTIONS, History
from volcast.quant.models.specification import Regression
from volcast.quant.models.terms import FIRST_ROW, MONTH, QUANTITIES, span_mean, split_term
from volcast.quant.models.windows import forward_mean, trailing_mean
from volcast.quant.options import MeasureOptions

T = TypeVar("T")

_MEASURED_TARGETS = ("rv", "bv", "rs_pos", "rs_neg")
_FLOORED_SERIES = ("rv", "bv", "medrv", "minrv", "rs_pos", "rs_neg", "c")
# Before a log is taken, values are floored at this share of the target's 22-day mean.
_LOG_FLOOR = 0.01


class Designs:
    """Builds regressors and targets from one history, each only once."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._built: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, build: Callable[[], T]) -> T:
        """What ``build`` returns, kept under ``key``. Callers must not change it."""
        if key not in self._built:
            self._built[key] = build()
        return self._built[key]

    def daily_target(self, name: str) -> Floats:
        """The unfiltered series whose future mean is forecast."""
        if name in _MEASURED_TARGETS:
            return self.history.measure(name)
        values = self.history.series(name)
        if (values < 0).any():
            raise ConflictError(
                "invalid_target",
                f"The series {name!r} has negative values. Choose a variance as the target.",
            )
        return values

    def outcomes(self, name: str, horizon: int) -> Floats:
        """y(t, h) at each origin t."""
        return self.shared(
            ("outcomes", name, horizon), lambda: forward_mean(self.daily_target(name), horizon)
        )

    def monthly_mean(self, name: str) -> Floats:
        return self.shared(("month", name), lambda: trailing_mean(self.daily_target(name), MONTH))

    def response(self, model: Regression, horizon: int) -> Floats:
        """The left-hand side: the outcome, or its log."""
        outcomes = self.outcomes(model.target, horizon)
        return (
            _floored_log(outcomes, self.monthly_mean(model.target)) if model.in_logs else outcomes
        )

    def regressors(self, model: Regression) -> Floats:
        """The right-hand side, (k, n), without the constant; NaN before the 22nd session."""
        return self.shared(("regressors", model), lambda: self._regressors(model))

    def _regressors(self, model: Regression) -> Floats:
        options = model.regressor_options()
        columns = []
        for term in model.terms:
            name, span = split_term(term)
            daily = self._daily(name, options)
            if model.in_logs and options.noise_robust and name in _FLOORED_SERIES:
                # Zero marks an estimate that came out negative, not a calm day.
                daily = np.where(daily == 0, self._daily(name, DEFAULT_OPTIONS), daily)
            column = span_mean(daily, span, model.lags)
            if model.in_logs:
                # A series that is zero for a month, as jumps can be, is floored by the target.
                month = trailing_mean(daily, MONTH)
                scale = np.where(month > 0, month, self.monthly_mean(model.target))
                column = _floored_log(column, scale)
            columns.append(column)
        stacked = np.array([*columns, *map(self.history.series, model.exogenous)], dtype=np.float64)
        stacked[:, :FIRST_ROW] = np.nan
        return stacked

    def _daily(self, name: str, options: MeasureOptions) -> Floats:
        if name not in QUANTITIES:
            return self.history.series(name)
        inputs = [
            self._signing_return()
            if measure == "return"
            else self.history.measure(measure, options)
            for measure in QUANTITIES[name].measures
        ]
        return QUANTITIES[name].formula(*inputs)

    def _signing_return(self) -> Floats:
        returns = daily_returns(self.history)
        return self.history.measure("return") if np.isnan(returns).all() else returns


def daily_returns(history: History) -> Floats:
    """Close-to-close log returns; open to close where the close before is unknown."""
    returns = history.optional("return")
    within = np.log(history.optional("close") / history.optional("open"))
    return np.where(np.isnan(returns), within, returns)


def _floored_log(values: Floats, scale: Floats) -> Floats:
    floored = np.maximum(values, _LOG_FLOOR * scale)
    return np.log(floored, out=np.full(len(values), np.nan), where=floored > 0)
