"""Compares the covariance models on four funds, and writes the tables in docs/baskets.md."""

import argparse
from itertools import combinations
from pathlib import Path

import numpy as np

from app.services.baskets import definitions, following, measures, research
from app.services.baskets.reading import Reading
from app.services.results import PageRequest, Table
from app.services.standalone import Standalone, standalone
from benchmarks.pages import table, write_tables
from volcast.quant.covariance.matrices import correlation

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
    with standalone() as service:
        for fund in FUNDS:
            service.upload(folder / f"bars/{fund}_5min.parquet", fund)
        definitions.define(service.runtime, NAME, {"tickers": FUNDS})
        service.run(following.update_work(NAME))
        tables = {target: _comparison(service, target) for target in ("realized", "returns")}
        write_tables("baskets.md", {**tables, "correlations": _correlations(service)})


def _comparison(service: Standalone, target: str) -> str:
    request = {"models": MODELS, "horizons": HORIZONS, "target": target, "entries": False}
    scores = service.run(research.evaluating(service.runtime, NAME, request))["scores"]
    rows = []
    for label in dict.fromkeys(score["model"] for score in scores):
        own = [score for score in scores if score["model"] == label]
        qlike = [f"{score['qlike_difference']:+.3f}" for score in own]
        risk = [f"{score['min_variance_ratio']:.3f}" for score in own]
        rows.append([f"`{label}`", *qlike, *risk, f"{own[0]['n_repaired']} of {own[0]['n']}"])
    losses = [f"{loss} {h}" for loss in ("QLIKE", "min. variance") for h in HORIZONS]
    return table(["model", *losses, "repaired at 1"], rows)


def _correlations(service: Standalone) -> str:
    selection = measures.Selection(matrices=("realized", "two_scale"))
    found = measures.measure_table(Reading(service.runtime, NAME), selection, PageRequest(10_000))
    assert isinstance(found, Table)
    used = [row for row in found.page.rows if row["returns"]]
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
