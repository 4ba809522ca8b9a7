"""Overnight moves that look like a split or a change of price scale."""

from math import inf, log, log10

_RATIOS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 35, 40, 50, 60, 75, 80, 100, 150, 200, 250)
# The real move that may ride on a split, in logs. It widens as real moves of that size get rarer.
_THREE_FOR_TWO_SLACK = 0.04
_SLACK = {2: 0.12, 3: 0.2}
_POWER_OF_TEN_SLACK = 0.12


def split_ratio(previous_close: float, open: float) -> float | None:
    """New shares per old share if the move from close to open looks like a split, else None.

    Two-for-one gives 2.0 and one-for-ten 0.1. A rise of a half is never taken for two-for-three,
    which is rare while takeover bids of that size are not.
    """
    if not (0 < previous_close < inf and 0 < open < inf):
        return None
    move = log(previous_close) - log(open)
    if abs(move - log(1.5)) <= _THREE_FOR_TWO_SLACK:
        return 1.5
    ratio = _nearest_ratio(abs(move))
    if ratio is None:
        return None
    return ratio if move > 0 else 1 / ratio


def _nearest_ratio(move: float) -> float | None:
    power = 10.0 ** min(max(1, round(move / log(10))), 300)
    if abs(move - log(power)) <= _POWER_OF_TEN_SLACK:
        return power
    if move > log(_RATIOS[-1] * 1.2):
        factor = 10 ** min(move / log(10), 300)
        return round(factor, -int(log10(factor)))
    ratio = min(_RATIOS, key=lambda ratio: abs(move - log(ratio)))
    return float(ratio) if abs(move - log(ratio)) <= _SLACK.get(ratio, inf) else None
