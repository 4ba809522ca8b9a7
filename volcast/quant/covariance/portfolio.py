"""A portfolio's value at risk and expected shortfall, and each asset's share of them."""

from collections.abc import Sequence

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.covariance.basket_history import in_batches
from volcast.quant.covariance.correlations import CorrelationHar
from volcast.quant.covariance.matrices import unpack
from volcast.quant.risk import TailRisk, tail_risk


def portfolio_residuals(
    har: CorrelationHar, origins: range, weights: Floats, returns: Floats, variances: Floats
) -> Floats:
    """The known values of w'r / sqrt(w'Sw), for the session after each origin.

    ``returns`` (origins, assets) holds that session's close-to-close log returns, and
    ``variances`` the assets' own forecasts of their squares. S puts these around the correlations
    forecast at the origin.
    """
    exposures = weights * np.sqrt(variances)
    forecasts = []
    for batch in in_batches(origins):
        own = exposures[batch.start - origins.start : batch.stop - origins.start]
        forecasts.append(np.einsum("mi,mij,mj->m", own, unpack(har.forecasts(1, batch)), own))
    residuals = returns @ weights / np.sqrt(np.concatenate(forecasts))
    return residuals[np.isfinite(residuals)]


def contributions(
    residuals: Floats, weights: Floats, covariance: Floats, levels: Sequence[float]
) -> TailRisk:
    """Each asset's loss when the portfolio is in its tail, (assets, levels). They sum to the whole.

    ``covariance`` is that of the whole holding period. The portfolio's log return x is its
    volatility times a residual, as for a single asset. Given x, asset i moves by b_i x, with
    b = Sw / w'Sw, and loses w_i (1 - exp(b_i x)). For small moves this is Euler's allocation.
    """
    covariances = covariance @ weights
    moves = tail_risk(residuals, covariances / np.sqrt(weights @ covariances), levels)
    return TailRisk(*(weights[:, None] * losses for losses in vars(moves).values()))
