"""The compiled loops behind trailing statistics, rolling regressions and the block bootstrap.

They share a file because they call one another, and so that numba loads only when one is needed.
"""

import numpy as np
from numba import njit

from volcast.quant.arrays import Flags, Floats

# A column whose unexplained share of its own sum of squares is below this adds nothing but
# rounding. The test is relative, which is what makes the fit independent of units.
COLLINEAR_SHARE = 1e-10
# Fits that are solved side by side, few enough to stay in the processor's cache.
_BATCH = 32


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
def fading_sums(values: Floats, decay: float, window: int) -> Floats:
    """The sum of decay^lag x(t - lag) over ``window`` lags, in the blocks of `window_sums`."""
    n = len(values)
    sums, powers = np.empty(n), np.ones(min(window, n) + 1)
    for lag in range(1, len(powers)):
        powers[lag] = powers[lag - 1] * decay
    for start in range(0, n, window):
        head = tail = 0.0
        for row in range(start, min(start + window, n)):
            head = decay * head + values[row]
            sums[row] = head
        for lag in range(window - 1 if start else 0):
            tail += powers[lag] * values[start - 1 - lag]
            into = window - 2 - lag
            if start + into < n:
                sums[start + into] += powers[into + 1] * tail
    return sums


@njit(cache=True, nogil=True)
def exponential_mean(values: Floats, decay: float, window: int) -> Floats:
    """`fading_sums` of the finite values over those of their weights; NaN if there is none."""
    n = len(values)
    known, weights = np.zeros(n), np.zeros(n)
    for row in range(n):
        if np.isfinite(values[row]):
            known[row], weights[row] = values[row], 1.0
    means, mass = fading_sums(known, decay, window), fading_sums(weights, decay, window)
    for row in range(n):
        means[row] = means[row] / mass[row] if mass[row] > 0 else np.nan
    return means


@njit(cache=True, nogil=True)
def positive_median(values: Floats, window: int) -> Floats:
    """The median of the positive, finite values among the latest ``window``; else NaN.

    The window is kept in order, with infinity for each value that does not count. Taking one out
    and putting one in are written without branches, which noisy data would defeat.
    """
    medians, count = np.full(len(values), np.nan), 0
    ordered, rest = np.full(window, np.inf), np.full(window + 1, np.inf)
    rest[0] = 0.0
    for row in range(len(values)):
        new = values[row] if values[row] > 0 else np.inf
        old = values[row - window] if row >= window and values[row - window] > 0 else np.inf
        count += int(new < np.inf) - int(old < np.inf)
        for at in range(window - 1):
            this, following = ordered[at], ordered[at + 1]
            rest[at + 1] = this if this < old else following
        for at in range(window):
            ordered[at] = max(rest[at], min(rest[at + 1], new))
        if count:
            medians[row] = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return medians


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
def window_moments(columns: Floats, usable: Flags, window: int, first: int) -> Floats:
    """The `window_sums` of the `row_products`, without storing those."""
    size, n = columns.shape
    width = size * (size + 1) // 2
    sums, values = np.empty((n - first, width)), np.empty(size)
    for start in range(0, n, window):
        # First the head of this block, forwards, and then the tail of the one before, backwards.
        for step in (1, -1):
            total = np.zeros(width)
            stop = min(start + window, n) if step > 0 else max(start - window, -1)
            for row in range(start if step > 0 else start - 1, stop, step):
                if usable[row]:
                    for i in range(size):
                        values[i] = columns[i, row]
                    # Unsigned, so that numba does not test each index for a negative one.
                    cell = np.uint64(0)
                    for i in range(size):
                        value = values[i]
                        for j in range(i + 1):
                            total[cell] += value * values[j]
                            cell += np.uint64(1)
                last = row if step > 0 else row + window - 1
                if first <= last < n:
                    fit = sums[last - first]
                    for j in range(width):
                        fit[j] = total[j] if step > 0 else fit[j] + total[j]
    return sums


@njit(cache=True, nogil=True, error_model="numpy")
def solve_moments(moments: Floats, penalties: Floats) -> tuple[Floats, Flags, Floats]:
    """Coefficients, dropped columns and residual sums of squares from packed moments of [X y].

    An LDL' factorisation of X'X + diag(penalties) that skips each column explained by those before
    it. The innermost loops run across a batch of fits, which the processor does several at a time.
    """
    m, k = len(moments), len(penalties)
    coefficients, dropped, squares = np.empty((m, k)), np.empty((m, k), np.bool_), np.empty(m)
    lower = np.zeros((moments.shape[1], _BATCH))
    scaled, inverse, solved = np.empty((k, _BATCH)), np.empty((k, _BATCH)), np.empty((k, _BATCH))
    own, pivot, rest = np.empty(_BATCH), np.empty(_BATCH), np.empty(_BATCH)
    for start in range(0, m, _BATCH):
        fits = min(_BATCH, m - start)
        for f in range(fits):
            for cell in range(len(lower)):
                lower[cell, f] = moments[start + f, cell]
        for i in range(k + 1):
            row, penalty = i * (i + 1) // 2, penalties[i] if i < k else 0.0
            for f in range(fits):
                own[f] = pivot[f] = lower[row + i, f] + penalty
            for j in range(i):
                for f in range(fits):
                    rest[f] = lower[row + j, f]
                for p in range(j):
                    for f in range(fits):
                        rest[f] -= scaled[p, f] * lower[j * (j + 1) // 2 + p, f]
                for f in range(fits):
                    scaled[j, f] = rest[f]
                    lower[row + j, f] = factor = rest[f] * inverse[j, f]
                    pivot[f] -= rest[f] * factor
            for f in range(fits if i < k else 0):
                kept = pivot[f] > COLLINEAR_SHARE * own[f]
                inverse[i, f], dropped[start + f, i] = 1.0 / pivot[f] if kept else 0.0, not kept
        for f in range(fits):
            squares[start + f] = max(pivot[f], 0.0)
        for i in range(k - 1, -1, -1):
            for f in range(fits):
                rest[f] = lower[k * (k + 1) // 2 + i, f]
            for j in range(i + 1, k):
                for f in range(fits):
                    rest[f] -= lower[j * (j + 1) // 2 + i, f] * solved[j, f]
            for f in range(fits):
                coefficients[start + f, i] = solved[i, f] = rest[f]
    return coefficients, dropped, squares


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
