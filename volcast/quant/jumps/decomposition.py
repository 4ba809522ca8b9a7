"""A day's variation in parts: continuous and jump, by sign, and by activity.

The signs follow Patton and Sheppard (2015): ``jump_pos`` and ``jump_neg`` are the two halves of
the signed jump variation, so ``jump_neg`` is never positive and at most one of them is not zero.
"""

import numpy as np

from volcast.quant.arrays import Flags, Floats

Columns = dict[str, np.ndarray]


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
