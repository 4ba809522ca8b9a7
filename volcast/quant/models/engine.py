"""Rolling least squares on plain arrays: the one engine under every regression."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models.windows import window_minima

Guard = Literal["default", "mean", "floor", "none"]


@dataclass(frozen=True)
class RollingFit:
    """One fit for each of m origins. Column 0 of the (m, k + 1) arrays is the constant."""

    forecasts: Floats
    """NaN where a regressor is unknown at the origin, or no row could be fitted."""
    coefficients: Floats
    dropped: Flags
    """Columns that were all zero or collinear with earlier ones; their coefficient is 0."""
    rows: Integers
    residual_squares: Floats
    """The minimised sum of squares, with its weights or penalty."""
    target_mean: Floats
    targets: Floats
    """Of all the rows that some origin fits, ending with the last origin's; NaN if left out."""
    window: int

    @cached_property
    def target_lowest(self) -> Floats:
        return window_minima(self.targets, self.window)[-len(self.rows) :]

    @cached_property
    def target_highest(self) -> Floats:
        return -window_minima(-self.targets, self.window)[-len(self.rows) :]


def rolling_fit(
    regressors: Floats,
    target: Floats,
    origins: range,
    horizon: int,
    window: int | None,
    *,
    weighted: bool = False,
    penalties: Floats | None = None,
) -> RollingFit:
    """Regress ``target`` (n,) on a constant and ``regressors`` (k, n) at consecutive origins.

    ``target[s]`` becomes known at s + horizon, so the fit at t uses rows
    t - horizon - window + 1..t - horizon, or all earlier rows if ``window`` is None. Rows that
    hold a NaN are left out and not replaced.

    ``weighted`` refits with weights 1 / the first fit's value, that value floored at the window's
    smallest positive target (Patton and Sheppard, 2015). ``penalties`` (k + 1,) adds
    sum(penalty x coefficient^2) to the squares, for ridge regression.
    """
    from volcast.quant.models import kernels  # numba loads only when something is computed

    size = len(regressors) + 1
    window = min(window or len(target), len(target)) or 1
    columns, first = _training_columns(regressors, target, origins, horizon, window)
    usable = np.isfinite(columns).all(axis=0)
    targets = np.where(usable, columns[-1], np.nan)
    moments = kernels.window_moments(columns, usable, window, first)
    rows = moments[:, _packed(0, 0)].astype(np.int64)
    target_mean = moments[:, _packed(size, 0)] / np.where(rows > 0, rows, np.nan)

    ridge = np.zeros(size) if penalties is None else penalties
    coefficients, dropped, squares = kernels.solve_moments(moments, ridge)
    if weighted:
        floors = window_minima(np.where(targets > 0, targets, np.nan), window)[first:]
        products = kernels.row_products(columns, usable)
        columns[:, ~usable] = 0.0
        moments = kernels.reweighted_moments(columns, products, coefficients, floors, window)
        coefficients, dropped, squares = kernels.solve_moments(moments, ridge)

    current = regressors[:, origins.start : origins.stop]
    forecasts = coefficients[:, 0] + np.einsum("mk,km->m", coefficients[:, 1:], current)
    forecasts[dropped[:, 0]] = np.nan
    return RollingFit(forecasts, coefficients, dropped, rows, squares, target_mean, targets, window)


def _packed(later: int, earlier: int) -> int:
    """Where the product of two columns of [1 X y] lies in a lower triangle, packed row by row."""
    return later * (later + 1) // 2 + earlier


def _training_columns(
    regressors: Floats, target: Floats, origins: range, horizon: int, window: int
) -> tuple[Floats, int]:
    """[1 X y] over the rows that some origin fits, and the first origin's last row within it.

    Origins too early for a complete target get rows of NaN, so that each has a last row.
    """
    first_last, stop = origins.start - horizon, origins.stop - horizon
    start = min(max(first_last - window + 1, 0), first_last)
    columns = np.full((len(regressors) + 2, stop - start), np.nan)
    if stop > 0:
        real, padding = slice(max(start, 0), stop), max(-start, 0)
        columns[0] = 1.0
        columns[1:-1, padding:] = regressors[:, real]
        columns[-1, padding:] = target[real]
    return columns, first_last - start


def apply_guard(fit: RollingFit, guard: Guard, recent_mean: Floats) -> tuple[Floats, Flags]:
    """The forecasts, with those outside the window's range of targets replaced, and which were.

    ``default`` takes the largest target above the range and ``recent_mean`` below it, ``mean`` the
    window's mean on either side, ``floor`` the smallest target below it, and ``none`` nothing.
    """
    raw = fit.forecasts
    above, below = raw > fit.target_highest, raw < fit.target_lowest
    if guard == "default":
        return np.where(above, fit.target_highest, np.where(below, recent_mean, raw)), above | below
    if guard == "mean":
        return np.where(above | below, fit.target_mean, raw), above | below
    if guard == "floor":
        return np.where(below, fit.target_lowest, raw), below
    return raw, np.zeros(len(raw), dtype=np.bool_)


def least_squares(cross_products: Floats) -> tuple[Floats, Flags]:
    """Coefficients and dropped columns from the full matrix [X y]'[X y] of a single fit."""
    from volcast.quant.models import kernels

    packed = cross_products[np.tril_indices(len(cross_products))]
    no_penalties = np.zeros(len(cross_products) - 1)
    coefficients, dropped, _ = kernels.solve_moments(packed[None, :], no_penalties)
    return coefficients[0], dropped[0]
