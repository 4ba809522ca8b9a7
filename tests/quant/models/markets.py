"""Simulated markets unlike the equity indices that the pooled coefficients come from."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

from tests.quant.models.histories import DEFAULT
from volcast.quant.models import History

SESSIONS = 3000
_WARM_UP = 3000
_WEEKDAYS = np.busday_offset("2005-01-03", np.arange(SESSIONS))
_EVERY_DAY = np.datetime64("2015-01-05") + np.arange(SESSIONS)


def _rough(shocks, hurst, fading, deviation):
    """A log variance with a power-law kernel, as in rough volatility."""
    lags = np.arange(1, _WARM_UP + 1)
    kernel = np.diff(lags ** (hurst + 0.5), prepend=0) * np.exp(-fading * lags)
    return fftconvolve(shocks, deviation * kernel / np.linalg.norm(kernel))[_WARM_UP : len(shocks)]


def _rv_only(rng, dates, variance, jump_rate):
    jumps = (rng.random(SESSIONS) < jump_rate) * 0.2 * rng.standard_t(4, SESSIONS) ** 2
    return History(dates, {DEFAULT: {"rv": variance * (rng.gamma(25, 1 / 25, SESSIONS) + jumps)}})


def currency(rng):
    """Mild swings, quiet Mondays and a monthly announcement."""
    rhythm = np.resize([0.8, 1, 1.05, 1.1, 1.05], SESSIONS)
    rhythm[4::20] *= 1.8
    log_variance = _rough(rng.normal(size=SESSIONS + _WARM_UP), 0.15, 0.002, 0.6)
    return _rv_only(rng, _WEEKDAYS, 4e-5 * np.exp(log_variance) * rhythm, 0.1)


def crypto(rng):
    """Wide swings with heavy tails, and a lull every weekend."""
    rhythm = np.resize([1.15, 1.1, 1.1, 1.1, 1.1, 0.5, 0.6], SESSIONS)
    log_variance = _rough(0.775 * rng.standard_t(5, SESSIONS + _WARM_UP), 0.15, 0.004, 1.0)
    return _rv_only(rng, _EVERY_DAY, 1e-3 * np.exp(log_variance) * rhythm, 0.15)


def stock(rng):
    """Earnings every quarter, which take a day or two to settle."""
    earnings = (np.arange(SESSIONS) % 63 == 20) * rng.lognormal(1.2, 0.6, SESSIONS)
    log_variance = _rough(rng.normal(size=SESSIONS + _WARM_UP), 0.12, 0.003, 0.8)
    variance = 2e-4 * np.exp(log_variance) * (1 + lfilter([1], [1, -0.25], earnings))
    return _rv_only(rng, _WEEKDAYS, variance, 0.08)


def forgetful(rng):
    """A shock to variance halves in about a week."""
    log_variance = lfilter([1], [1, -0.9], 0.25 * rng.normal(size=SESSIONS))
    return _rv_only(rng, _WEEKDAYS, 1e-4 * np.exp(log_variance), 0.05)
