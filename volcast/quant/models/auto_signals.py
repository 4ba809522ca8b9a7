"""What ``auto`` reads from a history: a level, and signals that are free of units.

Every signal is near 0 on an ordinary day and exactly 0 where its measure is unknown, so a
measure may be absent, or present for part of the history only.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from volcast.errors import ConflictError
from volcast.quant.arrays import Dates, Floats
from volcast.quant.models.design import daily_returns
from volcast.quant.models.history import History
from volcast.quant.models.terms import MONTH
from volcast.quant.models.windows import (
    exponential_mean,
    forward_mean,
    positive_median,
    shifted,
    trailing_mean,
)

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# These two set AUTO_DEPTH.
_LONGEST_MEAN = 300
_LAGS_PER_CENTRE = 12

# Freak days, as multiples of the month's median.
_STALE_BELOW, _VARIANCE_FLOOR, _VARIANCE_CAP, _RETURN_CAP = 0.01, 0.1, 20.0, 8.0
# Rough typical values; they only centre and scale the signals.
_USUAL_SPREAD, _USUAL_LEVERAGE, _USUAL_MOVES = 0.15, -0.22, 0.68
_FULL_CLUSTERING = 0.1
_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)


@dataclass(frozen=True)
class Signals:
    variance: Floats
    """RV with freak days tamed."""
    level: Floats
    """The squared exponential mean of volatility, with a centre of mass of 25 sessions."""
    long_mean: Floats
    clustering: Floats
    """1 for nearly every real market, falling to 0 as variance loses all persistence."""
    columns: dict[str, Floats]


def read_signals(history: History, implied: Iterable[str] = ()) -> Signals:
    """The signals known at each close. ``implied`` names uploaded series to read as well."""
    variance = _tamed(history.measure("rv"))
    if np.isnan(variance).all():
        detail = "'rv' is missing or zero in every session. Check the uploaded data."
        raise ConflictError("missing_measure", detail, measure="rv")
    volatility = np.sqrt(variance)
    level, week, year = (_mean(volatility, centre) ** 2 for centre in (25, 2, 125))
    long_mean = _mean(variance, 125)
    columns = {
        "day": np.log(variance / level),
        "week": np.log(week / level),
        "year": np.log(year / level),
        "calm": np.log(np.maximum(year / level, 1.0)),
        "spread": np.log(long_mean / year) - _USUAL_SPREAD,
        **_shape_of_day(history),
        **_returns(daily_returns(history), volatility),
        "year_end": _mean(_at_year_end(history.dates), 3),
        "short_day": _relative_length(history, history.session_lengths),
    }
    weekday = (history.dates.astype(np.int64) + 3) % 7  # 1970-01-01 was a Thursday
    columns |= {name: 1.0 * (weekday == number) for number, name in enumerate(WEEKDAYS)}
    for name in implied:
        logs = _log_of_positive(history.series(name))
        columns[f"{name}:level"] = np.clip(logs - _mean(logs, 125), -2, 2)
        columns[f"{name}:change"] = np.clip(logs - shifted(logs, 1), -0.7, 0.7)
    columns = {name: _or_zero(values) for name, values in columns.items()}
    return Signals(variance, level, long_mean, _clustering(variance), columns)


def signals_ahead(history: History, horizon: int) -> dict[str, Floats]:
    """What the calendar says about the next sessions, whether or not data came for them."""
    dates, lengths = history.schedule(horizon)
    # Row i + 1 of the padded schedule is its session i, so each origin finds its place there.
    place = np.searchsorted(dates, history.dates, side="right")

    def ahead(values: Floats) -> Floats:
        return forward_mean(np.r_[np.nan, values], horizon)[place]

    return {
        "year_end_ahead": _or_zero(ahead(_at_year_end(dates))),
        "short_ahead": _or_zero(_relative_length(history, ahead(lengths))),
    }


def _mean(values: Floats, centre: int) -> Floats:
    """The exponential mean whose weights have their centre of mass ``centre`` sessions back."""
    length = min(_LAGS_PER_CENTRE * centre, _LONGEST_MEAN)
    return exponential_mean(values, centre / (centre + 1), length)


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def _log_of_positive(values: Floats) -> Floats:
    return np.log(np.where(values > 0, values, np.nan))


def _tamed(rv: Floats) -> Floats:
    """A day with next to no variance is taken for a stale feed; a huge one needs a second."""
    median = positive_median(rv, MONTH)
    bounded = np.clip(rv, _VARIANCE_FLOOR * median, _VARIANCE_CAP * np.fmax(median, shifted(rv, 1)))
    return np.where(rv > _STALE_BELOW * median, bounded, median)


def _clustering(variance: Floats) -> Floats:
    """The first autocovariance of log variance, which measurement noise does not enter."""
    before = shifted(np.log(variance), 1)
    now = np.where(np.isnan(before), np.nan, np.log(variance))
    covariance = _mean(now * before, 250) - _mean(now, 250) * _mean(before, 250)
    return np.clip(_or_zero(covariance) / _FULL_CLUSTERING, 0, 1)


def _shape_of_day(history: History) -> dict[str, Floats]:
    """Variance that came from falls lasts; variance that came in a few bursts does not."""
    rv = history.measure("rv")
    rv = np.where(rv > 0, rv, np.nan)
    smooth = np.clip(_log_of_positive(history.optional("bv") / rv), -1.6, 0.4)
    bursts = _log_of_positive(history.optional("rq") / rv / rv)
    return {
        "downside": np.clip(history.optional("rs_neg") / rv, 0, 1) - 0.5,
        "smoothness": smooth - _mean(smooth, 125),
        "bursts": np.clip(bursts - _mean(bursts, 125), -3, 3),
    }


def _returns(returns: Floats, volatility: Floats) -> dict[str, Floats]:
    """Returns in standard deviations. Their direction counts as far as it has for this ticker."""
    cap = _RETURN_CAP * positive_median(np.abs(returns), MONTH)
    returns, recent = np.clip(returns, -cap, cap), _mean(volatility, 5)
    # RV leaves out the night, so the returns' own size sets the unit.
    unit = _mean(np.abs(returns) / recent, 125) / _MEAN_ABSOLUTE_NORMAL
    unit = np.where(unit > 0, unit, np.nan)
    score = returns / recent / unit
    leverage = _leverage(returns, np.log(volatility / shifted(recent, 1)))

    def trend(centre: int) -> Floats:
        drift = _mean(returns, centre) / _mean(volatility, centre) / unit
        return leverage * np.clip(drift * np.sqrt(2 * centre + 1), -4, 4)

    return {
        "return_day": leverage * np.clip(score, -4, 4),
        "return_week": trend(5),
        "return_quarter": trend(60),
        "move_day": np.minimum(np.abs(score), 4) - _MEAN_ABSOLUTE_NORMAL,
        "move_week": np.log1p(_mean((returns / recent) ** 2, 5) / unit**2) - _USUAL_MOVES,
    }


def _leverage(returns: Floats, surprise: Floats) -> Floats:
    """About 1.5 for a stock index, 0 without a leverage effect, negative for an inverse fund.

    It is the correlation of the surprise in volatility with the signs of the last two returns.
    """
    signs = np.sign(returns) + shifted(np.sign(returns), 1)
    surprise = np.where(np.isnan(signs), np.nan, surprise)
    usual = _mean(surprise, 250)
    covariance = _mean(signs * surprise, 250) - _mean(signs, 250) * usual
    # Two independent signs sum to a variance of 2; the small term keeps a flat series at 0.
    deviation = np.sqrt(2 * (_mean(surprise**2, 250) - usual**2) + 1e-6)
    return np.clip(covariance / deviation / _USUAL_LEVERAGE, -2, 2)


def _at_year_end(dates: Dates) -> Floats:
    """1 from 22 December to 1 January, when most markets are quiet."""
    moved = dates + np.timedelta64(10, "D")
    return 1.0 * ((moved - moved.astype("datetime64[Y]")).astype(np.int64) <= 10)


def _relative_length(history: History, lengths: Floats | None) -> Floats:
    """log(length / a usual session's), unknown while the dates do not follow the calendar."""
    if lengths is None or history.session_lengths is None:
        return np.full(len(history), np.nan)
    off_calendar = 1.0 * np.isnan(history.session_lengths)
    lately = trailing_mean(np.r_[np.zeros(_LONGEST_MEAN), off_calendar], _LONGEST_MEAN)
    ratio = _log_of_positive(lengths / positive_median(history.session_lengths, MONTH))
    return np.where(lately[_LONGEST_MEAN:] == 0, np.clip(ratio, -1.5, 0.5), np.nan)
