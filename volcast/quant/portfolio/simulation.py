"""Filtered historical simulation of a book, and each position's part in its tail."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models.windows import exponential_mean
from volcast.quant.portfolio.dependence import DECAY, RECENT_SHARE, Dependence, quotient
from volcast.quant.risk import TailRisk, tail_risk

_MEMORY = 250
# A date on which this share of the book's volatility is shut is a holiday of the book.
_MUCH_SHUT = 0.1
_FEWEST_ALIKE, _FEWEST_BROKEN = 30, 6
_WEEKDAYS, _WEEKEND, _BROKEN = range(3)


@dataclass(frozen=True, eq=False)
class Positions:
    """A position's log return is the signed sum of a few factors': its ticker's and its rates'."""

    values: Floats
    """In money."""
    factors: Integers
    signs: Floats
    """Both are (positions, legs). An unused leg has the sign 0."""

    def exposures(self, count: int) -> Floats:
        """The money that moves with each of ``count`` factors."""
        amounts = self.values[:, None] * self.signs
        return np.bincount(self.factors.ravel(), amounts.ravel(), count).astype(float)

    def moves(self, of_factors: Floats) -> Floats:
        """From factors to positions, along the last axis."""
        legs = zip(self.factors.T, self.signs.T, strict=True)
        return np.add.reduce([of_factors[..., factor] * sign for factor, sign in legs])


@dataclass(frozen=True, eq=False)
class Coming:
    """Each factor's variance over a whole horizon."""

    horizon: int
    ordinary: Floats
    own_events: Floats
    """What its earnings and the like add. It moves with nothing else."""
    ends_early: Flags
    """Its last price in the horizon is older than the book's usually is."""
    has_weekend: bool


@dataclass(frozen=True, eq=False)
class Staggering:
    """The past dates of factors that do not all close together, and so lead and lag."""

    weekends: Flags
    """Whether each date follows one."""
    half_days: Flags
    """(dates, factors)."""


