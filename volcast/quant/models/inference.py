"""Inference that allows for overlapping targets: Newey-West errors and Wald tests."""

from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np

from volcast.errors import InputError
from volcast.quant.arrays import Flags, Floats
from volcast.quant.models.terms import signed_pairs


@dataclass(frozen=True)
class Coefficient:
    term: str
    estimate: float
    std_error: float | None
    t: float | None
    p_value: float | None
    dropped: bool = False
    """All zero or collinear with earlier terms; the estimate is then 0."""


@dataclass(frozen=True)
class WaldTest:
    """That two terms have the same coefficient; chi-square with one degree of freedom."""

    positive: str
    negative: str
    statistic: float | None
    p_value: float | None


def newey_west_lags(horizon: int, hac_lags: int | None) -> int:
    if hac_lags is not None and not 0 <= hac_lags <= 2000:
        raise InputError("invalid_option", f"hac_lags must be 0 to 2000, not {hac_lags}.")
    return max(5, 2 * horizon) if hac_lags is None else hac_lags


def newey_west(scores: Floats, lags: int) -> Floats:
    """The long-run covariance of the column sums of ``scores`` (n, k), under Bartlett weights.

    Each pair of rows j apart shares lags + 1 - j moving sums of lags + 1 rows, so the sums' own
    products give the estimator (Newey and West, 1987) in one pass. No small-sample factor.
    """
    padding = np.zeros((lags + 1, scores.shape[1]))
    running = np.vstack([padding, scores, padding[1:]]).cumsum(axis=0)
    moving = running[lags + 1 :] - running[: -lags - 1]
    return moving.T @ moving / (lags + 1)


def influences(gram: Floats, scores: Floats, dropped: Flags) -> Floats:
    """Each row's share of the estimates' error: (X'WX)^-1 x w e, and 0 for a dropped column.

    ``gram`` is X'WX and ``scores`` (n, k) holds x w e. Their `newey_west` is the sandwich
    covariance of the estimates. Columns are scaled to one size, so that units do not matter.
    """
    kept, sizes = ~dropped, np.sqrt(np.diag(gram)[~dropped])
    bread = np.linalg.pinv(gram[np.ix_(kept, kept)] / np.outer(sizes, sizes))
    shares = np.zeros(scores.shape)
    shares[:, kept] = (scores[:, kept] / sizes) @ bread / sizes
    return shares


def r_squared(residual_squares: float, total_squares: float) -> float | None:
    return float(1 - residual_squares / total_squares) if total_squares > 0 else None


def adjusted_r_squared(r2: float | None, rows: int, parameters: int) -> float | None:
    """1 - (1 - R2)(n - 1) / (n - k), where k counts the constants too."""
    if r2 is None or rows <= parameters:
        return None
    return 1 - (1 - r2) * (rows - 1) / (rows - parameters)


def normal_test(estimate: float, variance: float) -> tuple[float | None, float | None]:
    """The t statistic and its two-sided normal p-value; None without a positive variance."""
    if not variance > 0:
        return None, None
    statistic = float(estimate) / sqrt(variance)
    return statistic, erfc(abs(statistic) / sqrt(2))


def coefficient_table(
    terms: tuple[str, ...], estimates: Floats, covariance: Floats, dropped: Flags
) -> tuple[Coefficient, ...]:
    return tuple(
        Coefficient(
            term,
            float(estimate),
            None if gone else sqrt(max(variance, 0.0)),
            *normal_test(estimate, variance),
            dropped=bool(gone),
        )
        for term, estimate, variance, gone in zip(
            terms, estimates, np.diag(covariance), dropped, strict=True
        )
    )


def wald_tests(
    terms: tuple[str, ...], estimates: Floats, covariance: Floats, dropped: Flags
) -> tuple[WaldTest, ...]:
    tests = []
    for positive, negative in signed_pairs(terms):
        i, j = terms.index(positive), terms.index(negative)
        variance = covariance[i, i] + covariance[j, j] - 2 * covariance[i, j]
        t, p_value = normal_test(
            estimates[i] - estimates[j], 0.0 if dropped[i] or dropped[j] else variance
        )
        tests.append(WaldTest(positive, negative, None if t is None else t * t, p_value))
    return tuple(tests)
