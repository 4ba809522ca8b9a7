"""Slow, obvious versions of the covariance estimators."""

import numpy as np


def refresh_times(trades):
    found = [max(times[0] for times in trades)]
    while all(times[-1] > found[-1] for times in trades):
        found.append(max(min(t for t in times if t > found[-1]) for times in trades))
    return found


def two_scale(x, y, slow, keep=None, factor=1.0):
    """From log prices. ``keep`` maps each lag to the increments that count."""
    n = len(x) - 1
    size = {k: (n - k + 1) / k for k in (slow, 1)}

    def bracket(k):
        products = (x[k:] - x[:-k]) * (y[k:] - y[:-k])
        return factor * size[k] * np.mean(products[keep[k]] if keep else products)

    return n / ((slow - 1) * size[slow]) * (bracket(slow) - size[slow] / size[1] * bracket(1))


def kept_increments(x, times, slow):
    n = len(x) - 1
    noise = max(0, (np.sum(np.diff(x) ** 2) - two_scale(x, x, slow)) / (2 * n))
    coarse = np.abs(np.diff(x[::slow]))
    medians = [np.median(coarse[i : i + 3]) ** 2 for i in range(len(coarse) - 2)]
    level = len(coarse) * np.pi / (6 - 4 * np.sqrt(3) + np.pi) * np.mean(medians)
    for _ in range(20):
        keep = {
            k: (x[k:] - x[:-k]) ** 2
            <= 9 * (max(level, 0) * (times[k:] - times[:-k]) / np.ptp(times) + 2 * noise)
            for k in (slow, 1)
        }
        level = two_scale(x, x, slow, keep, 1.0274)
    return keep


def robust(prices, times, slow):
    kept = [kept_increments(x, times, slow) for x in prices.T]

    def entry(i, j):
        both = {k: kept[i][k] & kept[j][k] for k in (slow, 1)}
        return two_scale(prices[:, i], prices[:, j], slow, both, 1.0274 if i == j else 1.042)

    return np.array([[entry(i, j) for j in range(len(kept))] for i in range(len(kept))])


def threshold(matrix):
    for level in np.unique(np.abs(matrix)):
        candidate = np.where(np.abs(matrix) < level, 0, matrix)
        if np.linalg.eigvalsh(candidate)[0] >= -1e-12 * np.abs(matrix).max():
            return candidate
    return None
