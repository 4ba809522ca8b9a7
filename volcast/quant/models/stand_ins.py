"""What stands in for the variance of a session that has a close and no usable realized variance.

Row t uses rows up to t, and no more than ``STAND_IN_DEPTH`` of them.
"""

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.models.terms import MONTH
from volcast.quant.models.windows import exponential_mean, positive_median, shifted

_MEMORY, _DECAY = 66, 0.94
STAND_IN_DEPTH = 2 * _MEMORY + MONTH + 2

# Under this share of the month's median, RV shows a locked or stale price and not a calm one.
_LOCKED_BELOW = 0.01
_OWN_RETURN_WEIGHT = 0.25
# The standard deviations that each missing session may have moved without anything happening.
_ORDINARY_MOVE = 3.0


def session_returns(returns: Floats, spans: Floats) -> Floats:
    """Each log return r as that of one session, where it spans k.

    The square is max(r^2 / k, r^2 - 9 (k - 1) s^2), with s^2 the recent mean of r^2 / k. So the
    drift over a hole in the data is spread over its sessions, and a crash during a halt is not.
    """
    if not (spans > 1).any():
        return returns
    spread = returns**2 / spans
    usual = shifted(exponential_mean(spread, _DECAY, _MEMORY), 1)
    excess = returns**2 - _ORDINARY_MOVE**2 * (spans - 1) * usual
    return np.where(spans > 1, np.sign(returns) * np.sqrt(np.fmax(spread, excess)), returns)


def session_variances(
    rv: Floats, used: Flags, coverage: Floats, returns: Floats
) -> tuple[Floats, Flags]:
    """Each session's variance, and whether that is its own RV.

    ``rv`` is NaN where the session's prices say nothing of it, and ``returns`` are of one session.
    With m the median RV of the month's used sessions:

    - a session that traded for a share c of its hours has RV + (1 - c) m;
    - one that is locked, or has only a close, has r^2 / 4 plus three quarters of the recent mean
      variance, and at least m.
    """
    usual = shifted(positive_median(np.where(used, rv, np.nan), MONTH), 1)
    moved = (rv > 0) & ~(rv < _LOCKED_BELOW * usual * np.nan_to_num(coverage, nan=1.0))
    own = used & moved
    if own.all():
        return rv, own
    squares = returns**2
    recent = shifted(exponential_mean(np.where(own, rv, squares), _DECAY, _MEMORY), 1)
    blend = _OWN_RETURN_WEIGHT * squares + (1 - _OWN_RETURN_WEIGHT) * recent
    from_close = np.fmax(np.where(np.isnan(blend), np.fmax(squares, recent), blend), usual)
    filled = rv + (1 - coverage) * usual
    return np.where(own, rv, np.where(moved & np.isfinite(filled), filled, from_close)), own
