"""What many sessions say together: the share and kind of jumps, and the volatility signature."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from volcast.quant.jumps.decomposition import activity_index
from volcast.quant.measuring.sessions import SessionReturns
from volcast.quant.measuring.warnings import numbers

PARTS = (
    "continuous",
    "jump",
    "jump_pos",
    "jump_neg",
    "jump_finite",
    "jump_finite_pos",
    "jump_finite_neg",
    "jump_infinite",
    "jump_infinite_pos",
    "jump_infinite_neg",
)
_FEWEST_POOLED_DAYS = 100
_HIGHEST_INDEX = 2.0

ActivityReading = Literal["estimated", "too_few_jumps", "too_few_sessions"]


@dataclass(frozen=True)
class JumpSummary:
    """A figure that the sessions cannot give is None."""

    sessions: int
    sessions_tested: int
    jump_days: int
    jump_day_share: float | None
    """Of the sessions tested."""
    variation_shares: dict[str, float | None]
    """For each of `PARTS`, its summed size over summed RV; downward parts count as positive."""
    activity_index: float | None
    """From 0 (a few large jumps) to 2 (like a diffusion). It is not clipped."""
    activity_reading: ActivityReading
    """An index above 2 says that there are too few jumps to estimate it."""


def summarize_jumps(columns: Mapping[str, np.ndarray]) -> JumpSummary:
    """Pool the stored rows of usable sessions."""
    rv = numbers(columns, "rv")
    tested = int(np.isfinite(numbers(columns, "jump_pvalue")).sum())
    jump_days = int(np.nansum(numbers(columns, "jump_detected")))
    small, large = numbers(columns, "activity_small"), numbers(columns, "activity_large")
    index = activity_index(small, large)
    return JumpSummary(
        sessions=len(rv),
        sessions_tested=tested,
        jump_days=jump_days,
        jump_day_share=jump_days / tested if tested else None,
        variation_shares={part: _share(numbers(columns, part), rv) for part in PARTS},
        activity_index=index,
        activity_reading=_reading(index, int(np.isfinite(small).sum())),
    )


def _share(part: np.ndarray, rv: np.ndarray) -> float | None:
    known = np.isfinite(part) & np.isfinite(rv)
    total = rv[known].sum()
    return float(np.abs(part[known]).sum() / total) if total > 0 else None


def _reading(index: float | None, days: int) -> ActivityReading:
    if index is None or days < _FEWEST_POOLED_DAYS:
        return "too_few_sessions"
    return "too_few_jumps" if index > _HIGHEST_INDEX else "estimated"


@dataclass(frozen=True)
class SignaturePoint:
    """Mean RV at one sampling interval; its drift across intervals shows market noise.

    A figure that the sessions cannot give is None.
    """

    sessions: int
    mean_rv: float | None
    std_error: float | None
    """Of ``mean_rv``, taking sessions as independent."""
    zero_return_share: float | None


def signature_point(sessions: Iterable[SessionReturns]) -> SignaturePoint:
    """Pool the usable sessions, read one at a time. Give every interval the same dates."""
    rows = [
        (np.sum(each.returns**2), np.mean(each.returns == 0))
        for each in sessions
        if each.usable and len(each.returns)
    ]
    if not rows:
        return SignaturePoint(0, None, None, None)
    rv, zeros = np.array(rows).T
    error = float(rv.std(ddof=1)) / math.sqrt(len(rv)) if len(rv) > 1 else None
    return SignaturePoint(len(rv), float(rv.mean()), error, float(zeros.mean()))
