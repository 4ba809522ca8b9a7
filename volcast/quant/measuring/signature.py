"""The volatility signature: mean RV against the sampling interval, which shows market noise."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from volcast.quant.measuring.sessions import SessionReturns


@dataclass(frozen=True)
class SignaturePoint:
    """One interval's row of the table. A figure that the sessions cannot give is None."""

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
