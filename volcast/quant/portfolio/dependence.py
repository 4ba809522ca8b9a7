"""How the factors move together, told by their standardised returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volcast.quant.arrays import Flags, Floats

# Half of a correlation is the whole window's, and half fades as RiskMetrics' does.
DECAY, RECENT_SHARE = 0.94, 0.5
# A book whose variance is under this share of its positions' summed variances is a tight hedge.
_TIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Dependence:
    """Of the returns over ``span`` dates. A factor that was shut has no return and no variance."""

    standardised: Floats
    weights: Floats
    """Of the rows; they sum to 1."""
    trust: Floats
    """The weight of each factor's own forecast, against the book's common level."""
    usual: Floats
    """Each factor's variance at a common level of 1, by its forecasts."""
    realized: Floats
    """The same by its returns."""
    exposures: Floats

    @classmethod
    def measure(
        cls, returns: Floats, variances: Floats, exposures: Floats, span: int, counted: Flags
    ) -> "Dependence":
        """Divide each return by its forecast deviation; sums over ``span`` dates overlap.

        Only the ``counted`` ones, of which there is one for each sum, shape the correlations.

        Two forecasts of one asset differ by a tenth or so, which would pass for the risk of a
        hedge between them. So in a tight hedge each variance is drawn towards its usual value
        times a level that the whole book shares, which leaves the real offsets whole.
        """
        returns, variances = _sums(returns, span), _sums(variances, span)
        fading = DECAY ** ((counted.sum() - counted.cumsum()) / span) * counted
        weights = (
            RECENT_SHARE * fading / fading.sum() + (1 - RECENT_SHARE) * counted / counted.sum()
        )
        traded, sizes = variances > 0, exposures**2
        usual = quotient(variances.sum(axis=0), traded.sum(axis=0))
        level = quotient(variances @ sizes, np.einsum("tf,f->t", traded, sizes * usual))
        per_level = quotient(counted.astype(float), level)
        trust = _trust(returns, exposures, per_level)
        realized = _summed_squares(weights * per_level, returns)
        realized *= quotient(sizes @ usual, sizes @ realized)
        if (trust < 1).any():
            variances = trust * variances + np.outer(level, (1 - trust) * realized)
        standardised = np.sqrt(variances)
        np.divide(returns, standardised, out=standardised, where=standardised > 0)
        return cls(standardised, weights, trust, usual, realized, exposures)

    def deviations(self, variances: Floats) -> Floats:
        """The roots of the coming variances, drawn to the common level as the past ones were."""
        sizes, trading = self.exposures**2, variances > 0
        level = quotient(variances @ sizes, trading @ (sizes * self.usual))
        return np.sqrt(self.trust * variances + (1 - self.trust) * level * self.realized * trading)

    @cached_property
    def norms(self) -> Floats:
        """With its column divided by this, the weighted products of factors are correlations."""
        return np.sqrt(_summed_squares(self.weights, self.standardised))

    def covariances(self, variances: Floats, holdings: Floats) -> Floats:
        """S h, where S puts the coming ``variances`` around the correlations."""
        scales = quotient(self.deviations(variances), self.norms)
        profits = self.standardised @ (scales * holdings)
        return scales * ((self.weights * profits) @ self.standardised)


def quotient(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=below > 0)


def _summed_squares(weights: Floats, values: Floats) -> Floats:
    """By column. Here and elsewhere `einsum` spares a large book a copy of its whole history."""
    return np.einsum("t,tf,tf->f", weights, values, values)


def _trust(returns: Floats, exposures: Floats, per_level: Floats) -> Floats:
    profits, alone = returns @ exposures, _summed_squares(per_level, returns)
    book = per_level @ profits**2
    shared = float(quotient(book, exposures**2 @ alone)) / _TIGHT
    if shared >= 1:
        return np.ones(len(exposures))
    # A small position that carries the book's risk is no part of the hedge.
    explained = quotient(((per_level * profits) @ returns) ** 2, alone * book)
    small = quotient(np.full(len(alone), book), np.maximum(exposures**2 * alone, book))
    return np.maximum(shared, explained * small)


def _sums(values: Floats, span: int) -> Floats:
    if span == 1:
        return values
    totals = values.cumsum(axis=0)
    sums = totals[span - 1 :].copy("K")
    sums[1:] -= totals[:-span]
    return sums