class Simulation:
    """After Barone-Adesi, Giannopoulos and Vosper (1999). A lone position gets its ticker's risk.

    ``returns`` are log returns with none missing, and ``variances`` their forecasts. ``usual`` is
    each factor's variance in its next session. With ``staggering``, correlations are taken over
    periods as long as the horizon, and of its kind.

    A period that starts or ends on a holiday or half day of part of the book is broken: the prices
    at that end lie further apart in time than usual, and a hedge is open.
    """

    def __init__(
        self,
        returns: Floats,
        variances: Floats,
        usual: Floats,
        positions: Positions,
        staggering: Staggering | None,
    ) -> None:
        self.positions = positions
        self.exposures = positions.exposures(len(usual))
        self._returns, self._variances, self._usual = returns, variances, usual
        self._weekends = staggering.weekends if staggering else None
        shut = variances == 0
        self._holidays = self._much_of(shut | staggering.half_days if staggering else shut)
        unbroken = _enough(self._kinds(1) != _BROKEN)
        self.daily = Dependence.measure(returns, variances, self.exposures, 1, unbroken)

    def dependence(self, coming: Coming) -> Dependence:
        """That of like periods. Ahead of a broken one, that of the broken ones if it is riskier."""
        span = 1 if self._weekends is None else coming.horizon
        past, kinds = (self._returns, self._variances, self.exposures, span), self._kinds(span)
        found, broken = [self.daily], kinds == _BROKEN
        if self._weekends is not None:
            alike = kinds == (_WEEKEND if coming.has_weekend else _WEEKDAYS)
            found = [Dependence.measure(*past, _enough(alike, ~broken))]
        is_broken = self._holidays[-1] or self._much_of(coming.ends_early)
        if is_broken and broken.sum() >= _FEWEST_BROKEN:
            found.append(Dependence.measure(*past, broken))
            found.sort(
                key=lambda d: self.exposures @ d.covariances(coming.ordinary, self.exposures)
            )
        return found[-1]

    @cached_property
    def residuals(self) -> Floats:
        """Each past date's profit at today's volatilities, over what was expected of it."""
        amounts = self.exposures * self.daily.deviations(self._usual)
        profits, deviations = self._profits(amounts)
        return quotient(profits, deviations)

    def covariances(self, coming: Coming) -> Floats:
        """Of each factor's return with the book's profit, over the horizon."""
        shared = self.dependence(coming).covariances(coming.ordinary, self.exposures)
        return shared + coming.own_events * self.exposures

    def loadings(self, coming: Coming) -> tuple[float, Floats]:
        """The book's deviation s = sqrt(w'Sw), and each position's move b = Sw / s beside it."""
        covariances = self.covariances(coming)
        deviation = np.sqrt(np.maximum(self.exposures @ covariances, 0))
        return float(deviation), self.positions.moves(quotient(covariances, deviation))

    def contributions(self, loadings: Floats, levels: Sequence[float]) -> TailRisk:
        """Each position's loss when the book is in its tail, (positions, levels), in money.

        At the residual x a position loses w (1 - exp(b x)). The losses sum to the book's, and for
        small moves they are Euler's allocation.
        """
        shares = tail_risk(self.residuals, loadings, levels)
        values = self.positions.values[:, None]
        return TailRisk(values * shares.value_at_risk, values * shares.expected_shortfall)

    def scenarios(self, coming: Coming) -> Floats:
        """(dates, positions): each date's log returns at the next session's volatilities."""
        deviations, past = self.daily.deviations(coming.ordinary), self.daily.standardised
        expected = self._profits(self.exposures * deviations)[1]
        today = self.exposures @ self.dependence(coming).covariances(
            coming.ordinary, self.exposures
        )
        drift = quotient(np.full(len(past), np.sqrt(np.maximum(today, 0))), expected)
        moves = past * (self._openness * deviations) * np.where(drift > 0, drift, 1)[:, None]
        # An event's move is the ticker's return of another date, so that it stands alone.
        for turn, factor in enumerate(np.flatnonzero(coming.own_events), 1):
            alone = np.roll(past[::-1, factor], turn)
            moves[:, factor] += alone * np.sqrt(coming.own_events[factor])
        return self.positions.moves(moves)

    def covariance_roots(self, coming: Coming) -> tuple[Floats, Floats]:
        """X and e such that the positions' covariance over the horizon is X'X + diag(e)."""
        found = self.dependence(coming)
        scales = quotient(found.deviations(coming.ordinary), found.norms)
        roots = found.standardised * scales * np.sqrt(found.weights)[:, None]
        own_events = coming.own_events[self.positions.factors[:, 0]]
        return self.positions.moves(roots), own_events

    def _much_of(self, shut: Flags) -> Flags:
        sizes = np.abs(self.exposures) * np.sqrt(self._usual)
        return np.einsum("...f,f->...", shut, sizes) > _MUCH_SHUT * sizes.sum()

    def _kinds(self, span: int) -> Integers:
        """Of each run of ``span`` dates."""
        broken = np.r_[False, self._holidays[:-span]] | self._holidays[span - 1 :]
        kinds = np.full(len(broken), _WEEKDAYS)
        if self._weekends is not None:
            kinds[np.convolve(self._weekends, np.ones(span), "valid") > 0] = _WEEKEND
        return np.where(broken, _BROKEN, kinds)

    @cached_property
    def _openness(self) -> Floats:
        """Makes up for the zeros of a factor's holidays, which would thin its tail."""
        traded = np.count_nonzero(self._variances, axis=0)
        return np.sqrt(quotient(np.full(len(traded), float(len(self._variances))), traded))

    def _profits(self, amounts: Floats) -> tuple[Floats, Floats]:
        """The book on each date, and the deviation that the correlations before it implied.

        Correlations show in the book's square over its positions' summed squares. Filtering by
        that ratio, and not by the square itself, leaves a lone position's residuals as they are.
        """
        past, scaled = self.daily.standardised, amounts * self._openness
        profits = past @ scaled
        squares, kinds = profits**2, self._kinds(1)
        alone = np.einsum("tf,tf,f->t", past, past, scaled**2)
        ratio = np.empty(len(past))
        for rows in (kinds == kind for kind in np.unique(kinds)):
            ratio[rows] = quotient(_expected(squares[rows]), _expected(alone[rows]))
        return profits, np.sqrt(ratio * (amounts @ amounts))


def _enough(*choices: Flags) -> Flags:
    """The first choice of periods that has enough of them, or else all."""
    return next((c for c in choices if c.sum() >= _FEWEST_ALIKE), np.ones(len(choices[0]), bool))


def _expected(squares: Floats) -> Floats:
    """Row t blends the window's mean with the fading mean of the rows before t."""
    mean = squares.mean()
    lead = np.full(_MEMORY, mean)
    fading = exponential_mean(np.r_[lead, squares[:-1]], DECAY, _MEMORY)[_MEMORY - 1 :]
    return RECENT_SHARE * fading + (1 - RECENT_SHARE) * mean
