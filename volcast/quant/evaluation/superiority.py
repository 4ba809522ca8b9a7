"""Does any model beat the benchmark, and which? Hansen's SPA and Romano and Wolf's StepM."""

import numpy as np

from volcast.quant.arrays import Flags, Floats
from volcast.quant.models.confidence_set import McsSettings
from volcast.quant.models.inference import newey_west
from volcast.quant.models.overlap import as_normal

# arch draws in a Python loop, so it gets few draws, and rows that each sum a part of a block.
_MOST_DRAWS = 1000
_ENOUGH_ROWS = 300


def superior_models(
    gains: Floats, settings: McsSettings, seed: int, horizon: int
) -> tuple[float, Flags]:
    """SPA's consistent p-value (Hansen, 2005), and the models that StepM finds better (2005).

    ``gains`` (origins, models) are the benchmark's losses less each model's, and none is constant.
    As in Hansen's paper, one standard error scales a model's mean and all its resampled means.
    """
    from arch.bootstrap import StepM  # it loads statsmodels, which takes a second

    origins, means = len(gains), gains.mean(axis=0)
    block = settings.block_for(origins, horizon)
    errors = np.sqrt(np.diag(newey_west(gains - means, block - 1))) / origins
    scaled = (gains - means) / errors + as_normal(means / errors, origins, block, horizon)
    step = max(min(origins // _ENOUGH_ROWS, block), 1)
    rows = np.add.reduceat(scaled, np.arange(0, origins, step))
    test = StepM(
        np.zeros(len(rows)),
        -rows,
        size=settings.size,
        block_size=round(block / step),
        reps=min(settings.draws, _MOST_DRAWS),
        bootstrap=settings.bootstrap,
        studentize=False,
        seed=seed,
    )
    test.compute()
    test.spa.compute()  # StepM's last step left some models out
    superior = np.isin(np.arange(gains.shape[1]), np.array(test.superior_models))
    return float(test.spa.pvalues["consistent"]), superior
