"""In-sample fits: one ticker, or a panel with one slope vector (Patton and Sheppard, 2015)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from statistics import fmean

import numpy as np

from volcast.errors import ConflictError, InputError
from volcast.quant.arrays import Dates, Flags, Floats, Integers
from volcast.quant.models.design import Designs
from volcast.quant.models.engine import least_squares
from volcast.quant.models.forecaster import checked_horizons
from volcast.quant.models.history import History
from volcast.quant.models.inference import (
    Coefficient,
    WaldTest,
    adjusted_r_squared,
    coefficient_table,
    influences,
    newey_west,
    newey_west_lags,
    r_squared,
    wald_tests,
)
from volcast.quant.models.specification import FEWEST_ROWS, Model, Regression
from volcast.quant.models.terms import CONSTANT, FIRST_ROW


@dataclass(frozen=True)
class Fit:
    model: str
    horizon: int
    estimator: str
    n: int
    r2: float | None
    """On unweighted data; of the log for a model in logs. A panel's counts its fixed effects."""
    hac_lags: int
    first_origin: date
    last_origin: date
    coefficients: tuple[Coefficient, ...]
    wald_tests: tuple[WaldTest, ...]
    fixed_effects: dict[str, float] = field(default_factory=dict)
    """Each ticker's constant, in a panel."""
    r2_adjusted: float | None = None
    r2_mean: float | None = None
    """In a panel, the mean of `r2_by_ticker`, which is what Patton and Sheppard report."""
    r2_by_ticker: dict[str, float | None] = field(default_factory=dict)
    """The share of each ticker's own variation that the pooled slopes explain."""


@dataclass(frozen=True)
class _Sample:
    dates: Dates
    regressors: Floats
    response: Floats


def fit_in_sample(
    model: Model,
    history: History,
    horizons: Iterable[int],
    start: date | None = None,
    end: date | None = None,
    hac_lags: int | None = None,
) -> list[Fit]:
    """One fit a horizon, on the origins from ``start`` whose targets are complete by ``end``."""
    regression, designs = as_regression(model), Designs(history)
    return [
        _fit(regression, _sample(designs, regression, horizon, start, end), horizon, hac_lags)
        for horizon in checked_horizons(horizons)
    ]


def fit_panel(
    model: Model,
    histories: Mapping[str, History],
    horizons: Iterable[int],
    start: date | None = None,
    end: date | None = None,
    hac_lags: int | None = None,
) -> list[Fit]:
    """Pooled fits with a fixed effect for each ticker; the panel need not be balanced.

    Each row is weighted by 1 / (tickers present that date), and Newey-West is applied to the
    date-averaged scores, so the errors allow for any correlation between tickers.
    """
    regression = as_regression(model)
    if not histories:
        raise InputError("invalid_option", "A panel needs at least one ticker.")
    fits = []
    for horizon in checked_horizons(horizons):
        samples = {}
        for ticker, history in histories.items():
            try:
                samples[ticker] = _sample(Designs(history), regression, horizon, start, end)
            except ConflictError as error:
                extra = {**error.extra, "ticker": ticker}
                raise ConflictError(error.code, f"{ticker}: {error.detail}", **extra) from error
        fits.append(_fit(regression, samples, horizon, hac_lags))
    return fits


def as_regression(model: Model) -> Regression:
    if not isinstance(model, Regression):
        raise InputError(
            "not_a_regression",
            f"{model.label!r} is not a plain regression, so it has no in-sample fit. "
            "Fit a model such as 'har', or evaluate this one out of sample.",
        )
    return model


def _sample(
    designs: Designs, model: Regression, horizon: int, start: date | None, end: date | None
) -> _Sample:
    history = designs.history
    period, needed = history.between(start, end), max(FEWEST_ROWS, horizon)
    rows = np.arange(max(period.start, FIRST_ROW), period.stop - horizon)
    if len(history):
        regressors, response = designs.regressors(model).T, designs.response(model, horizon)
        rows = rows[np.isfinite(regressors[rows]).all(axis=1) & np.isfinite(response[rows])]
    if len(rows) < needed:
        sessions = len(period) + needed - len(rows)
        if not len(rows):
            sessions = max(sessions, max(FIRST_ROW - period.start, 0) + horizon + needed)
        raise ConflictError(
            "insufficient_history",
            f"The period has {len(period)} sessions, which give {len(rows)} complete rows for "
            f"{model.label!r} at a horizon of {horizon}; {needed} rows take {sessions} sessions. "
            "Widen the period or upload more history.",
            sessions=len(period),
            needed=sessions,
        )
    return _Sample(history.dates[rows], regressors[rows], response[rows])


