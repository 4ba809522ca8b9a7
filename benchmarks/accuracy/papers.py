"""The papers' models and findings, on the two long intraday series and on simulated data."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from benchmarks.accuracy.ratios import HORIZONS, cells, geometric_mean, loss_columns
from benchmarks.accuracy.series import LONG, load
from benchmarks.pages import table
from volcast.quant.arrays import Floats
from volcast.quant.evaluation import Evaluation, EvaluationPlan, McsSettings, evaluate
from volcast.quant.measuring import SessionReturns, measure_sessions
from volcast.quant.models import History, Model, resolve_models
from volcast.quant.models.registry import SETS
from volcast.quant.models.specification import Average
from volcast.quant.options import MeasureOptions
from volcast.quant.simulation import Market, TwoFactor, simulate

_FINDINGS = (
    ("Splitting off jumps helps", "har-cj", "har"),
    ("Quarticity helps", "harq", "har"),
    ("Downward jumps say more than all jumps", "har-cj-neg", "har-cj[abd 5%]"),
    ("Splitting jumps by activity helps", "har-cfj", "har-cj[abd 5%]"),
    ("Averaging jump models beats HAR", "avg-mse", "har"),
    ("Weights from past errors beat equal ones", "avg-mse", "avg-equal"),
    ("A test that locates jumps beats a daily one", "har-cj[abd-lm]", "har-cj[bns-staggered]"),
    ("The jump's sign helps", "har-cd-signed", "har-cd-j"),
    ("Filtering periodicity helps HAR", "harp", "har"),
    ("Filtering periodicity helps HAR-CJ", "harp-cj", "har-cj"),
    ("Weighted least squares helps", "har[wls]", "har"),
    ("Semivariances help", "shar", "har[wls]"),
    ("The signed jump variation helps", "har-dj", "har-bv"),
)
_HARP_PAIRS = (("harp", "har"), ("harp-j", "har-j"), ("harp-cj", "har-cj"), ("harp-q", "harq"))
_PATHS, _DAYS, _WINDOW, _RETURNS, _STEPS = 100, 1000, 350, 78, 2340


def paper_tables(folder: Path) -> dict[str, str]:
    models = resolve_models(["auto", "log-har", *SETS])
    plan = EvaluationPlan(HORIZONS, pairs=tuple((model, rival) for _, model, rival in _FINDINGS))
    runs = [
        evaluate(models, load(folder, series, models), plan)
        for series in LONG
        if not series.columns
    ]
    over_har = {m.label: geometric_mean([_ratios(run, m.label) for run in runs]) for m in models}

    def row(source: str, label: str) -> list[str]:
        in_set = [score.in_mcs for run in runs for score in run.scores if score.model == label]
        stays = f"{sum(map(bool, in_set))} of {len(in_set)}"
        return [source, f"`{label}`", *cells(over_har[label]), stays]

    rows = [row("Volcast", "auto"), row("", "log-har")]
    for name, chosen in SETS.items():
        own = [m.label for m in chosen.models if m.name != "har" and not isinstance(m, Average)]
        rows.append(row(f"`{name}`", min(own, key=lambda x: geometric_mean(over_har[x][0]))))
    rows += [row("average", model.label) for model in models if isinstance(model, Average)]
    findings = [
        [
            finding,
            f"`{model}` / `{rival}`",
            *cells(over_har[model] / over_har[rival]),
            _significant(runs, model, rival),
        ]
        for finding, model, rival in _FINDINGS
    ]
    return {
        "papers": table(["from", "model", *loss_columns(), "in the set"], rows),
        "findings": table(["finding", "ratio", *loss_columns(), "wins, losses"], findings),
    }


def harp_table() -> str:
    """The median over simulated SV2F paths of each HARP model's loss over its unfiltered twin's."""
    models = resolve_models(["set:periodicity"])
    plan = EvaluationPlan(HORIZONS[:3], _WINDOW, mcs=McsSettings(draws=100))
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
        and pair.dm_pvalue < 0.05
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
