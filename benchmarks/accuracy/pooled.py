"""Fits the pooled values of ``auto``: ``python -m benchmarks.accuracy.pooled DATA_FOLDER``.

It reads only the series and years that `benchmarks.accuracy.markets` sets aside for it.
"""

import argparse
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from pathlib import Path

import numpy as np

from benchmarks.accuracy.markets import CLASSES, AssetClass
from volcast.quant.arrays import Floats
from volcast.quant.models import History, auto_pooled
from volcast.quant.models.auto import stretch_outcomes
from volcast.quant.models.auto_signals import Signals, read_signals
from volcast.quant.models.marks import Agenda
from volcast.quant.models.reactions import Effects
from volcast.quant.models.specification import FEWEST_SESSIONS_TO_FIT, KNOTS
from volcast.quant.models.terms import CONSTANT
from volcast.tickers.gathering import gather_history

Pool = Sequence[tuple[AssetClass, History]]

_LARGEST_RATIO = 15
_RIDGE, _RIDGE_GROWTH = 8.0, 0.7
_STEPS = 25
# Marks that divide the week between them, and so average to 1.
_UNPOOLED = ("weekday", "weeknight")
_FEWEST_SURPRISES = 20


def read_pool(folder: Path) -> Pool:
    return [
        (each, gather_history(prices, (), end=each.cut - timedelta(days=1)).closes)
        for each in CLASSES
        for prices in each.pooled(folder)
    ]


def fit_reactions(pool: Pool) -> dict[str, float]:
    """Each mark's mean surprise over a series' last window, averaged over the asset classes."""
    sums: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(2)))
    for each, history in pool:
        if not Agenda(history).fits[-1]:
            continue
        effects = Effects.learn(history, {})
        for part in (effects.hours, effects.night):
            for mark, found in zip(part.marks, part.learnt[-1], strict=True):
                sums[mark.name][each.name] += found[1:]
    means = {
        name: [total / count for count, total in classes.values() if count >= _FEWEST_SURPRISES]
        for name, classes in sorted(sums.items())
        if name not in _UNPOOLED
    }
    return {name: round(float(np.mean(found)), 2) for name, found in means.items() if found}


def fit_coefficients(pool: Pool, reactions: Mapping[str, float]) -> dict[str, tuple[float, ...]]:
    signals = [(c.weight, read_signals(h, Effects.learn(h, reactions))) for c, h in pool]
    fits = np.array([_fit_stretch(signals, number) for number in range(len(KNOTS))]).round(2) + 0.0
    terms = (CONSTANT, *signals[0][1].columns)
    return dict(zip(terms, map(tuple, fits.T.tolist()), strict=True))


def _fit_stretch(weighted: Sequence[tuple[float, Signals]], number: int) -> Floats:
    tables = []
    for weight, signals in weighted:
        ones, outcomes = np.ones(len(signals.level)), stretch_outcomes(signals, number)
        columns = [weight * ones, outcomes / signals.level, ones, *signals.columns.values()]
        tables.append(np.column_stack(columns)[FEWEST_SESSIONS_TO_FIT : -KNOTS[number]])
    rows = np.vstack(tables)
    penalty = _RIDGE * KNOTS[number] ** _RIDGE_GROWTH
    return _least_qlike(rows[:, 2:], rows[:, 1], rows[:, 0], penalty)


def _least_qlike(x: Floats, y: Floats, weights: Floats, penalty: float) -> Floats:
    """The b that gives exp(x'b) the least weighted QLIKE, under a ridge, by Fisher scoring."""
    information = x.T @ (x * weights[:, None]) + penalty * np.eye(x.shape[1])
    estimates = np.linalg.solve(information, x.T @ (weights * np.log(y)))
    for _ in range(_STEPS):
        surprises = np.minimum(y / np.exp(x @ estimates), _LARGEST_RATIO) - 1
        estimates += np.linalg.solve(information, x.T @ (weights * surprises) - penalty * estimates)
    return estimates.astype(np.float64)


def write_pooled(pool: Pool) -> None:
    reactions = fit_reactions(pool)
    tables: dict[str, Mapping[str, object]] = {
        "REACTIONS": reactions,
        "POOLED": fit_coefficients(pool, reactions),
    }
    module = Path(auto_pooled.__file__)
    text = module.read_text()
    for name, values in tables.items():
        start = text.index("{", text.index(f"\n{name}"))
        lines = "".join(f'    "{key}": {value},\n' for key, value in values.items())
        text = f"{text[:start]}{{\n{lines}{text[text.index('}', start) :]}"
    module.write_text(text)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_pooled(read_pool(parser.parse_args().folder))
