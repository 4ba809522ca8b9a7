"""``auto``: an ordinary session's variance, times what is scheduled for each coming one.

The ordinary variance is fitted for five stretches of coming sessions, which end at `KNOTS`. With x
the signals, y the mean of ordinary RV over a stretch and k its end,

    pooled = level exp(b'x), with b fixed in advance for each stretch;
    fitted = pooled exp(d'z + s^2 / 2), with d a ridge regression of log(y / pooled) on z;
    blend  = w fitted + w (1 - w) log-har + (1 - w)^2 pooled, with w = rows / (rows + 20 k);
    auto   = (1 - 0.15 w) blend + 0.15 w linear.

z is x and log(pooled). The signals only compare one recent mean with another, so it is through
log(pooled) that a market which forgets faster than those pooled returns to its window's mean.

A window holds only about rows / k independent outcomes, so the further ahead and the shorter the
history, the less the ticker's own fit is trusted. ``log-har`` and ``linear`` owe nothing to b, and
so insure against a market unlike those that were pooled. They have no ridge, and a short fit can
explode in its first storm, so they are held within a factor of two of the others.
"""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.models.auto_pooled import POOLED
from volcast.quant.models.auto_signals import SHOCK_DECAY, Signals, read_signals, require_usable
from volcast.quant.models.design import Designs
from volcast.quant.models.engine import RollingFit, rolling_fit
from volcast.quant.models.paths import ForecastPath, baseline_path
from volcast.quant.models.reactions import effects, in_blocks
from volcast.quant.models.specification import (
    FEWEST_ROWS,
    FEWEST_SESSIONS,
    FEWEST_SESSIONS_TO_FIT,
    KNOTS,
    Auto,
    Ewma,
    fewest_rows,
)
from volcast.quant.models.terms import CONSTANT, FIRST_ROW, MONTH
from volcast.quant.models.windows import shifted, trailing_mean

MEMBERS = ("fitted", "log-har", "linear", "pooled", "ewma")
# Uploaded series with these names, or this prefix, are read without being asked for.
IMPLIED_NAMES, CONTEXT = ("iv", "vix", "implied_volatility", "implied_variance"), "context:"

# The pooled forecast counts for as much as this many independent outcomes.
_POOLED_OUTCOMES = 20
_LINEAR_WEIGHT = 0.15
_PENALTY = 25
_REVERSION = "log_pooled"
# Signals that vary little need larger coefficients and so a lighter penalty.
_PENALTY_SHARES = {_REVERSION: 0.3, "downside": 0.1, "smoothness": 0.2}
_IMPLIED_PENALTY_SHARE = 0.01
_LEEWAY = 2.0
# No forecast is under this share of the recent squared moves. It takes one of some 15 standard
# deviations to matter, as when a peg breaks, and then nothing before it is a guide.
_SHOCK_SHARE = 0.004
_EWMA = Ewma(name="ewma", label="ewma")


