"""Whether jumps are a few large moves or infinitely many small ones."""

import math

import numpy as np
from scipy.special import ndtr

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import JumpTest, Statistics
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments

SFA_LEVEL = 0.05
"""At stricter levels the test has no power at any frequency."""
_TRUNCATION = 7.0
"""In standard deviations; lower ones cut into the diffusion, and the test then over-rejects."""
_KNEE, _TOP = 1.2, 1.4


def _sfa(sample: Sample, alpha: float) -> Statistics:
    """z = (B4(coarse) / B4(r) - 2) / sqrt(32/7 B8(r) / B4(r)^2), lower tail.

    Bp sums the p-th powers of the returns within 7 sqrt(TBPV / M). The hypothesis is finite
    activity (Ait-Sahalia and Jacod 2011).
    """
    returns = sample.tested
    limit = _TRUNCATION**2 * returns.threshold_bipower[:, None]
    fine, coarse = (
        Increments(series.squares * (series.squares <= limit))
        for series in (returns, returns.coarse)
    )
    z = (coarse.sum_of_squares - 2 * fine.sum_of_squares) / np.sqrt(32 / 7 * fine.sum_of_fourths)
    return Statistics(z, ndtr(z))


SFA = JumpTest("sfa", _sfa, None)


def activity_counts(returns: Increments) -> tuple[Floats, Floats]:
    """Each day's smoothed counts of returns beyond sqrt(TBPV) M^(-1/5), and beyond twice that.

    Jing, Kong, Liu and Mykland (2012). They are NaN where TBPV is not positive.
    """
    variance = returns.length * returns.threshold_bipower
    threshold = np.sqrt(np.where(variance > 0, variance, np.nan)) / max(returns.length, 1) ** 0.2
    sizes = returns.sizes / threshold[:, None]
    small, large = (np.where(variance > 0, _count(sizes / k), np.nan) for k in (1, 2))
    return small, large


def activity_index(small: Floats, large: Floats) -> float | None:
    """log2 of the ratio of the `activity_counts`, each pooled over many days.

    It estimates the Blumenthal-Getoor index, between 0 and 2. Without jumps it tends to 6.
    """
    above, far_above = float(np.nansum(small)), float(np.nansum(large))
    return math.log2(above / far_above) if far_above > 0 else None


def _count(sizes: Floats) -> Floats:
    """Each day's sum of a weight that rises as x^6 to the knee, then as a parabola to 1."""
    width = _TOP - _KNEE
    squares = np.minimum(sizes, _KNEE) ** 2
    shortfall = _TOP - np.clip(sizes, _KNEE, _TOP)
    weights = squares * squares * squares + 3 * _KNEE**5 / width * (width**2 - shortfall**2)
    return weights.sum(axis=1) / (_KNEE**6 + 3 * _KNEE**5 * width)
