"""Trailing and forward statistics of daily series. Row t of a trailing one uses rows up to t."""

import numpy as np

from volcast.quant.arrays import Floats


def window_sums(values: Floats, window: int, first: int = 0) -> Floats:
    """Sums over the latest ``window`` rows of ``values`` (n, q), for each row from ``first``."""
    from volcast.quant.models import kernels  # numba loads only when something is computed

    return kernels.window_sums(_plain(values), window, first)


def window_minima(values: Floats, window: int) -> Floats:
    """The least of the latest ``window`` values, ignoring NaN; infinity where there is none."""
    from volcast.quant.models import kernels

    return kernels.window_minima(_plain(values), window)


def fading_sum(values: Floats, decay: float, length: int) -> Floats:
    """The sum of decay^lag x(t - lag) over the latest ``length`` rows."""
    from volcast.quant.models import kernels

    return kernels.fading_sums(_plain(values), float(decay), length)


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
    means = fading_sum(values, 1.0, length) / length
    means[: length - 1] = np.nan
    return means


def forward_mean(values: Floats, horizon: int) -> Floats:
    """The target y(t, h): the mean of x(t + 1..t + h); NaN unless all of them are known."""
    return shifted(trailing_mean(values, horizon), -horizon)


def exponential_mean(values: Floats, decay: float, length: int) -> Floats:
    """The mean of the known values under weights decay^lag; NaN if there is none.

    It is cut at ``length`` lags, so that older data cannot matter.
    """
    from volcast.quant.models import kernels

    return kernels.exponential_mean(_plain(values), float(decay), length)


def positive_median(values: Floats, length: int) -> Floats:
    """The median of the positive values among the latest ``length``; NaN if there is none."""
    from volcast.quant.models import kernels

    return kernels.positive_median(_plain(values), length)


def _plain(values: Floats) -> Floats:
    """Contiguous, writable floats: numba would compile a kernel again for any other kind."""
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()
