"""``auto`` beside the models that users of other packages know."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import FUNDS, LONG, Series, load
from benchmarks.pages import table
from volcast.quant.arrays import Floats
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.terms import FIRST_ROW

_OF_VARIANCES = ("auto", "heavy", "mem")
_OF_RETURNS = ("realized-garch", "garch", "gjr-garch")


def rival_table(folder: Path) -> str:
    """Losses over ``har``'s on the series that have prices, since half the models need returns."""
    names, rows = (*_OF_VARIANCES, *_OF_RETURNS), []
    for title, group in (("Long series", LONG), ("Fund series", FUNDS)):
        histories = {series: load(folder, series) for series in group}
        found = np.array(
            [
                _ratios(series, history, names)
                for series, history in histories.items()
                if np.isfinite(history.optional("return")).any()
            ]
        )
        wins = np.sum(found[:, :, 0].argmin(axis=1)[..., None] == range(len(names)), axis=(0, 1))
        for row, (name, means) in enumerate(zip(names, geometric_mean(found), strict=True)):
            heading = "" if row else f"{title} ({len(found)})"
            rows.append([heading, f"`{name}`", *cells(means), str(wins[row])])
    return table(["series", "forecast", *loss_columns(), "best QLIKE"], rows)


def _ratios(series: Series, history: History, names: Sequence[str]) -> Floats:
    """By model, (QLIKE, MSE) and horizon, on the origins at which every model has a forecast."""
    forecaster = Forecaster(history, series.window)
    models = [resolve_model(name) for name in (*names, "har")]
    ratios = np.empty((len(names), 2, len(HORIZONS)))
    for column, horizon in enumerate(HORIZONS):
        origins = range(FIRST_ROW + series.window - 1 + horizon, len(history) - horizon)
        paths = np.array([forecaster.path(model, horizon, origins).variance for model in models])
        outcomes = forecaster.designs.outcomes("rv", horizon)[origins]
        common = np.isfinite(paths).all(axis=0) & (outcomes > 0)
        for row, loss in enumerate(("qlike", "mse")):
            means = losses(loss, outcomes[common], paths[:, common]).mean(axis=1)
            ratios[:, row, column] = means[:-1] / means[-1]
    return ratios
