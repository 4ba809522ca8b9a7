"""The usual VaR models, which see only daily returns. Row t uses the returns up to t."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri

from volcast.progress import Progress
from volcast.quant.arrays import Floats
from volcast.quant.models.likelihoods import fit_garch
from volcast.quant.models.specification import MEMORY
from volcast.quant.models.windows import exponential_mean
from volcast.quant.risk.tails import (
    RESIDUAL_WINDOW,
    Side,
    TailRisk,
    student_quantiles,
    tail_losses,
    tail_probabilities,
)

FEWEST_RETURNS_TO_FIT = 250

_RISKMETRICS_DECAY = 0.94
_HISTORICAL_WINDOW = 250


def riskmetrics(
    returns: Floats, horizon: int, levels: Sequence[float], side: Side, *, log_returns: bool = True
) -> TailRisk:
    """Normal returns whose variance is h times the exponential mean of r^2 (RiskMetrics, 1996)."""
    volatility = np.sqrt(horizon * exponential_mean(returns**2, _RISKMETRICS_DECAY, MEMORY))
    moves = np.multiply.outer(volatility, ndtri(tail_probabilities(levels)))
    return tail_losses(moves, side, log_returns=log_returns)


def historical(profits: Floats, horizon: int, levels: Sequence[float]) -> TailRisk:
    """The quantiles of the last 250 known daily profits as they were, times the root of h."""
    known, probabilities = np.isfinite(profits), tail_probabilities(levels)
    observed = profits[known]
    quantiles = np.full((len(observed) + 1, *probabilities.shape), np.nan)
    for count in range(1, len(observed) + 1):
        window = np.sort(observed[max(count - _HISTORICAL_WINDOW, 0) : count])
        quantiles[count] = np.interp(probabilities, np.linspace(0, 1, len(window)), window)
    return tail_losses(np.sqrt(horizon) * quantiles[known.cumsum()], "long", log_returns=False)


@dataclass(frozen=True)
class GjrGarch:
    """The state at each close; NaN before the first fit."""

    next_variance: Floats
    constant: Floats
    persistence: Floats
    freedom: Floats
    unconverged: int
    """Fits on which the optimiser gave up. The parameters before them stayed in force."""

    def risk(self, horizon: int, levels: Sequence[float], side: Side) -> TailRisk:
        """The Student t, scaled to the sum of the variances expected over the horizon."""
        daily = total = self.next_variance
        for _ in range(horizon - 1):
            daily = self.constant + self.persistence * daily
            total = total + daily
        freedoms, which = np.unique(self.freedom, return_inverse=True)
        scores = student_quantiles(tail_probabilities(levels), freedoms[:, None, None])
        return tail_losses(np.sqrt(total)[:, None, None] * scores[which], side)


def gjr_garch(returns: Floats, refit: int, progress: Progress, first: int = 0) -> GjrGarch:
    """v(t + 1) = omega + (alpha + gamma [r(t) < 0]) r(t)^2 + beta v(t), with Student t errors.

    The model of Glosten, Jagannathan and Runkle (1993), with zero mean. It is fitted after every
    ``refit`` known returns on the latest ``RESIDUAL_WINDOW``, and run forward in between. Only the
    closes from ``first`` on are sure to have a state, as fits that they do not need are skipped.
    """
    known = np.isfinite(returns)
    observed = returns[known]
    refits = range(FEWEST_RETURNS_TO_FIT, known[: first + 1].sum() + 1, refit)
    fit_at = cache(lambda count: _fit(observed[max(count - RESIDUAL_WINDOW, 0) : count]))
    start = next(filter(fit_at, reversed(refits)), FEWEST_RETURNS_TO_FIT)
    # Row k is the state once k returns are known.
    states = np.full((len(observed) + 1, 4), np.nan)
    parameters, variance, unconverged = np.full(5, np.nan), np.nan, 0
    for count in range(start, len(observed) + 1):
        if (count - FEWEST_RETURNS_TO_FIT) % refit == 0:
            progress(count / len(observed))
            fitted = fit_at(count)
            unconverged += fitted is None
            parameters, variance = fitted or (parameters, variance)
        omega, alpha, gamma, beta, freedom = parameters
        latest = observed[count - 1]
        variance = omega + (alpha + gamma * (latest < 0)) * latest**2 + beta * variance
        states[count] = variance, omega, alpha + gamma / 2 + beta, freedom
    next_variance, constant, persistence, freedoms = states[known.cumsum()].T
    return GjrGarch(next_variance, constant, persistence, freedoms, unconverged)


def _fit(returns: Floats) -> tuple[Floats, float] | None:
    """omega, alpha, gamma, beta and the degrees of freedom; and the last return's variance."""
    if (fit := fit_garch(returns, asymmetric=True, distribution="t")) is None:
        return None
    return np.array([fit.omega, fit.alpha, fit.gamma, fit.beta, fit.freedom]), fit.variances[-1]
