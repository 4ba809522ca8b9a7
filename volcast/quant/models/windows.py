"""Trailing and forward statistics of daily series. Row t of a trailing one uses rows up to t."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from volcast.quant.arrays import Floats


def window_sums(values: Floats, window: int, first: int = 0) -> Floats:
    """Sums over the latest ``window`` rows of ``values`` (n, q), for each row from ``first``."""
    from volcast.quant.models import kernels  # numba loads only when something is computed

    return kernels.window_sums(np.require(values, np.float64, ["C", "W"]), window, first)


def window_minima(values: Floats, window: int) -> Floats:
    """The least of the latest ``window`` values, ignoring NaN; infinity where there is none."""
    from volcast.quant.models import kernels

    return kernels.window_minima(np.require(values, np.float64, ["C", "W"]), window)


def shifted(values: Floats, lag: int) -> Floats:
    """x(t - lag) at row t, NaN beyond the ends; a negative lag reads ahead."""
    moved = np.full(values.shape, np.nan)
    if lag > 0:
        moved[lag:] = values[:-lag]
    elif lag < 0:
        moved[:lag] = values[-lag:]
    else:
        moved[:] = values
    return moved


def trailing_mean(values: Floats, length: int) -> Floats:
    """The mean of x(t - length + 1..t); NaN unless all of them are known."""
    means = window_sums(values[:, None], length)[:, 0] / length
    means[: length - 1] = np.nan
    return means


def forward_mean(values: Floats, horizon: int) -> Floats:
    """The target y(t, h): the mean of x(t + 1..t + h); NaN unless all of them are known."""
    return shifted(trailing_mean(values, horizon), -horizon)


def exponential_mean(values: Floats, decay: float, length: int) -> Floats:
    """The mean of the known values under weights decay^lag; NaN if there is none.

    It is cut at ``length`` lags, so that older data cannot matter.
    """
    weights = decay ** np.arange(length, dtype=np.float64)
    n = len(values)
    known = np.isfinite(values)
    if not known.any():
        return np.full(n, np.nan)
    total = np.convolve(np.where(known, values, 0.0), weights)[:n]
    if known.all():
        return total / weights.cumsum()[np.minimum(np.arange(n), len(weights) - 1)]
    mass = np.convolve(known.astype(np.float64), weights)[:n]
    return np.divide(total, mass, out=np.full(n, np.nan), where=mass > 0)


def positive_median(values: Floats, length: int) -> Floats:
    """The median of the positive values among the latest ``length``; NaN if there is none."""
    padded = np.r_[np.full(length - 1, np.nan), np.where(values > 0, values, np.nan)]
    ordered = np.sort(sliding_window_view(padded, length), axis=1)
    rows, count = np.arange(len(values)), np.isfinite(ordered).sum(axis=1)
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
