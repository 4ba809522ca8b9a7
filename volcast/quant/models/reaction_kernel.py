"""The compiled loops that learn multipliers and apply them. numba loads only when one is needed."""

from math import exp, lgamma, log, sqrt

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats, Integers

# A surprise counts for at most this many times the typical one of its mark.
_CAP = 8.0
# Surprises are not quite gamma, nor independent, so each counts for a little less.
_TRUST = 0.8
# Their variance is never taken to be tiny, and starts high while a history is short.
_LEAST_SPREAD, _FIRST_SPREAD = 0.03, 5.0


@njit(cache=True, nogil=True)
def _posterior(count: float, total: float, prior: Floats, shape: float) -> float:
    """The expected multiplier, after ``count`` gamma surprises of this shape that sum to ``total``.

    With the prior's chance the ticker reacts, by an inverse gamma multiplier; otherwise it is 1.
    """
    mean, strength, chance = prior[0], prior[1], prior[2]
    degrees, scale = strength + 1 + shape * count, strength * mean + shape * total
    before = (strength + 1) * log(strength * mean) - lgamma(strength + 1)
    after = degrees * log(scale) - lgamma(degrees)
    log_odds = before - after + shape * total + log(chance / (1 - chance))
    return 1 + (scale / (degrees - 1) - 1) / (1 + exp(min(-log_odds, 700.0)))


@njit(cache=True, nogil=True, error_model="numpy")
def _capped_sums(values: Floats, weights: Floats, rows: Integers) -> tuple[float, float, float]:
    """The weighted count, sum and sum of squares of the known values in these rows."""
    count = roots = total = squares = 0.0
    for row in rows:
        if values[row] > 0:
            count += weights[row]
            roots += weights[row] * sqrt(values[row])
    cap = _CAP * max(roots / count, 1.0) ** 2 if count else _CAP
    for row in rows:
        if values[row] > 0:
            value = min(values[row], cap)
            total += weights[row] * value
            squares += weights[row] * value * value
    return count, total, squares


@njit(cache=True, nogil=True)
def learn(
    surprises: Floats,
    plain: Floats,
    windows: Integers,
    rows: Integers,
    bounds: Integers,
    priors: Floats,
    first_event: int,
    wildness: float,
) -> Floats:
    """For each window of rows and each mark: its multiplier, and its surprises' count and sum.

    Mark k holds ``rows[bounds[k]:bounds[k + 1]]``, in order, and is fitted to what those before it
    left. Before ``first_event`` a row counts as far as it is ``plain``; from there on a multiplier
    is at least 1. What a mark adds varies by ``wildness`` times its square. Windows only advance.
    """
    found = np.empty((len(windows), len(priors), 3))
    left, full = np.empty(len(surprises)), np.ones(len(surprises))
    every, firsts, stops = np.arange(len(surprises)), bounds.copy(), bounds.copy()
    for fit in range(len(windows)):
        start, stop = windows[fit, 0], windows[fit, 1]
        count, total, squares = _capped_sums(surprises, plain, every[start:stop])
        usual = total / count if count else 1.0
        spread = max((squares / usual**2 - count + _FIRST_SPREAD) / (count + 1), _LEAST_SPREAD)
        for row in range(start, stop):
            left[row] = surprises[row] / usual
        for mark in range(len(priors)):
            while firsts[mark] < bounds[mark + 1] and rows[firsts[mark]] < start:
                firsts[mark] += 1
            while stops[mark] < bounds[mark + 1] and rows[stops[mark]] < stop:
                stops[mark] += 1
            own, prior = rows[firsts[mark] : stops[mark]], priors[mark]
            count, total, _ = _capped_sums(left, plain if mark < first_event else full, own)
            added = max(1 - (prior[1] + count) / (prior[1] * prior[0] + total), 0.0)
            multiplier = _posterior(count, total, prior, _TRUST / (spread + wildness * added**2))
            if mark >= first_event:
                multiplier = max(multiplier, 1.0)
            for row in own:
                left[row] /= multiplier
            found[fit, mark, 0], found[fit, mark, 1], found[fit, mark, 2] = multiplier, count, total
    return found


@njit(cache=True, nogil=True)
def multiply_ahead(
    places: Integers,
    today: Integers,
    multipliers: Floats,
    bounds: Integers,
    marks: Integers,
    known: Integers,
) -> Floats:
    """For ``places`` (origins, sessions), the product of each origin's ``multipliers`` by mark.

    Place p has ``marks[bounds[p]:bounds[p + 1]]``, each from the day on which it is ``known``.
    """
    product = np.empty(places.shape)
    for origin in range(len(places)):
        for ahead in range(places.shape[1]):
            place, found = places[origin, ahead], 1.0
            for entry in range(bounds[place], bounds[place + 1]):
                if known[entry] <= today[origin]:
                    found *= multipliers[origin, marks[entry]]
            product[origin, ahead] = found
    return product
