"""How ``auto`` fares against ``har`` on real data."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from benchmarks.accuracy.pooled import fit_pooled, middle
from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import FUNDS, INDICES, LONG, Series, load
from benchmarks.pages import table
from volcast.quant.arrays import Floats
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.auto import Pooled, auto_path
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.specification import Auto
from volcast.quant.models.terms import FIRST_ROW

_GROUPS = {"Four long series": LONG, "30 indices": INDICES, "Seven fund series": FUNDS}
_WHOLE, _EARLIER, _LATER = range(3)


def auto_tables(folder: Path) -> dict[str, str]:
    histories = {series: load(folder, series) for group in _GROUPS.values() for series in group}
    auto = {series: ratios(series, history) for series, history in histories.items()}
    long_rows = [[series.name, *cells(auto[series][_WHOLE])] for series in LONG]
    long_rows.append(["**geometric mean**", *_mean_cells(auto, LONG, _WHOLE)])
    vix_rows = [
        [s.name, *cells(ratios(s, load(folder, s, vix=True))[_WHOLE] / auto[s][_WHOLE])]
        for s in LONG
        if s.american
    ]
    return {
        "long": table(["series", *loss_columns()], long_rows),
        "groups": table(["series", "forecast", *loss_columns()], _group_rows(histories, auto)),
        "vix": table(["series", *loss_columns()], vix_rows),
    }


def ratios(
    series: Series, history: History, name: str = "auto", pooled: Pooled | None = None
) -> Floats:
    """Losses over ``har``'s, by (whole, earlier half, later half), (QLIKE, MSE) and horizon."""
    forecaster, model = Forecaster(history, series.window), resolve_model(name)
    result = np.empty((3, 2, len(HORIZONS)))
    for column, horizon in enumerate(HORIZONS):
        origins = range(FIRST_ROW + series.window - 1 + horizon, len(history) - horizon)
        if pooled and isinstance(model, Auto):
            path = auto_path(
                forecaster.designs, model, horizon, origins, series.window, False, pooled
            )
        else:
            path = forecaster.path(model, horizon, origins)
        both = np.array(
            [path.variance, forecaster.path(resolve_model("har"), horizon, origins).variance]
        )
        outcomes = forecaster.designs.outcomes("rv", horizon)[origins]
        loss = np.array([losses("qlike", outcomes, both), losses("mse", outcomes, both)])
        later = np.asarray(origins) >= middle(series, history)
        for part, chosen in ((_WHOLE, slice(None)), (_EARLIER, ~later), (_LATER, later)):
            means = loss[:, :, chosen].mean(axis=2)
            result[part, :, column] = means[:, 0] / means[:, 1]
    return result


def _group_rows(
    histories: Mapping[Series, History], auto: Mapping[Series, Floats]
) -> list[list[str]]:
    log_har = {series: ratios(series, history, "log-har") for series, history in histories.items()}
    abroad = {
        american: fit_pooled({s: h for s, h in histories.items() if s.american != american})
        for american in (True, False)
    }
    foreign = {s: ratios(s, h, pooled=abroad[s.american]) for s, h in histories.items()}
    rows = []
    for name, group in _GROUPS.items():
        worst = np.max([auto[series][_WHOLE] for series in group], axis=0)
        rows += [
            [name, "`auto`", *_mean_cells(auto, group, _WHOLE)],
            ["", "`auto`, worst series", *cells(worst)],
            ["", "`auto`, pooled abroad", *_mean_cells(foreign, group, _WHOLE)],
            ["", "`log-har`", *_mean_cells(log_har, group, _WHOLE)],
            ["", "`auto`, earlier half", *_mean_cells(auto, group, _EARLIER)],
            ["", "`auto`, later half", *_mean_cells(auto, group, _LATER)],
            ["", "`log-har`, later half", *_mean_cells(log_har, group, _LATER)],
        ]
    return rows


def _mean_cells(found: Mapping[Series, Floats], group: Sequence[Series], part: int) -> list[str]:
    return cells(geometric_mean([found[series][part] for series in group]))
