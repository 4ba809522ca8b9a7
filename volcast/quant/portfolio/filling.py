"""Returns for the dates on which a factor has none, from what it moves with."""

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.portfolio.dependence import quotient

_MOST_PEERS = 200
_FEWEST_TO_FIT = 20
# With too few returns to fit, a factor is taken to have this correlation with the book's others.
_ASSUMED_CORRELATION = 0.6
# Above this correlation a factor is its peer in another form, and shares its volatility.
_TWIN = 0.9


def known_rows(returns: Floats, variances: Floats) -> Flags:
    """The dates of the factor with the fullest record, less those on which nothing traded."""
    unknown = np.isnan(returns)
    return ~unknown[:, unknown.sum(axis=0).argmin()] & (variances > 0).any(axis=1)


def fill(
    returns: Floats, variances: Floats, coming: Floats, sizes: Floats, *, noise: bool = True
) -> None:
    """Replace each NaN of ``returns``, and its variance, in place. One column must have none.

    Fullest record first, a factor's standardised returns are regressed on the mean of those that
    are whole by then, and on the one among the largest by ``sizes`` that it follows best. With
    ``noise``, its own residuals are repeated on top. ``coming`` is each one's variance today.
    """
    missing = np.isnan(returns).sum(axis=0)
    if not missing.any():
        return
    standardised = np.nan_to_num(quotient(returns, np.sqrt(variances)), copy=False)
    market = standardised @ (missing == 0)
    peers = np.lexsort((-sizes, missing))[:1]
    peers = np.union1d(peers, np.argsort(-sizes, kind="stable")[:_MOST_PEERS])
    pool = standardised[:, peers].T * (missing[peers] == 0)[:, None]
    squares = pool**2
    for factor in np.argsort(missing, kind="stable")[np.count_nonzero(missing == 0) :]:
        own, unknown = standardised[:, factor], np.isnan(returns[:, factor])
        known = ~unknown & (variances[:, factor] > 0)
        mean = quotient(market, np.sqrt(np.mean(market**2)))
        scale = np.full(len(own), coming[factor])
        if known.sum() < _FEWEST_TO_FIT:
            # The same returns in another order have real tails, and no tie to their dates.
            rest = np.roll(mean[::-1], 1 + factor) * np.sqrt(1 - _ASSUMED_CORRELATION**2)
            fitted, rest = _ASSUMED_CORRELATION * mean, rest[unknown]
        else:
            likeness = quotient((pool @ own) ** 2, (squares @ known) * (own @ own))
            best = likeness.argmax()
            theirs = variances[:, peers[best]]
            if likeness[best] > _TWIN**2:
                scale = theirs * variances[known, factor].sum() / theirs[known].sum()
                own = quotient(returns[:, factor], np.sqrt(scale))
            else:
                scale[:] = variances[known, factor].mean()
            fitted = _fitted(np.column_stack([mean, pool[best]]), own, known)
            rest = np.resize((own - fitted)[known], unknown.sum())
        standardised[unknown, factor] = fitted[unknown] + noise * rest
        variances[unknown, factor] = scale[unknown]
        returns[unknown, factor] = standardised[unknown, factor] * np.sqrt(scale[unknown])
        market += standardised[:, factor]
        for row in np.flatnonzero(peers == factor):
            pool[row], squares[row] = standardised[:, factor], standardised[:, factor] ** 2


def _fitted(regressors: Floats, target: Floats, rows: Flags) -> Floats:
    known = regressors[rows]
    # The two regressors are one and the same where only one factor is whole.
    slopes = np.linalg.lstsq(known.T @ known, known.T @ target[rows], rcond=1e-8)[0]
    return regressors @ slopes
