"""The loops behind every estimator. Arrays are (days, values), and no row affects another.

Inner loops run over slices from index 0, which lets the compiler vectorise them.
"""

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats

THRESHOLD_VARIANCES = 9.0


@njit(cache=True, nogil=True)
def product_sums(values: Floats, factors: int, lag: int) -> Floats:
    """Each day's sum over i of ``values[i] * values[i + lag] * ...``, with ``factors`` factors."""
    days, length = values.shape
    terms = max(length - (factors - 1) * lag, 0)
    sums = np.empty(days)
    products = np.empty(terms)
    for day in range(days):
        for i in range(terms):
            products[i] = values[day, i]
        for factor in range(1, factors):
            lagged = values[day, factor * lag :]
            for i in range(terms):
                products[i] *= lagged[i]
        # Folding the halves together is pairwise summation: accurate, and it vectorises.
        left = terms
        while left > 1:
            half = left // 2
            left -= half
            upper = products[left:]
            for i in range(half):
                products[i] += upper[i]
        sums[day] = products[0] if terms else 0.0
    return sums


@njit(cache=True, nogil=True)
def neighbour_sums(sizes: Floats, lag: int) -> Floats:
    """Sums of min^2 and min^4 over pairs and of median^2 and median^4 over triples, (4, days)."""
    days, length = sizes.shape
    sums = np.empty((4, days))
    for day in range(days):
        first, second, third = sizes[day], sizes[day, lag:], sizes[day, 2 * lag :]
        min2 = min4 = median2 = median4 = 0.0
        for i in range(length - lag):
            low, high = min(first[i], second[i]), max(first[i], second[i])
            square = low * low
            min2 += square
            min4 += square * square
            if i < length - 2 * lag:
                median = max(low, min(high, third[i]))
                square = median * median
                median2 += square
                median4 += square * square
        sums[0, day], sums[1, day], sums[2, day], sums[3, day] = min2, min4, median2, median4
    return sums


@njit(cache=True, nogil=True)
def moving_sums(values: Floats, weights: Floats) -> Floats:
    """The sum over j of ``weights[j] * values[i + j]``, for each i at which all terms exist."""
    days, length = values.shape
    width = len(weights)
    count = max(length - width + 1, 0)
    sums = np.empty((days, count))
    for day in range(days):
        row = sums[day]
        for i in range(count):
            row[i] = 0.0
        # Four weights a pass, because the passes are bound by their stores.
        for j in range(0, width - 3, 4):
            a, b, c, d = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
            x = values[day, j:]
            for i in range(count):
                row[i] += (a * x[i] + b * x[i + 1]) + (c * x[i + 2] + d * x[i + 3])
        for j in range(width - width % 4, width):
            a = weights[j]
            x = values[day, j:]
            for i in range(count):
                row[i] += a * x[i]
    return sums


@njit(cache=True, nogil=True)
def settle_thresholds(squares: Floats, weights: Floats, thresholds: Floats) -> None:
    """Drop each square above its threshold and revise those near it, until a pass drops none.

    A threshold is 9 times the average of the kept squares under the centred ``weights``, and
    infinite where that is 0. ``thresholds`` starts with every square kept, and changes in place.
    """
    days, length = squares.shape
    reach = len(weights) // 2
    kept, outdated = np.empty(length), np.empty(length)
    for day in range(days):
        square, threshold = squares[day], thresholds[day]
        for i in range(length):
            kept[i], outdated[i] = 1.0, 0.0
        dropped = True
        while dropped:
            dropped = False
            for i in range(length):
                if square[i] > threshold[i] and kept[i]:
                    kept[i], dropped = 0.0, True
                    for j in range(max(i - reach, 0), min(i + reach + 1, length)):
                        outdated[j] = 1.0
            for i in range(length if dropped else 0):
                if outdated[i]:
                    start = max(i - reach, 0)
                    near, near_kept = square[start : i + reach + 1], kept[start:]
                    near_weights = weights[start - i + reach :]
                    total = mass = outdated[i] = 0.0
                    for j in range(len(near)):
                        weight = near_weights[j] * near_kept[j]
                        total += weight * near[j]
                        mass += weight
                    threshold[i] = THRESHOLD_VARIANCES * total / mass if total > 0.0 else np.inf
