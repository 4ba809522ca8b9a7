"""Telling a split, or a change of units, from a real overnight move.

The odds of a split are its prior rate times the likelihood of three things, all known at that
session's close, so that no verdict rests on a later day:

- what is left of the gap once a ratio is taken out, against the ticker's usual nights;
- the session's range from low to high, against its usual range;
- its traded value, against the usual value.

News that moves a price by a third leaves the market wild and busy, and a split leaves it as it was.
"""

from dataclasses import dataclass
from math import exp, isclose, isnan, log, log10, nan, pi, sqrt

import numpy as np

from volcast.market.clock import Floats

SMALLEST_GAP = log(1.2)
"""A smaller one, in logs, is never questioned."""

# Splits in a million sessions, by new shares per old; then reverse splits, by old shares per new.
_FORWARD = {1.25: 0.3, 4 / 3: 0.2, 1.5: 40, 2: 100, 2.5: 0.005, 3: 25, 4: 15, 5: 12, 6: 4, 7: 4}
_FORWARD |= {8: 4, 10: 12, 12: 1, 15: 3, 20: 4, 25: 1, 30: 1, 40: 0.5, 50: 1}
_REVERSE = {1.5: 0.005, 2: 10, 3: 10, 4: 12, 5: 15, 6: 6, 7: 4, 8: 6, 10: 40, 12: 4, 15: 8, 20: 20}
_REVERSE |= {25: 6, 30: 5, 35: 2, 40: 3, 50: 4, 60: 1, 75: 1, 80: 1, 150: 1, 200: 1, 250: 1}
_OTHER_WHOLE_NUMBER, _POWER_OF_TEN = 0.2, 5
# Real gaps in a million sessions that halve, or double, a price. Larger ones thin out as a cube.
_HALVINGS, _DOUBLINGS = 25, 8
# Past these, in logs, real gaps all but cease.
_RAREST_FALL, _RAREST_RISE = log(10), log(4)
_SURE, _POSSIBLE = 3.0, 1e-5

# The mean and deviation of log(session's figure / usual figure), after a split and after news.
_RANGE = (0.1, 0.45), (1.2, 0.65)
_VALUE = (0.1, 0.5), (1.9, 0.7)
# Range and traded value rise together, so each counts for less than it would alone.
_SHARED = 0.75
_LEAST_NIGHT, _UNKNOWN_NIGHT, _NIGHT_PER_RANGE = 0.004, 0.02, 0.25
# Under this share of its usual range, a price is pinned by a limit or a bid.
_PINNED = 0.2
# Stocks tend to fall on the day of a reverse split.
_REVERSE_FALL = 1.5
_UNEXPLAINED_NIGHTS, _UNITS_SLACK = 8, 0.15
# The share of sessions with earnings or the like, and the scale of their gaps.
_NEWS_DAYS, _NEWS_NIGHT = 0.02, 0.06


@dataclass(frozen=True)
class Gap:
    """An overnight move and what surrounds it. NaN is unknown."""

    move: float
    """ln(first price / the close before)."""
    usual_night: float = nan
    """The standard deviation of such a move over as many sessions."""
    range: float = nan
    """ln(high / low) of the session."""
    usual_range: float = nan
    value_ratio: float = nan
    """The session's traded value over the usual one."""

    @property
    def pinned(self) -> bool:
        """The price hardly moved all session, as at a limit or under a takeover bid."""
        return self.range < _PINNED * self.usual_range


@dataclass(frozen=True)
class Finding:
    ratio: float
    """The likeliest split, in new shares per old."""
    remainder: float
    """The log move that this split would leave."""
    odds: float
    """Of any split against a real move."""
    unexplained: bool
    """The gap is far beyond the usual ones, and the session shows no sign of news."""

    @property
    def is_split(self) -> bool:
        return self.odds >= _SURE

    @property
    def is_change_of_units(self) -> bool:
        digits = abs(log10(self.ratio))
        return (
            digits > 1.5 and isclose(digits, round(digits)) and abs(self.remainder) < _UNITS_SLACK
        )

    @property
    def may_be_split(self) -> bool:
        return self.odds >= _POSSIBLE


