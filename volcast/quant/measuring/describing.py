"""Descriptive statistics of daily series, as the papers' first tables give them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from volcast.quant.arrays import Floats

_LAGS = 22


@dataclass(frozen=True)
class SeriesStatistics:
    """Over the sessions that have a value. What is undefined is None."""

    field: str
    n: int
    mean: float | None = None
    minimum: float | None = None
    median: float | None = None
    maximum: float | None = None
    nonzero_share: float | None = None
    std: float | None = None
    """With n - 1."""
    skewness: float | None = None
    kurtosis: float | None = None
    """3 for a normal variable."""
    autocorrelation_1: float | None = None
    autocorrelation_5: float | None = None
    autocorrelation_22: float | None = None
    ljung_box: float | None = None
    """Of the first 22 autocorrelations."""
    ljung_box_pvalue: float | None = None


def describe_series(name: str, values: Floats) -> SeriesStatistics:
    known = values[np.isfinite(values)]
    if not (n := len(known)):
        return SeriesStatistics(name, 0)
    found = {
        "mean": known.mean(),
        "minimum": known.min(),
        "median": np.median(known),
        "maximum": known.max(),
        "nonzero_share": np.mean(known != 0),
        **({"std": known.std(ddof=1)} if n > 1 else {}),
    }
    if np.ptp(known) > 0:
        # A gap keeps its place and adds nothing, so that lags stay counted in sessions.
        scaled = np.where(np.isfinite(values), (values - known.mean()) / known.std(), 0.0)
        lags = np.arange(1, min(_LAGS, n - 1) + 1)
        rho = np.array([scaled[lag:] @ scaled[:-lag] for lag in lags]) / n
        found |= {"skewness": np.sum(scaled**3) / n, "kurtosis": np.sum(scaled**4) / n}
        found |= {f"autocorrelation_{lag}": rho[lag - 1] for lag in (1, 5, _LAGS) if lag < n}
        if n > _LAGS:
            statistic = n * (n + 2) * np.sum(rho**2 / (n - lags))
            found |= {"ljung_box": statistic, "ljung_box_pvalue": chdtrc(_LAGS, statistic)}
    return SeriesStatistics(name, n, **{key: float(value) for key, value in found.items()})


def correlations(series: Mapping[str, Floats]) -> dict[str, dict[str, float | None]]:
    """Pearson's, each over the sessions that have both values."""
    return {a: {b: _correlation(x, y) for b, y in series.items()} for a, x in series.items()}


def _correlation(x: Floats, y: Floats) -> float | None:
    both = np.isfinite(x) & np.isfinite(y)
    varies = both.any() and np.ptp(x[both]) > 0 and np.ptp(y[both]) > 0
    return float(np.corrcoef(x[both], y[both])[0, 1]) if varies else None
