"""Loss ratios as the accuracy tables show them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from volcast.quant.arrays import Floats

HORIZONS = (1, 5, 22, 66)


def geometric_mean(ratios: ArrayLike) -> Floats:
    """Over the first axis."""
    return np.exp(np.log(ratios).mean(axis=0))


def cells(values: ArrayLike) -> list[str]:
    return [f"{value:.3f}" for value in np.ravel(values)]


def loss_columns(horizons: Sequence[int] = HORIZONS) -> list[str]:
    return [f"{loss} {horizon}" for loss in ("QLIKE", "MSE") for horizon in horizons]
