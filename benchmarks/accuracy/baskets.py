"""Compares the covariance models on four funds, and writes the tables in docs/baskets.md."""

import argparse
from dataclasses import asdict
from itertools import combinations
from pathlib import Path

import numpy as np

from benchmarks.accuracy.series import Series
from benchmarks.pages import table, write_tables
from volcast.baskets.forecasting import evaluate
from volcast.baskets.memory import Basket
from volcast.baskets.tables import Selection, by_session
from volcast.quant.covariance.evaluation import CovariancePlan
from volcast.quant.covariance.matrices import correlation
from volcast.quant.covariance.models import resolve_models
from volcast.quant.covariance.sessions import BasketSettings

FUNDS, NAME = ["SPXL", "TQQQ", "SOXL", "LABU"], "FUNDS"
HORIZONS = (1, 5, 22)
MODELS = [
    *("auto", "har", "har-tcj", "har-tcja"),
    *(
        {"name": "ewma-returns", "label": f"ewma-returns {decay}", "decay": decay}
        for decay in (0.94, 0.97, 0.99)
    ),
    "ewma",
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds bars/, as docs/accuracy.md lists")
    folder = parser.parse_args().folder
    members = [Series(fund, f"bars/{fund}_5min.parquet", 0).read(folder) for fund in FUNDS]
    basket = Basket.measure(NAME, members, BasketSettings())
    tables = {target: _comparison(basket, target) for target in ("realized", "returns")}
    write_tables("baskets.md", {**tables, "correlations": _correlations(basket)})


def _comparison(basket: Basket, target: str) -> str:
    plan = CovariancePlan(HORIZONS, target=target, entries=False)
    scores = list(map(asdict, evaluate(basket.data(), resolve_models(MODELS), plan)["scores"]))
    rows = []
    for label in dict.fromkeys(score["model"] for score in scores):
        own = [score for score in scores if score["model"] == label]
        qlike = [f"{score['qlike_difference']:+.3f}" for score in own]
        risk = [f"{score['min_variance_ratio']:.3f}" for score in own]
        rows.append([f"`{label}`", *qlike, *risk, f"{own[0]['n_repaired']} of {own[0]['n']}"])
    losses = [f"{loss} {h}" for loss in ("QLIKE", "min. variance") for h in HORIZONS]
    return table(["model", *losses, "repaired at 1"], rows)


def _correlations(basket: Basket) -> str:
    selection = Selection(matrices=("realized", "two_scale"))
    days = (day for day in basket.days if day.used)
    used = [by_session(day, basket.estimates[day.date], basket.settings, selection) for day in days]
    returns = np.array([row["returns"] for row in used])
    totals = {
        "open-to-close returns": returns.T @ returns,
        **{f"`{name}`": np.sum([row[name] for row in used], axis=0) for name in selection.matrices},
    }
    pairs = list(combinations(range(len(FUNDS)), 2))
    rows = [
        [name, *(f"{correlation(total)[pair]:.2f}" for pair in pairs)]
        for name, total in totals.items()
    ]
    return table(["from", *(f"{FUNDS[i]}, {FUNDS[j]}" for i, j in pairs)], rows)


if __name__ == "__main__":
    main()
