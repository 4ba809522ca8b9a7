"""The papers' models and findings, on the two long intraday series and on simulated data.

``python -m benchmarks.accuracy.papers DATA_FOLDER`` writes the tables of docs/papers.md.
"""

import argparse
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import LONG
from benchmarks.pages import table, write_tables
from volcast.quant.arrays import Floats
from volcast.quant.evaluation import Evaluation, EvaluationPlan, McsSettings, Score, evaluate
from volcast.quant.measuring import SessionReturns, measure_sessions
from volcast.quant.models import History, Model, resolve_model, resolve_models
from volcast.quant.options import MeasureOptions
from volcast.quant.simulation import Market, TwoFactor, simulate
from volcast.tickers import studies
from volcast.tickers.memory import Prices

_FINDINGS = {
    "set:jump-activity": (
        ("Downward jumps say more than all jumps", "har-cj-neg", "har-cj[abd 5%]"),
        ("Splitting jumps by activity helps", "har-cfj", "har-cj[abd 5%]"),
        ("Averaging jump models beats HAR", "avg-mse", "har"),
        ("Weights from past errors beat equal ones", "avg-mse", "avg-equal"),
    ),
    "set:jump-tests": (
        ("Taking out the day's jump helps", "har-cd", "har"),
        ("A test that locates jumps beats a daily one", "har-cj[abd-lm]", "har-cj[bns-staggered]"),
        ("The jump's sign helps", "har-cd-signed", "har-cd-j"),
    ),
    "set:periodicity": (
        ("Splitting off jumps helps", "har-cj", "har"),
        ("Quarticity helps", "harq", "har"),
        ("Filtering periodicity helps HAR", "harp", "har"),
        ("Filtering periodicity helps HAR-CJ", "harp-cj", "har-cj"),
    ),
    "set:semivariance": (
        ("Weighted least squares helps", "har[wls]", "har"),
        ("Semivariances help", "shar", "har[wls]"),
        ("The signed jump variation helps", "har-dj", "har-bv"),
    ),
}
_HARP_PAIRS = (("harp", "har"), ("harp-j", "har-j"), ("harp-cj", "har-cj"), ("harp-q", "harq"))
_PATHS, _DAYS, _WINDOW, _RETURNS, _STEPS = 50, 1000, 350, 78, 2340
_LEVEL = 0.05


def paper_tables(folder: Path) -> dict[str, str]:
    prices = [series.read(folder) for series in LONG if not series.columns]
    standings, findings = [], []
    for name, ideas in _FINDINGS.items():
        pairs = [(model, rival) for _, model, rival in ideas]
        models, plan = studies.parse_evaluation(
            {"models": [name], "horizons": HORIZONS, "pairs": pairs}
        )
        # SPA is about the set's own models, and the confidence set has `auto` among them.
        alone = [_run(each, models, plan) for each in prices]
        beside = [*models, resolve_model("auto")]
        runs = [_run(each, beside, replace(plan, spa=False)) for each in prices]
        ratios = {m.label: geometric_mean([_ratios(run, m.label) for run in runs]) for m in beside}
        best = min((m.label for m in models[1:]), key=lambda x: geometric_mean(ratios[x][0]))
        beaten = _count(
            alone, "har", lambda score: score.spa_pvalue is not None and score.spa_pvalue < _LEVEL
        )
        for label, source, spa in ((best, f"`{name}`", beaten), ("har", "", ""), ("auto", "", "")):
            stays = _count(runs, label, lambda score: bool(score.in_mcs))
            standings.append([source, f"`{label}`", *cells(ratios[label]), stays, spa])
        findings += [
            [idea, f"`{a}` / `{b}`", *cells(ratios[a] / ratios[b]), _significant(runs, a, b)]
            for idea, a, b in ideas
        ]
    return {
        "papers": table(
            ["set", "model", *loss_columns(), "in the confidence set", "SPA"], standings
        ),
        "findings": table(["finding", "ratio", *loss_columns(), "wins, losses"], findings),
    }


def _run(prices: Prices, models: list[Model], plan: EvaluationPlan) -> Evaluation:
    return studies.evaluate(studies.evaluation_material(prices, models, plan), models, plan)


def _count(runs: list[Evaluation], label: str, holds: Callable[[Score], bool]) -> str:
    cases = [holds(score) for run in runs for score in run.scores if score.model == label]
    return f"{sum(cases)} of {len(cases)}"


def harp_table() -> str:
    """The median over simulated SV2F paths of each HARP model's loss over its unfiltered twin's."""
    models = resolve_models(["set:periodicity"])
    plan = EvaluationPlan(HORIZONS[:3], _WINDOW, mcs=McsSettings(draws=100), spa=False)
    dates = np.busday_offset(np.datetime64("2001-01-01"), np.arange(_DAYS))
    found = []
    for seed in range(_PATHS):
        paths = simulate(Market(TwoFactor(), periodic=True), _DAYS, _RETURNS, seed, _STEPS)
        sessions = [SessionReturns(day, np.arange(_RETURNS), 300) for day in paths.returns[:, 0]]
        run = evaluate(models, History(dates, _measured(sessions, _options(models))), plan)
        found.append([_ratios(run, model) / _ratios(run, twin) for model, twin in _HARP_PAIRS])
    rows = [
        [f"`{model}` / `{twin}`", *cells(medians)]
        for (model, twin), medians in zip(_HARP_PAIRS, np.median(found, axis=0), strict=True)
    ]
    return table(["ratio", *loss_columns(plan.horizons)], rows)


def _options(models: list[Model]) -> set[MeasureOptions]:
    return {options for model in models for options in model.measure_options()}


def _ratios(run: Evaluation, label: str) -> Floats:
    """By (QLIKE, MSE) and horizon."""
    return np.array([(s.qlike_ratio, s.mse_ratio) for s in run.scores if s.model == label]).T


def _significant(runs: list[Evaluation], model: str, rival: str) -> str:
    statistics = [
        pair.dm_statistic or 0.0
        for run in runs
        for pair in run.pairs
        if (pair.model, pair.rival) == (model, rival)
        and pair.dm_pvalue is not None
        and pair.dm_pvalue < _LEVEL
    ]
    return f"{sum(t > 0 for t in statistics)}, {sum(t < 0 for t in statistics)}"


def _measured(
    sessions: list[SessionReturns], options: Iterable[MeasureOptions]
) -> dict[MeasureOptions, dict[str, Floats]]:
    """The numeric measures of the usable sessions, under each of the options."""
    used = [session.usable for session in sessions]
    return {
        each: {
            name: values[used].astype(np.float64)
            for name, values in measure_sessions(sessions, each).columns.items()
            if values.dtype != object
        }
        for each in options
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds bars/, as docs/accuracy.md lists them")
    write_tables("papers.md", {**paper_tables(parser.parse_args().folder), "harp": harp_table()})


if __name__ == "__main__":
    main()
