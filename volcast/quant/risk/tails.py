"""Value at risk and expected shortfall by filtered historical simulation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from volcast.quant.arrays import Floats
from volcast.quant.models.windows import shifted

Side = Literal["long", "short"]

LONGEST_RISK_HORIZON = 22
LOWEST_LEVEL, HIGHEST_LEVEL = 0.8, 0.999
RESIDUAL_WINDOW = 1000
FEWEST_RESIDUALS = 60

# The Student t counts for as much as this many residuals.
_PRIOR_RESIDUALS, _PRIOR_FREEDOM = 200, 6
# In standard deviations: a move beyond this is no sample of the everyday spread.
FREAK = 10.0
# Shortfall is the mean of VaR over the tail, taken at these shares of its probability.
_TAIL_SHARES = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class TailRisk:
    """Losses as positive fractions of the position; the last axis is that of the levels."""

    value_at_risk: Floats
    expected_shortfall: Floats


def standardised_returns(returns: Floats, variance: Floats) -> Floats:
    """r(t) / sqrt(v(t - 1)), where ``variance[t]`` is the one-session forecast made at close t."""
    return returns / np.sqrt(shifted(np.where(variance > 0, variance, np.nan), 1))


def replayed(standardised: Floats, returns: Floats, variance: float | Floats) -> Floats:
    """Standardised returns as draws for a session of this ``variance``.

    A freak move is not scaled up beyond its own size. A peg that broke by 160 of its standard
    deviations would otherwise stand for a fall of 80% once the currency floats.
    """
    limit = np.fmax(np.abs(returns) / np.sqrt(variance), FREAK)
    return np.clip(standardised, -limit, limit)


def residuals_at(standardised: Floats, origin: int) -> Floats:
    """The known standardised returns of the ``RESIDUAL_WINDOW`` sessions up to ``origin``."""
    window = standardised[max(origin + 1 - RESIDUAL_WINDOW, 0) : origin + 1]
    return window[np.isfinite(window)]


def tail_risk(
    residuals: Floats,
    volatility: float | Floats,
    levels: Sequence[float],
    side: Side = "long",
    *,
    log_returns: bool = True,
) -> TailRisk:
    """The risk of a return of ``volatility`` times a draw from the ``residuals``' distribution.

    This is the method of Hull and White (1998). ``volatility`` is that of the whole holding
    period, sqrt(h x mean daily variance), or an array of several. Daily residuals serve every
    horizon, since a few years hold too few separate months to show a tail.

    A log return x loses 1 - exp(x) when long and exp(x) - 1 when short. Without ``log_returns``
    the loss is -x or x, as for the profit of a portfolio.
    """
    quantile = _quantile_function(residuals if side == "long" else -residuals)
    moves = np.multiply.outer(volatility, quantile(_tail_scores(tuple(levels))))
    return tail_losses(moves, side, log_returns=log_returns)


def tail_probabilities(levels: Sequence[float]) -> Floats:
    """A row for each level: 1 - level, then the probabilities spread over the tail below it."""
    return np.outer(1 - np.array(levels), np.r_[1, _TAIL_SHARES])


def tail_losses(moves: Floats, side: Side, *, log_returns: bool = True) -> TailRisk:
    """From the quantiles, at ``tail_probabilities``, of the return in the position's favour."""
    losses = -moves
    if log_returns:
        with np.errstate(over="ignore"):
            losses = -np.expm1(moves) if side == "long" else np.expm1(-moves)
    return TailRisk(losses[..., 0], losses[..., 1:].mean(axis=-1))


def student_quantiles(probabilities: Floats, freedom: float | Floats = _PRIOR_FREEDOM) -> Floats:
    """Of the Student t with unit variance."""
    return stdtrit(freedom, probabilities) * np.sqrt(1 - 2 / freedom)


def _quantile_function(residuals: Floats) -> Callable[[Floats], Floats]:
    """Maps a quantile of the Student t to the residuals' own at the same probability.

    The k-th of n sorted residuals stands at k / (n + 1), where a new draw falls below it that
    often. Their mean is removed, as past drift is no forecast. The result is averaged with a t of
    the same deviation, which also extends it beyond the worst residual. Freak moves stay in the
    tail, but are cut short in the mean and the deviation, where they would widen every quantile.
    """
    limit = FREAK * np.abs(residuals).mean()
    count, everyday = len(residuals), np.clip(residuals, -limit, limit)
    deviation = everyday.std()
    ordered, places = np.sort(residuals) - everyday.mean(), _order_scores(count)
    own = count / (count + _PRIOR_RESIDUALS)

    def quantile(scores: Floats) -> Floats:
        empirical = np.interp(scores, places, ordered)
        empirical += deviation * np.minimum(scores - places[0], 0)
        return own * empirical + (1 - own) * deviation * scores

    return quantile


@lru_cache(maxsize=32)
def _tail_scores(levels: tuple[float, ...]) -> Floats:
    return student_quantiles(tail_probabilities(levels))


@lru_cache(maxsize=RESIDUAL_WINDOW)
def _order_scores(count: int) -> Floats:
    return student_quantiles(np.arange(1, count + 1) / (count + 1))
