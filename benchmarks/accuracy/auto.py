"""How ``auto`` fares against ``har`` on real data."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.markets import CLASSES, STOCKS, AssetClass
from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import LONG, VIX, Series
from benchmarks.pages import table
from volcast.quant.arrays import Floats
from volcast.quant.models import Forecaster, History, resolve_model
from volcast.quant.models.confidence_set import losses
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.quant.models.terms import FIRST_ROW
from volcast.tickers.gathering import gather_history
from volcast.tickers.memory import Prices

_FEWEST_SESSIONS = 250
# Those since 2004 in which the VIX never closed above 30.
_CALM_YEARS = (2004, 2005, 2006, 2012, 2013, 2014, 2016, 2017, 2019)


def auto_tables(folder: Path) -> dict[str, str]:
    long = {series: series.read(folder) for series in LONG}
    ratios = [_whole(series, prices) for series, prices in long.items()]
    long_rows = [[s.name, *cells(found)] for s, found in zip(long, ratios, strict=True)]
    long_rows.append(["**geometric mean**", *cells(geometric_mean(ratios))])

    classes = [_class_rows(folder, each) for each in CLASSES]
    by_model = [f"{model} {horizon}" for model in ("`auto`", "`log-har`") for horizon in HORIZONS]
    qlike = loss_columns()[: len(HORIZONS)]

    vix = VIX.read(folder)
    american = [prices for series, prices in long.items() if series.american]
    vix_rows = _vix_rows("S&P 500", american, vix)
    vix_rows += _vix_rows(STOCKS.name, list(STOCKS.scored(folder)), vix)
    return {
        "classes": table(
            ["class", "series", "years", "`har`", *by_model, "worst `auto` 1"],
            [against_har for against_har, _ in classes],
        ),
        "events": table(["class", *qlike], [by_events for _, by_events in classes if by_events]),
        "long": table(["series", *loss_columns()], long_rows),
        "vix": table(["series", "years", *qlike], vix_rows),
    }


def _losses(
    history: History, names: Sequence[str], first: int, window: int = DEFAULT_WINDOW
) -> Floats:
    """By model, (QLIKE, MSE), horizon and origin from ``first``. NaN where any model has none."""
    forecaster, origins = Forecaster(history, window), range(first, len(history))
    result = np.full((len(names), 2, len(HORIZONS), len(origins)), np.nan)
    for column, horizon in enumerate(HORIZONS):
        paths = np.array(
            [forecaster.path(resolve_model(name), horizon, origins).variance for name in names]
        )
        outcomes = forecaster.designs.outcomes("rv", horizon)[origins]
        known = (outcomes > 0) & np.isfinite(paths).all(axis=0)
        for row, loss in enumerate(("qlike", "mse")):
            result[:, row, column, known] = losses(loss, outcomes[known], paths[:, known])
    return result


def _ratio(lost: Floats, benchmark: Floats) -> Floats:
    """Of the sums over the origins that both have."""
    shared = np.isfinite(lost + benchmark)
    return np.where(shared, lost, 0).sum(axis=-1) / np.where(shared, benchmark, 0).sum(axis=-1)


def _whole(series: Series, prices: Prices) -> Floats:
    history = gather_history(prices, ())
    return _ratio(*_losses(history, ["auto", "har"], FIRST_ROW + series.window, series.window))


def _class_rows(folder: Path, asset_class: AssetClass) -> tuple[list[str], list[str]]:
    """Against ``har``; and with events against without, if every series has some."""
    found, gains, years = [], [], []
    for prices in asset_class.scored(folder):
        history = gather_history(prices, ())
        first = max(history.between(asset_class.cut, None).start, _FEWEST_SESSIONS)
        auto, log_har, har = _losses(history, ["auto", "log-har", "har"], first)[:, 0]
        found.append([_ratio(auto, har), _ratio(log_har, har)])
        years += [history.dates[first].item().year, history.dates[-1].item().year]
        if len(history.events):
            unaware = gather_history(replace(prices, known_events=()), ())
            gains.append(_ratio(auto, _losses(unaware, ["auto"], first)[0, 0]))
    head = [asset_class.name, str(len(found)), f"{min(years)}-{max(years)}", "1"]
    return (
        [*head, *cells(geometric_mean(found)), *cells(np.max(found, axis=0)[0, 0])],
        [asset_class.name, *cells(geometric_mean(gains))] if len(gains) == len(found) else [],
    )


def _vix_rows(name: str, group: Sequence[Prices], vix: Prices) -> list[list[str]]:
    """With the VIX as context, over the loss without."""
    found = []
    for prices in group:
        histories = [gather_history(each, ()) for each in (prices.with_context(vix), prices)]
        informed, plain = (_losses(each, ["auto"], _FEWEST_SESSIONS)[0, 0] for each in histories)
        calm = np.isin([day.year for day in histories[0].dates.tolist()], _CALM_YEARS)
        calm = calm[_FEWEST_SESSIONS:]
        found.append([_ratio(informed[:, part], plain[:, part]) for part in (calm, ~calm)])
    calm_years, other_years = geometric_mean(found)
    return [[name, "calm", *cells(calm_years)], ["", "others", *cells(other_years)]]