class TermStructure:
    """``auto`` on one history. Each stretch is fitted once, however many horizons hold it."""

    def __init__(self, designs: Designs, model: Auto, window: int | None) -> None:
        """Without a ``window``, fits use all earlier rows."""
        self._window, history = window, designs.history
        names = model.exogenous
        if names is None:
            names = tuple(sorted(filter(_is_implied, history.extras)))
        for name in model.exogenous or ():
            require_usable(history, name)
        self._reactions = effects(history).hours
        self._signals = signals = read_signals(history, effects(history), names)
        self._regressors = np.array(list(signals.columns.values()))
        rv = signals.variance
        self._logs = np.log([rv, trailing_mean(rv, 5), trailing_mean(rv, MONTH)])
        week = signals.level * np.exp(signals.columns["week"])
        self._levels = np.array([rv, week, signals.level, signals.long_mean])
        self._smooth = baseline_path(designs, _EWMA, 1, range(len(history))).variance
        self._stretches: dict[int, ForecastPath] = {}

    def path(self, horizon: int, origins: range) -> ForecastPath:
        """The coefficients are b + d, and they and the weights are those of the last stretch."""
        variance = self.hours(origins, horizon).mean(axis=1)
        last, rows = self._stretch(bisect_left(KNOTS, horizon), origins)
        fields: dict[str, Any] = {
            name: x[rows] if isinstance(x, np.ndarray) else x for name, x in vars(last).items()
        }
        fields.update(origins=origins, variance=variance)
        return ForecastPath(**fields)

    @in_blocks
    def hours(self, origins: range, sessions: int) -> Floats:
        """The variance (origins, sessions) of coming trading hours."""
        return self.dated(origins, sessions) * self._reactions.by_events(origins, sessions)

    @in_blocks
    def dated(self, origins: range, sessions: int) -> Floats:
        """Before their events, but with each session's weekday, a half day and the like."""
        ordinary = self.ordinary(origins, sessions)
        dated = ordinary * self._reactions.by_date(origins, sessions)
        dated[_young(origins)] = ordinary[_young(origins)]
        return dated

    @in_blocks
    def ordinary(self, origins: range, sessions: int) -> Floats:
        """If nothing were scheduled.

        Within a stretch, log variance keeps the slope in log time that led to it.
        """
        parts, before, centre_before = [], None, 0.0
        for number in range(bisect_left(KNOTS, sessions) + 1):
            path, rows = self._stretch(number, origins)
            curve = mean = path.variance[rows]
            times = np.log(_sessions_of(number))[:, None]
            centre = times.sum() / len(times)
            if before is not None:
                curve = np.exp(np.log(mean / before) / (centre - centre_before) * times)
                curve *= mean / curve.mean(axis=0)
            parts.append(curve)
            before, centre_before = mean, centre
        curves, rows = np.vstack(parts)[:sessions], slice(origins.start, origins.stop)
        fading, grown = SHOCK_DECAY ** np.arange(sessions)[:, None], _is_grown(origins)
        # The fits saw tamed sessions only, and a market that has lately spiked will again.
        curves *= 1 + grown * self._signals.spikes[rows] * fading
        np.maximum(curves, grown * _SHOCK_SHARE * self._signals.shock[rows] * fading, out=curves)
        curves[:, : max(FEWEST_SESSIONS - 1 - origins.start, 0)] = np.nan
        return curves.T.copy()

    def _stretch(self, number: int, origins: range) -> tuple[ForecastPath, slice]:
        """A fit that covers the origins, and their rows in it."""
        path = self._stretches.get(number)
        if path is None or origins.start not in path.origins or origins[-1] not in path.origins:
            path = self._stretches[number] = self._fit(number, origins)
        return path, slice(origins.start - path.origins.start, origins.stop - path.origins.start)

    def _fit(self, number: int, origins: range) -> ForecastPath:
        signals, end, window = self._signals, KNOTS[number], self._window
        terms, outcomes = (
            (CONSTANT, *signals.columns, _REVERSION),
            stretch_outcomes(signals, number),
        )
        start = np.array([POOLED[term][number] if term in POOLED else 0.0 for term in terms])
        # A series whose variance hardly clusters is forecast by its long mean instead.
        log_pooled = np.log(signals.level) + start[0] + start[1:-1] @ self._regressors
        log_pooled += (1 - signals.clustering) * (np.log(signals.long_mean) - log_pooled)
        log_outcomes = np.log(outcomes)
        fit = self._correction(log_outcomes - log_pooled, log_pooled, origins, end)
        common = np.exp(log_pooled[origins.start : origins.stop])
        fitted = common * _unlogged(fit, 0)
        in_logs = rolling_fit(self._logs, log_outcomes, origins, end, window)
        log_har = np.minimum(_unlogged(in_logs, 4), _LEEWAY * np.maximum(fitted, common))

        grown = _is_grown(origins)
        own = grown * fit.rows / (fit.rows + _POOLED_OUTCOMES * end)
        insured = (fit.rows >= fewest_rows(end, window or end + FEWEST_ROWS)) & np.isfinite(log_har)
        insurance, nothing = insured * own * (1 - own), np.zeros(len(origins))
        weights = np.array([own, insurance, nothing, grown - own - insurance, ~grown])
        smooth = self._smooth[origins.start : origins.stop]
        members = np.array([fitted, log_har, nothing, common, smooth])
        blend = np.where(weights > 0, weights * members, 0.0).sum(axis=0)
        linear = rolling_fit(self._levels, outcomes, origins, end, window).forecasts
        linear = np.minimum(np.maximum(linear, blend / _LEEWAY), blend * _LEEWAY)
        share = _LINEAR_WEIGHT * own * (insured & np.isfinite(linear))
        weights *= 1 - share
        weights[MEMBERS.index("linear")] = share
        return ForecastPath(
            origins,
            variance=np.where(share > 0, blend + share * (linear - blend), blend),
            guarded=np.zeros(len(origins), dtype=np.bool_),
            rows=fit.rows * grown,
            terms=terms,
            coefficients=start + fit.coefficients,
            dropped=fit.dropped,
            members=MEMBERS,
            weights=weights.T,
        )

    def _correction(
        self, errors: Floats, log_pooled: Floats, origins: range, end: int
    ) -> RollingFit:
        """The ridge regression of the pooled forecast's log errors, ending with log(pooled)."""
        shares = np.array([0.0, *map(_penalty_share, (*self._signals.columns, _REVERSION))])
        regressors, window = np.vstack([self._regressors, log_pooled]), self._window
        fit = rolling_fit(
            regressors, errors, origins, end, window, penalties=_PENALTY * end * shares
        )

        # A rising slope would amplify a storm, so it is flattened about the window's mean.
        in_rows = np.where(np.isfinite(errors), log_pooled, np.nan)
        usual = rolling_fit(regressors[:0], in_rows, origins, end, window).forecasts
        usual[np.isnan(usual)] = 0.0
        rising, coefficients = np.maximum(fit.coefficients[:, -1], 0.0), fit.coefficients.copy()
        coefficients[:, 0] += rising * usual
        coefficients[:, -1] -= rising
        forecasts = fit.forecasts - rising * (log_pooled[origins.start : origins.stop] - usual)
        return replace(fit, forecasts=forecasts, coefficients=coefficients)


