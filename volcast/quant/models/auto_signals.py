"""What ``auto`` reads from a history: a level, and signals that are free of units.

Every signal is near 0 on an ordinary day and exactly 0 where its measure is unknown, so a
measure may be absent, or present for part of the history only.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from volcast.errors import ConflictError
from volcast.quant.arrays import Floats
from volcast.quant.models.design import daily_returns
from volcast.quant.models.history import History
from volcast.quant.models.reactions import Effects
from volcast.quant.models.stand_ins import session_returns
from volcast.quant.models.terms import MONTH
from volcast.quant.models.windows import exponential_mean, fading_sum, positive_median, shifted

SHOCK_DECAY = 0.94

# These two set AUTO_DEPTH.
_LONGEST_MEAN = 300
_LAGS_PER_CENTRE = 12

# Freak days, as multiples of the month's median.
_STALE_BELOW, _VARIANCE_FLOOR, _SPIKE, _VARIANCE_CAP, _RETURN_CAP = 0.01, 0.15, 5.0, 15.0, 8.0
# How much of an event session's surprise is put down to the event, at most.
_EVENT_SHARE = 0.7
_SHOCK_MEMORY = 88
# Rough typical values; they only centre and scale the signals.
_USUAL_LEVERAGE, _USUAL_MOVES = -0.22, 0.68
_FULL_CLUSTERING = 0.05
_MEAN_ABSOLUTE_NORMAL = np.sqrt(2 / np.pi)
_MOST_UNUSABLE = 0.05


@dataclass(frozen=True)
class Signals:
    variance: Floats
    """RV as an ordinary session would have had it, with freak days tamed."""
    outcome: Floats
    """The same with an event session's surprise left in, which is what is forecast."""
    level: Floats
    """The squared exponential mean of volatility, with a centre of mass of 25 sessions."""
    long_mean: Floats
    clustering: Floats
    """1 for nearly every real market, falling to 0 as variance loses all persistence."""
    shock: Floats
    """The sum of the squared moves that no event explains, untamed and fading by the day."""
    spikes: Floats
    """What taming has lately cut from the mean session, as a share of the variance before it."""
    columns: dict[str, Floats]


def read_signals(history: History, effects: Effects, implied: Iterable[str] = ()) -> Signals:
    """The signals known at each close. ``implied`` names uploaded series to read as well."""
    events = effects.hours.past_events
    hours = effects.hours.past_dates * events
    ordinary = history.measure("rv") / hours
    surprise = _or_zero(_log_of_positive(ordinary / shifted(positive_median(ordinary, 5), 1)))
    explained = np.exp(_EVENT_SHARE * (1 - 1 / events) * np.maximum(surprise, np.log(_STALE_BELOW)))
    variance = _tamed(ordinary / explained)
    if np.isnan(variance).all():
        detail = "'rv' is missing or zero in every session. Check the uploaded data."
        raise ConflictError("missing_measure", detail, measure="rv")
    returns = session_returns(daily_returns(history), history.optional("return_sessions"))
    returns = returns / np.sqrt(hours + effects.night.past_events - 1)
    volatility = np.sqrt(variance)
    level, week, year = (_mean(volatility, centre) ** 2 for centre in (25, 2, 125))
    columns = {
        "day": np.log(variance / level),
        "week": np.log(week / level),
        "storm": np.log(np.maximum(week / level, 1.0)),
        "year": np.log(year / level),
        "calm": np.log(np.maximum(year / level, 1.0)),
        **_shape_of_day(history),
        **_returns(returns, volatility),
    }
    for name in implied:
        logs = _log_of_positive(history.series(name))
        columns[f"{name}:level"] = np.clip(logs - _mean(logs, 125), -2, 2)
        columns[f"{name}:change"] = np.clip(logs - shifted(logs, 1), -0.7, 0.7)
    moves = _or_zero(np.where(np.isnan(returns), ordinary, returns**2))
    cut = (ordinary - variance * explained) / shifted(_mean(volatility, 5), 1) ** 2
    return Signals(
        variance=variance,
        outcome=variance * explained,
        level=level,
        long_mean=_mean(variance, 125),
        clustering=_clustering(variance),
        shock=fading_sum(moves, SHOCK_DECAY, _SHOCK_MEMORY),
        spikes=_or_zero(_mean(np.clip(cut, 0, _SPIKE), 250)),
        columns={name: _or_zero(values) for name, values in columns.items()},
    )


def require_usable(history: History, name: str) -> None:
    """Refuse a series whose logarithm says nothing, and which would be ignored in silence."""
    values = history.series(name)
    known = values[np.isfinite(values)]
    if not len(known):
        fault = "has no value on any of these sessions"
    elif np.mean(known <= 0) > _MOST_UNUSABLE:
        fault = f"is zero or negative on {np.mean(known <= 0):.0%} of its sessions"
    elif len(np.unique(known)) <= 2 < len(known):
        fault = "has only one or two values"
    else:
        return
    raise ConflictError(
        "unusable_exogenous",
        f"'auto' reads the logarithm of a positive series, such as an implied volatility, and "
        f"{name!r} {fault}. If it marks dates, upload them as events (POST /v1/events, or "
        "`events=` in the library). A regression such as 'har' takes a series of any sign.",
        series=name,
    )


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
    spike = _SPIKE * np.maximum(median, np.nan_to_num(shifted(rv, 1)))
    damped = spike * np.minimum(np.abs(rv / spike) ** 0.25, _VARIANCE_CAP / _SPIKE)
    bounded = np.where(rv > spike, damped, np.maximum(rv, _VARIANCE_FLOOR * median))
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
