"""A variance from each daily bar, with the bad prints among its prices taken out."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log

import numpy as np

from volcast.market.clock import Flags, Floats

_ROUNDING = 1e-3
# How far a high or a low may reach beyond both the open and the close, in logs.
_SUSPECT, _ABSURD_IF_ALONE, _ABSURD = log(1.25), log(2), log(8)
_ALONE_RANGES = 15
_NEIGHBOURS = 10


@dataclass(frozen=True)
class Bars:
    """NaN where a bar gives only its close."""

    open: Floats
    rv: Floats
    range: Floats
    """ln(high / low)."""
    bad_extreme: Flags
    suspect_extreme: Flags
    outside: Flags
    """The open or the close lies outside the bar's own range."""
    bad_close: Flags


def read_bars(prices: Mapping[str, Floats]) -> Bars:
    """rv = ln(H/L)^2 / 2 - (2 ln 2 - 1) ln(C/O)^2, the variance from open to close.

    Garman and Klass (1980), On the estimation of security price volatilities from historical data.
    An absurd high or low is given the reach of the other one. A bar whose open or close does not
    belong to its range has the variance of Parkinson (1980), ln(H/L)^2 / (4 ln 2).
    """
    opening, high, low, close = (
        np.log(np.where(prices[name] > 0, prices[name], np.nan))
        for name in ("open", "high", "low", "close")
    )
    upper, lower = np.maximum(opening, close), np.minimum(opening, close)
    above, below = high - upper, lower - low
    reach, other = np.maximum(above, below), np.minimum(above, below)
    alone = reach > _SUSPECT
    for row in np.flatnonzero(alone).tolist():
        before = (high - low)[max(row - _NEIGHBOURS, 0) : row]
        usual = np.median(before[before > 0]) if (before > 0).any() else 0.0
        alone[row] = reach[row] > _ALONE_RANGES * max(usual, (upper - lower + other)[row] / 2)
    bad = ((reach > _ABSURD) | (alone & (reach > _ABSURD_IF_ALONE))) & (other >= -_ROUNDING)
    # A high on a smaller scale, or a low on a larger, is on the wrong side of all three others.
    bad |= (high < low) & (other < -_ABSURD_IF_ALONE)
    mended = np.clip(np.where(high < low, reach, other), 0, _SUSPECT)
    span = upper - lower + np.where(bad, 2 * mended, np.maximum(above, 0) + np.maximum(below, 0))
    outside = (other < -_ROUNDING) & ~bad
    rv = span**2 / 2 - (2 * np.log(2) - 1) * (close - opening) ** 2
    return Bars(
        open=np.where(outside | np.isnan(opening), np.nan, prices["open"]),
        rv=np.where(outside, (high - low) ** 2 / (4 * np.log(2)), rv),
        range=np.where(outside, np.abs(high - low), span),
        bad_extreme=bad,
        suspect_extreme=alone & ~bad,
        outside=outside,
        bad_close=outside & (np.maximum(close - high, low - close) > _ABSURD_IF_ALONE),
    )