def stretch_outcomes(signals: Signals, number: int) -> Floats:
    """y at each origin."""
    outcomes = shifted(trailing_mean(signals.outcome, len(_sessions_of(number))), -KNOTS[number])
    outcomes[:FIRST_ROW] = np.nan
    return outcomes


def _sessions_of(number: int) -> Floats:
    return np.arange(KNOTS[number - 1] if number else 0, KNOTS[number], dtype=np.float64) + 1


def _is_grown(origins: range) -> Flags:
    return np.arange(origins.start + 1, origins.stop + 1) >= FEWEST_SESSIONS_TO_FIT


def _young(origins: range) -> slice:
    """The rows that are not grown."""
    return slice(max(FEWEST_SESSIONS_TO_FIT - 1 - origins.start, 0))


def _is_implied(name: str) -> bool:
    return name.lower() in IMPLIED_NAMES or name.startswith(CONTEXT)


def _unlogged(fit: RollingFit, terms: int) -> Floats:
    """The mean of a lognormal with the fit's centre and residual variance."""
    with np.errstate(over="ignore"):
        return np.exp(fit.forecasts + fit.residual_squares / np.maximum(fit.rows - terms, 1) / 2)


def _penalty_share(term: str) -> float:
    return _IMPLIED_PENALTY_SHARE if ":" in term else _PENALTY_SHARES.get(term, 1.0)
