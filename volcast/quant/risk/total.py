"""From the variance of trading hours to that of the close-to-close return."""

import numpy as np

from volcast.errors import ConflictError
from volcast.quant.arrays import Flags, Floats
from volcast.quant.models import History
from volcast.quant.models.history import once_per_history
from volcast.quant.models.stand_ins import session_returns
from volcast.quant.models.windows import exponential_mean, fading_sum

FEWEST_RETURNS = 10
AGREEMENT_SESSIONS = 44

_MEMORY, _DECAY = 900, 500 / 501
_LEVEL_MEMORY, _LEVEL_DECAY = 100, 10 / 11
TOTAL_DEPTH = _MEMORY + _LEVEL_MEMORY
"""The trailing sessions that a ratio depends on."""

# The measured nights count for as much as this many close-to-close returns.
_NIGHT_SESSIONS = 20
# In units of the level. An earnings gap of 15 standard deviations counts in full.
_LARGEST_SQUARE = 225.0


def require_closes(history: History) -> None:
    if len(history) and np.isnan(np.fmax(*map(history.optional, ("close", "return")))).all():
        raise ConflictError(
            "missing_closing_prices",
            "Total variance and value at risk need closing prices, and this ticker has none. "
            "Upload ticks or bars, or a daily file with a `close` column beside its `rv`.",
        )


@once_per_history
def close_to_close(history: History) -> Floats:
    """Log returns, each as that of one session: see `session_returns` for those after a halt."""
    return session_returns(history.optional("return"), history.optional("return_sessions"))


def return_ratio(history: History, eventful: Flags | bool = False) -> Floats:
    """At each close, the expected squared close-to-close return over the expected RV.

    It is sum(w r^2) / sum(w RV), the scaling of Hansen and Lunde (2005), with w falling by age and
    inversely to the level of variance, so that one crisis does not set it for years. Taking r
    whole also catches what RV plus the squared night misses: an index's stale open, and intraday
    returns that trend. That sum is less noisy, though, so it steadies a short history.

    ``eventful`` sessions are left out. NaN until ``FEWEST_RETURNS`` returns are known.
    """
    rv, returns = history.optional("rv"), close_to_close(history)
    level = exponential_mean(rv, _LEVEL_DECAY, _LEVEL_MEMORY)
    level = np.where(level > 0, level, np.nan)
    breaks = np.nan_to_num(history.optional("break_return"))
    closed = history.optional("overnight_return") ** 2 + breaks**2
    closed[history.optional("return_sessions") > 1] = np.nan

    def sums(squares: Floats) -> tuple[Floats, Floats]:
        scaled = np.minimum(squares / level, _LARGEST_SQUARE)
        known = np.isfinite(scaled + rv) & np.logical_not(eventful)
        return _fading_sum(np.where(known, scaled, 0)), _fading_sum(np.where(known, rv / level, 0))

    (moves, variance), (nights, days) = sums(returns**2), sums(closed)
    prior = np.minimum(days, _NIGHT_SESSIONS)
    with_nights = 1 + nights / np.where(days > 0, days, np.inf)
    enough = (known_returns(history) >= FEWEST_RETURNS) & (variance > 0)
    return (moves + prior * with_nights) / np.where(enough, variance + prior, np.nan)


@once_per_history
def known_returns(history: History) -> Floats:
    """How many returns stand behind each session's ratio."""
    return fading_sum(np.where(np.isfinite(close_to_close(history)), 1.0, 0.0), 1.0, _MEMORY)


def total_variance(variance: Floats, ratio: Floats) -> Floats:
    """Forecasts of RV with the hours outside trading added, which never lowers them."""
    return np.where(variance > 0, variance * np.maximum(ratio, 1.0), np.nan)


def recent_agreement(history: History, ratio: float, eventful: Flags | bool = False) -> float:
    """The size of the last ``AGREEMENT_SESSIONS`` returns over what their RV and ``ratio`` imply.

    It is mean |r| / sqrt(2/pi x total variance), each day against its own RV: near 1 for normal
    returns, whatever the level. Far from 1, RV has changed its meaning, as when a vendor changes
    how it measures, and ``ratio`` would take years to follow. NaN if under half the days are known.
    """
    recent = slice(-AGREEMENT_SESSIONS, None)
    sizes = np.where(eventful, np.nan, np.abs(close_to_close(history)))[recent]
    implied = np.sqrt(2 / np.pi * total_variance(history.optional("rv")[recent], np.array(ratio)))
    known = np.isfinite(sizes + implied)
    if known.sum() < AGREEMENT_SESSIONS / 2:
        return np.nan
    return float(sizes[known].sum() / implied[known].sum())


def _fading_sum(values: Floats) -> Floats:
    return fading_sum(values, _DECAY, _MEMORY)