def weigh(gap: Gap) -> Finding:
    night = _UNKNOWN_NIGHT if isnan(gap.usual_night) else max(gap.usual_night, _LEAST_NIGHT)
    # A wild day had a wild night, split or not.
    scale = night if isnan(gap.range) else max(night, _NIGHT_PER_RANGE * gap.range)
    ratios, rates = _candidates(gap.move)
    remainders = gap.move + np.log(ratios)
    leaning = np.where((ratios < 1) & (remainders < 0), _REVERSE_FALL, 1.0)
    as_split = 1e-6 * rates * _student(remainders / leaning, scale)
    best, calm = int(as_split.argmax()), _calm(gap)
    real = _as_real(gap.move, scale)
    # A split may share its day with news. That can put a gap in doubt, and never takes one out.
    with_news = _NEWS_DAYS * 1e-6 * rates @ _student(remainders, max(scale, _NEWS_NIGHT)) / real
    return Finding(
        ratio=float(ratios[best]),
        remainder=float(remainders[best]),
        odds=max(float(as_split.sum() / real * exp(calm)), min(float(with_news), 1.0)),
        unexplained=abs(gap.move) > _UNEXPLAINED_NIGHTS * night and calm >= 0,
    )


def _candidates(move: float) -> tuple[Floats, Floats]:
    """The ratios that go the gap's way, and their rates."""
    size = min(abs(move), 600.0)
    whole = float(f"{exp(size):.2g}") if size > log(10) else max(round(exp(size)), 2)
    power = 10.0 ** max(round(size / log(10)), 2)
    rates = {whole: _OTHER_WHOLE_NUMBER, power: _POWER_OF_TEN}
    rates |= _FORWARD if move < 0 else _REVERSE
    factors = np.array(list(rates), dtype=np.float64)
    return factors if move < 0 else 1 / factors, np.array(list(rates.values()), dtype=np.float64)


def _as_real(move: float, scale: float) -> float:
    """The density of a real gap: news, which any stock can have, or one of its ordinary nights."""
    size = max(abs(move), SMALLEST_GAP)
    news = 1e-6 * (_HALVINGS if move < 0 else _DOUBLINGS) * 3 * log(2) ** 3 / size**4
    beyond = max(size - (_RAREST_FALL if move < 0 else _RAREST_RISE), 0.0)
    return (news + float(_student(np.array(size), scale))) * exp(-min(3 * beyond, 50))


def _student(values: Floats, scale: float) -> Floats:
    """The density of Student's t with four degrees of freedom."""
    return 0.375 / scale * (1 + (values / scale) ** 2 / 4) ** -2.5


def _calm(gap: Gap) -> float:
    """The log likelihood ratio, split over news, of the session's range and traded value."""
    wildness = gap.range / gap.usual_range if gap.usual_range > 0 else nan
    # News raises both shares and value. A split leaves one as it was, whichever the vendor adjusts.
    business = gap.value_ratio * exp(-max(gap.move, 0.0))
    found = [
        _log_ratio(log(figure), *shapes)
        for figure, shapes, least in ((wildness, _RANGE, _PINNED), (business, _VALUE, 0.0))
        if figure > least
    ]
    together = sum(found) * (_SHARED if len(found) > 1 else 1.0)
    # A collapse can leave the traded value as it was, so that does not excuse a wild day.
    return min(together, found[0]) if gap.move < 0 and wildness > exp(_RANGE[1][0]) else together


def _log_ratio(x: float, split: tuple[float, float], news: tuple[float, float]) -> float:
    """Beyond the two means the evidence is flat, or straight, since normal tails are too thin."""

    def log_density(at: float, mean: float, deviation: float) -> float:
        return -(((at - mean) / deviation) ** 2) / 2 - log(deviation * sqrt(2 * pi))

    inside = min(max(x, split[0] - split[1]), news[0])
    slope = (news[0] - split[0]) / split[1] ** 2
    return log_density(inside, *split) - log_density(inside, *news) - slope * max(x - news[0], 0)
