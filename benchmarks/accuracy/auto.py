"""How ``auto`` fares against ``har`` on real data."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.markets import CLASSES, AssetClass
from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import LONG, Series, load
from benchmarks.pages import table
from volcast.quant.arrays import Floats
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.quant.models.terms import FIRST_ROW
from volcast.tickers.gathering import gather_history

_FEWEST_SESSIONS = 250


def auto_tables(folder: Path) -> dict[str, str]:
    long = {series: _whole(series, load(folder, series)) for series in LONG}
    long_rows = [[series.name, *cells(found)] for series, found in long.items()]
    long_rows.append(["**geometric mean**", *cells(geometric_mean(list(long.values())))])
    vix_rows = [
        [s.name, *cells(_whole(s, load(folder, s, vix=True)) / long[s])] for s in LONG if s.american
    ]
    header = ["class", "series", "years", "forecast", *loss_columns()[: len(HORIZONS)], "worst 1"]
    return {
        "classes": table(header, [row for each in CLASSES for row in _class_rows(folder, each)]),
        "long": table(["series", *loss_columns()], long_rows),
        "vix": table(["series", *loss_columns()], vix_rows),
    }


def ratios(
    history: History, names: Sequence[str], first: int, window: int = DEFAULT_WINDOW
) -> Floats:
    """Losses over ``har``'s from the origin ``first`` on, by model, (QLIKE, MSE) and horizon."""
    forecaster, models = Forecaster(history, window), [resolve_model(n) for n in ("har", *names)]
    result = np.empty((len(names), 2, len(HORIZONS)))
    for column, horizon in enumerate(HORIZONS):
        origins = range(first, len(history))
        paths = np.array([forecaster.path(model, horizon, origins).variance for model in models])
        outcomes = forecaster.designs.outcomes("rv", horizon)[origins]
        known = (outcomes > 0) & np.isfinite(paths).all(axis=0)
        for row, loss in enumerate(("qlike", "mse")):
            means = losses(loss, outcomes[known], paths[:, known]).mean(axis=1)  # type: ignore[arg-type]
            result[:, row, column] = means[1:] / means[0]
    return result


def _whole(series: Series, history: History) -> Floats:
    return ratios(history, ["auto"], FIRST_ROW + series.window, series.window)[0]


def _class_rows(folder: Path, asset_class: AssetClass) -> list[list[str]]:
    found, years = [], []
    for prices in asset_class.scored(folder):
        history = gather_history(prices, ())
        first = max(history.between(asset_class.cut, None).start, _FEWEST_SESSIONS)
        auto, log_har = ratios(history, ["auto", "log-har"], first)[:, 0]
        plain = ratios(gather_history(replace(prices, known_events=()), ()), ["auto"], first)[0, 0]
        found.append([auto, plain, log_har])
        years += [history.dates[first].item().year, history.dates[-1].item().year]
    labels = ("`auto`", "`auto`, no events", "`log-har`")
    heads = [[asset_class.name, str(len(found)), f"{min(years)}-{max(years)}"], *[[""] * 3] * 2]
    means, worst = geometric_mean(found), np.max(found, axis=0)[:, 0]
    return [
        [*head, label, *cells(mean), *cells(most)]
        for head, label, mean, most in zip(heads, labels, means, worst, strict=True)
    ]
