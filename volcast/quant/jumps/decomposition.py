"""A day's variation in parts: continuous and jump, by sign, and by activity.

The signs follow Patton and Sheppard (2015): ``jump_pos`` and ``jump_neg`` are the two halves of
the signed jump variation, so ``jump_neg`` is never positive and at most one of them is not zero.
Activity is finite if jumps are a few large moves, and infinite if they are countless small ones.
"""

import math

import numpy as np
from scipy.special import ndtr

from volcast.quant.arrays import Flags, Floats
from volcast.quant.jumps.interface import JumpTest, Statistics
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments

Columns = dict[str, np.ndarray]
SFA_LEVEL = 0.05
"""At stricter levels the test has no power at any frequency."""
_TRUNCATION = 7.0
"""In standard deviations; lower ones cut into the diffusion, and the test then over-rejects."""
_KNEE, _TOP = 1.2, 1.4


def decompose(rv: Floats, jump: Floats, signed: Floats) -> Columns:
    """The columns that follow from a day's jump variation and its signed jump variation."""
    jump = np.minimum(jump, rv)
    return {
        "continuous": rv - jump,
        "jump": jump,
        "jump_signed": signed,
        "jump_pos": np.maximum(signed, 0.0),
        "jump_neg": np.minimum(signed, 0.0),
    }


def decompose_untested(rv: Floats, bv: Floats, rs_pos: Floats, rs_neg: Floats) -> Columns:
    """The ``jump_test=none`` columns: jump = max(RV - BV, 0) and signed jump = RS+ - RS-.

    All are daily variances. What depends on a NaN input is NaN.
    """
    return {
        **decompose(rv, np.maximum(rv - bv, 0.0), rs_pos - rs_neg),
        "jump_statistic": np.full(len(rv), np.nan),
        "jump_pvalue": np.full(len(rv), np.nan),
        "jump_detected": np.zeros(len(rv), dtype=bool),
        "untested_reason": np.full(len(rv), "no_test", dtype=object),
    }


def split_by_activity(parts: Columns, infinite: Flags) -> Columns:
    """Each day's jump parts, booked whole as finite or as infinite activity."""
    return {
        f"jump_{activity}{sign}": np.where(chosen, parts[f"jump{sign}"], 0.0)
        for activity, chosen in (("finite", ~infinite), ("infinite", infinite))
        for sign in ("", "_pos", "_neg")
    }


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
