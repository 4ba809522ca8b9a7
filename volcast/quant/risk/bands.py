"""Quantiles of the coming variance, from a model's past out-of-sample errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from volcast.quant.arrays import Floats

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
ERROR_WINDOW = 500
FEWEST_ERRORS = 20

# log(y / f) is about this wide on indices and funds, at any horizon up to a quarter.
_USUAL_DEVIATION = 0.55
_USUAL = _USUAL_DEVIATION * ndtri(np.array(PROBABILITIES)) - _USUAL_DEVIATION**2 / 2
# The usual shape counts for as much as this many separate outcomes.
_PRIOR_OUTCOMES = 10


@dataclass(frozen=True)
class Band:
    quantiles: Floats
    """At ``PROBABILITIES``, in the forecast's units; NaN with under ``FEWEST_ERRORS`` errors."""
    errors: int
    is_rough: bool
    """There are under a year's errors, and the usual shape outweighs them."""


def error_origins(origin: int, horizon: int) -> range:
    """The latest ``ERROR_WINDOW`` origins whose outcomes are complete at ``origin``."""
    stop = max(origin - horizon + 1, 0)
    return range(max(stop - ERROR_WINDOW, 0), stop)


def band(forecast: float, past_forecasts: Floats, outcomes: Floats, horizon: int) -> Band:
    """``forecast`` times the quantiles of y / f over the past origins.

    Outcomes overlap, so n errors hold only about n / h separate ones, and their quantiles alone
    would be too narrow. In logs they are averaged with those of a lognormal with mean 1.
    """
    known = (past_forecasts > 0) & (outcomes > 0)
    errors = np.log(outcomes[known] / past_forecasts[known])
    own = len(errors) / (len(errors) + _PRIOR_OUTCOMES * horizon)
    rough = own < 0.5 and len(errors) < ERROR_WINDOW / 2
    if len(errors) < FEWEST_ERRORS or not forecast > 0:
        return Band(np.full(len(PROBABILITIES), np.nan), len(errors), rough)
    # The k-th of n sorted errors stands at k / (n + 1).
    places = np.arange(1, len(errors) + 1) / (len(errors) + 1)
    empirical = np.interp(PROBABILITIES, places, np.sort(errors))
    return Band(forecast * np.exp(own * empirical + (1 - own) * _USUAL), len(errors), rough)