def _fit(
    model: Regression, data: _Sample | dict[str, _Sample], horizon: int, hac_lags: int | None
) -> Fit:
    lags, panel = newey_west_lags(horizon, hac_lags), isinstance(data, dict)
    samples = data if isinstance(data, dict) else {"": data}
    x = np.vstack([sample.regressors for sample in samples.values()])
    y = np.concatenate([sample.response for sample in samples.values()])
    ticker = np.repeat(np.arange(len(samples)), [len(s.dates) for s in samples.values()])
    dates, day, present = np.unique(
        np.concatenate([s.dates for s in samples.values()]), return_inverse=True, return_counts=True
    )
    weights = 1 / present[day]
    solution = _solve(x, y, weights, ticker)
    if model.estimator == "wls":
        floors = np.array([_smallest_positive(sample.response) for sample in samples.values()])
        weights = weights / np.maximum(y - solution.residuals, floors[ticker])
        solution = _solve(x, y, weights, ticker)

    terms, estimates, dropped = model.regressors, solution.slopes, solution.dropped
    weighted = solution.centred * weights[:, None]
    scores = weighted * solution.residuals[:, None]
    influence = influences(weighted.T @ solution.centred, scores, dropped)
    if not panel:
        # The constant is the weighted mean of y less the slopes times that of x.
        means = np.average(x, axis=0, weights=weights)
        own = weights * solution.residuals / weights.sum() - influence @ means
        terms, influence = (CONSTANT, *terms), np.column_stack([own, influence])
        estimates, dropped = np.r_[solution.effects, estimates], np.r_[False, dropped]
    covariance = newey_west(_sums_by(day, influence), lags)
    r2, parts = _r2(y, solution.residuals), np.flatnonzero(np.diff(ticker)) + 1
    own_r2 = map(_r2, np.split(y, parts), np.split(solution.residuals, parts))
    by_ticker = dict(zip(samples, own_r2, strict=True)) if panel else {}
    defined = [each for each in by_ticker.values() if each is not None]
    return Fit(
        model=model.label,
        horizon=horizon,
        estimator=model.estimator,
        n=len(y),
        r2=r2,
        hac_lags=lags,
        first_origin=dates[0].item(),
        last_origin=dates[-1].item(),
        coefficients=coefficient_table(terms, estimates, covariance, dropped),
        wald_tests=wald_tests(terms, estimates, covariance, dropped),
        fixed_effects=dict(zip(samples, solution.effects.tolist(), strict=True)) if panel else {},
        r2_adjusted=adjusted_r_squared(r2, len(y), len(samples) + int((~solution.dropped).sum())),
        r2_mean=fmean(defined) if defined else None,
        r2_by_ticker=by_ticker,
    )


def _r2(y: Floats, residuals: Floats) -> float | None:
    total = np.square(y - y.mean()).sum() if np.ptp(y) > 0 else 0.0
    return r_squared(np.square(residuals).sum(), total)


@dataclass(frozen=True)
class _Solution:
    slopes: Floats
    dropped: Flags
    effects: Floats
    centred: Floats
    residuals: Floats


def _solve(x: Floats, y: Floats, weights: Floats, ticker: Integers) -> _Solution:
    """Weighted least squares after removing each ticker's weighted means."""
    both = np.column_stack([x, y])
    # Taking off each ticker's first row makes a constant column exactly zero, so it is dropped.
    firsts = both[np.searchsorted(ticker, np.arange(ticker[-1] + 1))]
    both = both - firsts[ticker]
    means = _sums_by(ticker, both * weights[:, None]) / _sums_by(ticker, weights[:, None])
    both -= means[ticker]
    slopes, dropped = least_squares(both.T @ (both * weights[:, None]))
    combination = np.r_[-slopes, 1.0]
    return _Solution(
        slopes, dropped, (firsts + means) @ combination, both[:, :-1], both @ combination
    )


def _sums_by(group: Integers, values: Floats) -> Floats:
    return np.column_stack([np.bincount(group, weights=column) for column in values.T])


def _smallest_positive(values: Floats) -> float:
    return float(values[values > 0].min()) if (values > 0).any() else 1.0
