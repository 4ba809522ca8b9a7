"""Simulated days for the tests of the realized measures."""

import numpy as np

from volcast.quant.measuring import SessionReturns
from volcast.quant.simulation import u_shape


def check_day():
    """A deterministic day of 390 returns with one jump, whose measures are known."""
    i = np.arange(1.0, 391)
    return 0.001 * np.sin(i**2) + 0.01 * (i == 200)


def noisy_check_day():
    i = np.arange(2341.0)
    return (0.0003 * np.sin(i**2) + 0.005 * (i == 1000))[1:] + np.diff(0.0004 * np.cos(3 * i**2))


def rough_days(days, count, seed=0, noise=0.0):
    """Fat tails, a few zeros and moving volatility, to reach every branch of a formula."""
    rng = np.random.default_rng(seed)
    returns = rng.standard_t(3, (days, count)) * rng.uniform(0.003, 0.01, (days, 1)) / count**0.5
    returns[rng.random(returns.shape) < 0.03] = 0
    returns[::2, count // 3] += 0.012
    return returns + np.diff(rng.normal(0, noise, (days, count + 1)))


def session(returns, start=0, interval=300, **fields):
    returns = np.asarray(returns, dtype=float)
    return SessionReturns(returns, start + np.arange(len(returns)), interval, **fields)


def periodic_days(days, count=78, seed=0):
    shape = u_shape((np.arange(count) + 0.5) / count)
    return np.random.default_rng(seed).normal(0, 0.01 / count**0.5, (days, count)) * shape


def untidy_sessions(days, count=78, seed=0):
    """Full days mixed with half days, late starts, stubs, flat days and another interval."""
    rng = np.random.default_rng(seed)
    half = count * 7 // 13
    kinds = (
        lambda r: session(r),
        lambda r: session(r[:half]),
        lambda r: session(r[count // 6 :], start=count // 6),
        lambda r: session(r[:half], usable=False, grid_size=count),
        lambda r: session(r[:5]),
        lambda r: session(0 * r),
        lambda r: session(r[::3], interval=900),
    )
    chosen = rng.choice(len(kinds), days, p=[0.7, 0.1, 0.04, 0.04, 0.04, 0.04, 0.04])
    return [kinds[k](r) for k, r in zip(chosen, rough_days(days, count, seed), strict=True)]
