"""``auto``: a regression in logs that starts from coefficients pooled over many markets.

With x the signals and y the mean of tamed RV over the next h sessions,

    pooled = level exp(b'x), with b fixed in advance for each horizon;
    fitted = pooled exp(d'z + s^2 / 2), with d a ridge regression of log(y / pooled) on z;
    auto   = w fitted + w (1 - w) log-har + (1 - w)^2 pooled, with w = rows / (rows + 20 h).

z is x and log(pooled). The signals only compare one recent mean with another, so it is through
log(pooled) that a market which forgets faster than those pooled returns to its window's mean.

A window holds only about rows / h independent outcomes, so the longer the horizon and the
shorter the history, the less the ticker's own fit is trusted. ``log-har`` owes nothing to b, and
so insures against a market unlike those that were pooled. It has no ridge, and a short fit can
explode in its first storm, so it is capped at twice the larger of the other two.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.models.auto_pooled import HORIZONS, POOLED
from volcast.quant.models.auto_signals import WEEKDAYS, Signals, read_signals, signals_ahead
from volcast.quant.models.design import Designs
from volcast.quant.models.engine import RollingFit, rolling_fit
from volcast.quant.models.history import DEFAULT_OPTIONS, History
from volcast.quant.models.paths import ForecastPath, baseline_path, regression_path
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT, Auto, Ewma, Regression
from volcast.quant.models.terms import CONSTANT, FIRST_ROW
from volcast.quant.models.windows import forward_mean

Pooled = Mapping[str, Sequence[float]]

MEMBERS = ("fitted", "log-har", "pooled", "ewma")
# Uploaded series with these names are read without being asked for.
IMPLIED_NAMES = ("iv", "vix", "implied_volatility", "implied_variance")

# The pooled forecast counts for as much as this many independent outcomes.
_POOLED_OUTCOMES = 20
_PENALTY = 12
_REVERSION = "log_pooled"
# Signals that vary little, or seldom, need larger coefficients and so a lighter penalty.
_PENALTY_SHARES = {
    _REVERSION: 0.3,
    "downside": 0.1,
    "smoothness": 0.2,
    "year_end": 0.05,
    "year_end_ahead": 0.05,
    "short_day": 0.05,
    "short_ahead": 0.05,
    **dict.fromkeys(WEEKDAYS, 0.3),
}
_IMPLIED_PENALTY_SHARE = 0.02
_LOG_HAR_CAP = 2.0
_EWMA = Ewma(name="ewma", label="ewma")
_LOG_HAR = Regression(name="log-har", label="log-har", terms=("rv_d", "rv_w", "rv_m"), in_logs=True)


@dataclass(frozen=True)
class AutoDesign:
    signals: Signals
    terms: tuple[str, ...]
    regressors: Floats
    outcomes: Floats
    """y over the level."""


def auto_design(designs: Designs, model: Auto, horizon: int) -> AutoDesign:
    history, implied = designs.history, model.exogenous
    if implied is None:
        implied = tuple(sorted(name for name in history.extras if name.lower() in IMPLIED_NAMES))
    signals = designs.shared(("signals", implied), lambda: read_signals(history, implied))
    columns = signals.columns | signals_ahead(history, horizon)
    outcomes = forward_mean(signals.variance, horizon) / signals.level
    outcomes[:FIRST_ROW] = np.nan
    return AutoDesign(signals, tuple(columns), np.array(list(columns.values())), outcomes)


def auto_path(
    designs: Designs,
    model: Auto,
    horizon: int,
    origins: range,
    window: int,
    expanding: bool,
    pooled: Pooled = POOLED,
) -> ForecastPath:
    """The coefficients reported are b + d, those of the ``fitted`` member."""
    design = designs.shared((model, horizon), lambda: auto_design(designs, model, horizon))
    signals, terms = design.signals, (CONSTANT, *design.terms, _REVERSION)
    start = np.array([_interpolated(pooled.get(term), horizon) for term in terms])
    # A series whose variance hardly clusters is forecast by its long mean instead.
    over_level = signals.clustering * (start[0] + start[1:-1] @ design.regressors)
    over_level += (1 - signals.clustering) * np.log(signals.long_mean / signals.level)
    fit = _correction(design, over_level, origins, horizon, None if expanding else window)
    common = (signals.level * np.exp(over_level))[origins.start : origins.stop]
    fitted = common * np.exp(fit.forecasts + fit.residual_squares / np.maximum(fit.rows, 1) / 2)
    only_rv = {DEFAULT_OPTIONS: {"rv": signals.variance}}
    tamed = designs.shared("tamed", lambda: Designs(History(designs.history.dates, only_rv)))
    log_har = regression_path(tamed, _LOG_HAR, horizon, origins, window, expanding).variance
    log_har = np.minimum(log_har, _LOG_HAR_CAP * np.maximum(fitted, common))
    smooth = baseline_path(designs, _EWMA, horizon, origins).variance

    grown = np.arange(origins.start, origins.stop) + 1 >= FEWEST_SESSIONS_TO_FIT
    own = grown * fit.rows / (fit.rows + _POOLED_OUTCOMES * horizon)
    insurance = np.isfinite(log_har) * own * (1 - own)
    weights = np.column_stack([own, insurance, grown - own - insurance, ~grown]).astype(np.float64)
    members = np.column_stack([fitted, log_har, common, smooth])
    return ForecastPath(
        origins,
        variance=np.where(weights > 0, weights * members, 0.0).sum(axis=1),
        guarded=np.zeros(len(origins), dtype=np.bool_),
        rows=fit.rows * grown,
        terms=terms,
        coefficients=start + fit.coefficients,
        dropped=fit.dropped,
        members=MEMBERS,
        weights=weights,
    )


def _correction(
    design: AutoDesign, over_level: Floats, origins: range, horizon: int, window: int | None
) -> RollingFit:
    """The ridge regression of the pooled forecast's log errors, log(pooled) being its last term."""
    log_pooled = np.log(design.signals.level) + over_level
    errors = np.log(design.outcomes) - over_level
    shares = np.array([0.0, *map(_penalty_share, (*design.terms, _REVERSION))])
    regressors, penalties = np.vstack([design.regressors, log_pooled]), _PENALTY * horizon * shares
    fit = rolling_fit(regressors, errors, origins, horizon, window, penalties=penalties)

    # A rising slope would amplify a storm, so it is flattened about the window's mean.
    in_rows = np.where(np.isfinite(errors), log_pooled, np.nan)
    usual = np.nan_to_num(rolling_fit(regressors[:0], in_rows, origins, horizon, window).forecasts)
    rising, coefficients = np.maximum(fit.coefficients[:, -1], 0.0), fit.coefficients.copy()
    coefficients[:, 0] += rising * usual
    coefficients[:, -1] -= rising
    forecasts = fit.forecasts - rising * (log_pooled[origins.start : origins.stop] - usual)
    return replace(fit, forecasts=forecasts, coefficients=coefficients)


def _interpolated(by_horizon: Sequence[float] | None, horizon: int) -> float:
    """Linear in log h; a signal without pooled coefficients starts from 0."""
    return float(np.interp(np.log(horizon), np.log(HORIZONS), by_horizon)) if by_horizon else 0.0


def _penalty_share(term: str) -> float:
    return _IMPLIED_PENALTY_SHARE if ":" in term else _PENALTY_SHARES.get(term, 1.0)
