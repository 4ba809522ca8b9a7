"""The compiled loops behind rolling regressions and the block bootstrap.

They share a file because they call one another, and so that numba loads only when one is needed.
"""

import numpy as np
from numba import njit

from volcast.quant.arrays import Flags, Floats

# A column whose unexplained share of its own sum of squares is below this adds nothing but
# rounding. The test is relative, which is what makes the fit independent of units.
COLLINEAR_SHARE = 1e-10


@njit(cache=True, nogil=True)
def window_sums(values: Floats, window: int, first: int) -> Floats:
    """Sums of rows r - window + 1..r of ``values`` (n, q), for each r from ``first`` on.

    A window is the head of one block of ``window`` rows plus the tail of the block before.
    Nothing is ever subtracted, so a crisis or a NaN leaves no trace once it is out of the window.
    """
    n, width = values.shape
    sums = np.empty((n - first, width))
    head, tail = np.empty(width), np.empty(width)
    for start in range(0, n, window):
        head[:] = 0.0
        for row in range(start, min(start + window, n)):
            for j in range(width):
                head[j] += values[row, j]
            if row >= first:
                for j in range(width):
                    sums[row - first, j] = head[j]
        if start == 0:
            continue
        tail[:] = 0.0
        for row in range(start - 1, start - window, -1):
            for j in range(width):
                tail[j] += values[row, j]
            if first <= row + window - 1 < n:
                for j in range(width):
                    sums[row + window - 1 - first, j] += tail[j]
    return sums


@njit(cache=True, nogil=True)
def window_minima(values: Floats, window: int) -> Floats:
    """The least of the ``window`` values ending at each row, ignoring NaN; infinity if none."""
    n = len(values)
    minima = np.empty(n)
    for start in range(0, n, window):
        least = np.inf
        for row in range(start, min(start + window, n)):
            if values[row] < least:
                least = values[row]
            minima[row] = least
        least = np.inf
        for row in range(start - 1, max(start - window, -1), -1):
            if values[row] < least:
                least = values[row]
            if row + window - 1 < n and least < minima[row + window - 1]:
                minima[row + window - 1] = least
    return minima


@njit(cache=True, nogil=True)
def row_products(columns: Floats, usable: Flags) -> Floats:
    """Each usable row's outer product, as a lower triangle packed row by row; else zeros."""
    size, n = columns.shape
    products = np.zeros((n, size * (size + 1) // 2))
    for row in range(n):
        if usable[row]:
            cell = 0
            for i in range(size):
                for j in range(i + 1):
                    products[row, cell] = columns[i, row] * columns[j, row]
                    cell += 1
    return products


@njit(cache=True, nogil=True)
def solve_moments(moments: Floats, k: int) -> tuple[Floats, Flags, Floats]:
    """Coefficients, dropped columns and residual sums of squares from packed moments of [X y].

    An LDL' factorisation that skips each column explained by those before it.
    """
    m = len(moments)
    coefficients = np.zeros((m, k))
    dropped = np.zeros((m, k), dtype=np.bool_)
    residual_squares = np.empty(m)
    lower, scaled, inverse = np.empty((k + 1, k + 1)), np.empty(k + 1), np.empty(k + 1)
    for fit in range(m):
        cell = 0
        for i in range(k + 1):
            own = moments[fit, cell + i]
            pivot = own
            for j in range(i):
                rest = moments[fit, cell + j]
                for p in range(j):
                    rest -= scaled[p] * lower[j, p]
                scaled[j] = rest
                lower[i, j] = rest * inverse[j]
                pivot -= rest * lower[i, j]
            cell += i + 1
            if i == k:
                residual_squares[fit] = max(pivot, 0.0)
            elif pivot > COLLINEAR_SHARE * own:
                inverse[i] = 1.0 / pivot
            else:
                inverse[i] = 0.0
                dropped[fit, i] = True
        for i in range(k - 1, -1, -1):
            estimate = lower[k, i]
            for j in range(i + 1, k):
                estimate -= lower[j, i] * coefficients[fit, j]
            coefficients[fit, i] = estimate
    return coefficients, dropped, residual_squares


@njit(cache=True, nogil=True, error_model="numpy")
def reweighted_moments(
    columns: Floats, products: Floats, coefficients: Floats, floors: Floats, window: int
) -> Floats:
    """Window sums of ``products`` with weights 1 / max(fitted value, floor).

    There is one fit for each of the last ``len(coefficients)`` rows; ``columns`` holds no NaN.
    """
    m, k = coefficients.shape
    n, width = products.shape
    moments = np.zeros((m, width))
    buffer = np.empty(min(window, n))
    for fit in range(m):
        stop = n - m + fit + 1
        start = max(stop - window, 0)
        size = stop - start
        weights, rows, total = buffer[:size], products[start:stop], moments[fit]
        weights[:] = 0.0
        for j in range(k):
            column, slope = columns[j, start:stop], coefficients[fit, j]
            for i in range(size):
                weights[i] += slope * column[i]
        floor = floors[fit]
        for i in range(size):
            weights[i] = 1.0 / max(weights[i], floor)
        # Four rows at a time: the running totals are then loaded and stored a quarter as often.
        for quad in range(size // 4):
            i = 4 * quad
            a, b, c, d = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
            for j in range(width):
                total[j] += (a * rows[i, j] + b * rows[i + 1, j]) + (
                    c * rows[i + 2, j] + d * rows[i + 3, j]
                )
        for i in range(size - size % 4, size):
            for j in range(width):
                total[j] += weights[i] * rows[i, j]
    return moments


@njit(cache=True, nogil=True)
def resampled_sums(
    running: Floats, draws: int, block: int, stationary: bool, generator: np.random.Generator
) -> Floats:
    """Column sums (draws, m) of series resampled in blocks that wrap around the end.

    ``running`` (2n + 1, m) holds cumulative sums of the series laid twice end to end, so a block
    costs one subtraction whatever its length. Blocks are ``block`` long, or geometric with that
    mean if ``stationary`` (Politis and Romano, 1994); the last is cut to make n rows.
    """
    n, m = len(running) // 2, running.shape[1]
    sums = np.zeros((draws, m))
    rate = -np.log1p(-1.0 / block) if block > 1 else np.inf
    for draw in range(draws):
        total, left = sums[draw], n
        while left > 0:
            start = int(generator.random() * n)
            length = 1 + int(-np.log1p(-generator.random()) / rate) if stationary else block
            length = min(length, left)
            before, after = running[start], running[start + length]
            for j in range(m):
                total[j] += after[j] - before[j]
            left -= length
    return sums
