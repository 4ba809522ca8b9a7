"""Fits the pooled coefficients of ``auto``: ``python -m benchmarks.accuracy.pooled DATA_FOLDER``.

Only the sessions before the middle of each series' evaluation period are read, so the later
halves remain a test.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from benchmarks.accuracy.series import FUNDS, INDICES, LONG, Series, load
from volcast.quant.arrays import Floats
from volcast.quant.models import History, auto_pooled
from volcast.quant.models.auto import auto_design
from volcast.quant.models.auto_signals import WEEKDAYS
from volcast.quant.models.design import Designs
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT, Auto
from volcast.quant.models.terms import CONSTANT, FIRST_ROW

_AUTO = Auto(name="auto", label="auto", exogenous=())
# The 30 indices move together over the same few years, so each counts for less.
_INDEX_WEIGHT = 0.25
_LARGEST_RATIO = 15
_RIDGE, _RIDGE_GROWTH = 2.0, 0.7
_STEPS = 25


def middle(series: Series, history: History) -> int:
    """The position that splits the series' evaluation period in two."""
    return (FIRST_ROW + series.window + len(history)) // 2


def fit_pooled(histories: Mapping[Series, History]) -> dict[str, tuple[float, ...]]:
    designs = {series: Designs(history) for series, history in histories.items()}
    fits = [_fit_horizon(designs, horizon) for horizon in auto_pooled.HORIZONS]
    return {term: tuple(round(fit[term], 2) + 0.0 for fit in fits) for term in fits[0]}


def _fit_horizon(designs: Mapping[Series, Designs], horizon: int) -> dict[str, float]:
    tables = []
    for series, each in designs.items():
        design = auto_design(each, _AUTO, horizon)
        # The weekly rhythm differs between markets, so it is left to each ticker's own fit.
        columns = zip(design.terms, design.regressors, strict=True)
        signals = {term: values for term, values in columns if term not in WEEKDAYS}
        weights = np.full(len(each.history), _INDEX_WEIGHT if series in INDICES else 1.0)
        table = np.column_stack(
            [weights, design.outcomes, np.ones(len(weights)), *signals.values()]
        )
        tables.append(table[FEWEST_SESSIONS_TO_FIT : middle(series, each.history) - horizon])
    rows = np.vstack(tables)
    penalty = _RIDGE * horizon**_RIDGE_GROWTH
    estimates = _least_qlike(rows[:, 2:], rows[:, 1], rows[:, 0], penalty)
    return dict(zip((CONSTANT, *signals), estimates.tolist(), strict=True))


def _least_qlike(x: Floats, y: Floats, weights: Floats, penalty: float) -> Floats:
    """The b that gives exp(x'b) the least weighted QLIKE, under a ridge, by Fisher scoring."""
    information = x.T @ (x * weights[:, None]) + penalty * np.eye(x.shape[1])
    estimates = np.linalg.solve(information, x.T @ (weights * np.log(y)))
    for _ in range(_STEPS):
        surprises = np.minimum(y / np.exp(x @ estimates), _LARGEST_RATIO) - 1
        estimates += np.linalg.solve(information, x.T @ (weights * surprises) - penalty * estimates)
    return estimates


def write_pooled(pooled: Mapping[str, tuple[float, ...]]) -> None:
    module = Path(auto_pooled.__file__)
    head = module.read_text().partition("POOLED = ")[0]
    lines = "".join(f'    "{term}": {values},\n' for term, values in pooled.items())
    module.write_text(f"{head}POOLED = {{\n{lines}}}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    write_pooled(fit_pooled({each: load(folder, each) for each in (*LONG, *INDICES, *FUNDS)}))
