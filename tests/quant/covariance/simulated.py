"""Simulated sessions and histories of several assets, with known covariances."""

import numpy as np

from volcast.quant.covariance.basket_history import BasketHistory
from volcast.quant.covariance.estimators import robust_covariance, two_scale_covariance
from volcast.quant.covariance.matrices import pack
from volcast.quant.covariance.synchronizing import SECOND, Returns, Stretch

DAY = 23_400


def equal_correlations(assets, value):
    return value + (1 - value) * np.eye(assets)


def walk(rng, steps, correlation):
    """Log prices (steps + 1, assets) whose variances over the day are 1."""
    moves = rng.standard_normal((steps, len(correlation))) @ np.linalg.cholesky(correlation).T
    return np.vstack([np.zeros(len(correlation)), moves.cumsum(axis=0) / np.sqrt(steps)])


def stretch(prices, traded=None):
    """A day over which ``prices`` are evenly spaced, and seen only where ``traded``."""
    times = np.arange(len(prices)) * (DAY // (len(prices) - 1)) * SECOND
    seen = np.ones(prices.shape, dtype=bool) if traded is None else traded
    own = [times[column] for column in seen.T]
    return Stretch(0, DAY * SECOND, 0, own, [x[at] for x, at in zip(prices.T, seen.T, strict=True)])


def history(sessions, assets=3, seed=0, slow=1, correlation=None):
    """Volatilities and correlation wander; given a ``correlation``, only one common volatility."""
    rng = np.random.default_rng(seed)
    level, link, days = np.zeros(assets), 0.0, []
    for _ in range(sessions):
        level = 0.95 * level + 0.08 * (rng.standard_normal() + rng.standard_normal(assets))
        link = 0.95 * link + 0.2 * rng.standard_normal()
        moving = equal_correlations(assets, 1 / (1 + np.exp(-link)))
        prices = walk(rng, 78, moving if correlation is None else correlation)
        days.append(
            np.diff(prices, axis=0) * 0.01 * np.exp(level if correlation is None else level[0])
        )
    return BasketHistory(
        tuple(f"A{asset}" for asset in range(assets)),
        np.busday_offset("2020-01-02", np.arange(sessions)),
        np.array([pack(two_scale_covariance(day, slow)) for day in days]),
        np.array([pack(robust_covariance(Returns(day, np.ones(78)), slow)) for day in days]),
        variances=np.square(days).sum(axis=1),
        returns=np.sum(days, axis=1),
        n_returns=np.full(sessions, 78 / slow),
    )


def cut(whole, rows):
    series = ("dates", "quadratic", "robust", "variances", "returns", "n_returns")
    return BasketHistory(whole.tickers, *(getattr(whole, name)[rows] for name in series))
