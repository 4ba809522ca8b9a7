"""``auto`` beside the models that users of other packages know."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import FUNDS, LONG, Series
from benchmarks.pages import table
from volcast.quant.arrays import Flags, Floats
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.confidence_set import McsSettings, confidence_set_pvalues, losses
from volcast.quant.models.terms import FIRST_ROW
from volcast.tickers.gathering import gather_history

_OF_VARIANCES = ("har", "log-har", "auto", "heavy", "mem")
_OF_RETURNS = ("realized-garch", "garch", "gjr-garch")
_SET = McsSettings()


def rival_table(folder: Path) -> str:
    """Losses over ``har``'s on the series that have prices, since half the models need returns."""
    names, rows = (*_OF_VARIANCES, *_OF_RETURNS), []
    for title, group in (("Long series", LONG), ("Fund series", FUNDS)):
        histories = {series: gather_history(series.read(folder), ()) for series in group}
        found = [
            _compared(series, history, names)
            for series, history in histories.items()
            if np.isfinite(history.optional("return")).any()
        ]
        ratios, in_set = map(np.array, zip(*found, strict=True))
        wins = np.sum(ratios[:, :, 0].argmin(axis=1)[..., None] == range(len(names)), axis=(0, 1))
        for row, (name, means) in enumerate(zip(names, geometric_mean(ratios), strict=True)):
            heading = "" if row else f"{title} ({len(found)})"
            stays = f"{in_set[:, row].sum()} of {in_set[:, row].size}"
            rows.append([heading, f"`{name}`", *cells(means), str(wins[row]), stays])
    header = ["series", "forecast", *loss_columns(), "best QLIKE", "in the confidence set"]
    return table(header, rows)


def _compared(series: Series, history: History, names: Sequence[str]) -> tuple[Floats, Flags]:
    """On the origins at which every model has a forecast.

    Losses over the first model's, by model, (QLIKE, MSE) and horizon; and by model and horizon,
    whether it is in the confidence set under QLIKE.
    """
    forecaster, models = Forecaster(history, series.window), list(map(resolve_model, names))
    ratios = np.empty((len(names), 2, len(HORIZONS)))
    in_set = np.empty((len(names), len(HORIZONS)), dtype=np.bool_)
    for column, horizon in enumerate(HORIZONS):
        origins = range(FIRST_ROW + series.window - 1 + horizon, len(history) - horizon)
        paths = np.array([forecaster.path(model, horizon, origins).variance for model in models])
        outcomes = forecaster.designs.outcomes("rv", horizon)[origins]
        common = np.isfinite(paths).all(axis=0) & (outcomes > 0)
        lost = np.array([losses(x, outcomes[common], paths[:, common]) for x in ("qlike", "mse")])
        means = lost.mean(axis=2).T
        ratios[:, :, column] = means / means[0]
        in_set[:, column] = confidence_set_pvalues(lost[0].T, _SET, horizon=horizon) >= _SET.size
    return ratios, in_set
