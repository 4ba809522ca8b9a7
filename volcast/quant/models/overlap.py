"""How far a mean loss can be trusted when the targets of neighbouring origins overlap."""

import numpy as np
from scipy.special import ndtri, stdtr

from volcast.quant.arrays import Floats

FEWEST_OUTCOMES = 20
"""Origins over the horizon. With fewer, a test of losses has little power and an unsure size."""


def as_normal(statistics: Floats, origins: int, span: int, horizon: int) -> Floats:
    """The standard normal values that are as rare as these t statistics of mean losses.

    Their variances have Bartlett weights that reach zero at ``span`` lags, as those of Newey-West
    and of a block bootstrap do. With s = span / origins, such a variance is too small by the factor
    1 - s + s^2/3, because the mean is estimated, and as noisy as one on 1.5/s degrees of freedom
    (Kiefer and Vogelsang, 2005). Its weights also miss the share (h^2 - 1) / (3 h span) of the
    covariance between sums of h days; h is taken as at most ``span``.
    """
    share, reach = min(span / origins, 1.0), min(horizon, span)
    captured = (1 - share + share**2 / 3) * (1 - (reach**2 - 1) / (3 * reach * span))
    tails = stdtr(1.5 / share, -np.abs(statistics) * np.sqrt(captured))
    return np.copysign(ndtri(np.maximum(tails, np.finfo(float).tiny)), statistics)
