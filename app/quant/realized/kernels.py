"""The loops behind every estimator. Arrays are (days, values), and no row affects another.

Inner loops run over slices from index 0, which lets the compiler vectorise them.
"""

import numpy as np
from numba import njit

from app.quant.arrays import Floats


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
def squared_thresholds(squares: Floats, weights: Floats, multiple: float) -> Floats:
    """``multiple`` times the local variance of each return, infinite where there is none.

    The local variance is the average of the kept neighbours' squares under the centred
    ``weights``. Returns above their threshold are dropped for good, until a pass drops none.
    """
    days, length = squares.shape
    width = len(weights)
    reach = width // 2
    thresholds = np.empty((days, length))
    kept, kept_squares = np.empty(length + 2 * reach), np.empty(length + 2 * reach)
    totals, masses = np.empty(length), np.empty(length)
    for day in range(days):
        for i in range(length + 2 * reach):
            inside = reach <= i < length + reach
            kept[i] = 1.0 if inside else 0.0
            kept_squares[i] = squares[day, i - reach] if inside else 0.0
        dropped = True
        while dropped:
            for i in range(length):
                totals[i] = masses[i] = 0.0
            for j in range(reach):
                weight, mirror = weights[j], width - 1 - j
                before, after = kept_squares[j:], kept_squares[mirror:]
                for i in range(length):
                    totals[i] += weight * (before[i] + after[i])
                before, after = kept[j:], kept[mirror:]
                for i in range(length):
                    masses[i] += weight * (before[i] + after[i])
            dropped = False
            for i in range(length):
                threshold = multiple * totals[i] / masses[i] if totals[i] > 0.0 else np.inf
                thresholds[day, i] = threshold
                if kept_squares[i + reach] > threshold:
                    kept[i + reach] = kept_squares[i + reach] = 0.0
                    dropped = True
    return thresholds
