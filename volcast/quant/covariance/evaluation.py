"""Out-of-sample comparison of covariance models, all on the same origins."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from volcast.notices import Notice
from volcast.progress import Progress, step_of, unreported
from volcast.quant.arrays import Dates, Flags, Floats
from volcast.quant.covariance.basket_history import BasketHistory, forward_means
from volcast.quant.covariance.forecasting import forecast_paths
from volcast.quant.covariance.models import DEFAULT_WINDOW, CovarianceModel, resolve_model
from volcast.quant.covariance.scoring import (
    EntryScore,
    MatrixLoss,
    entry_scores,
    log_determinants,
    matrix_losses,
)
from volcast.quant.evaluation.comparison import Comparison
from volcast.quant.evaluation.plan import ComparisonPlan

MOST_ASSETS_BY_ENTRY = 20
MOST_FORECASTS_KEPT = 250_000
"""Counted by model, horizon, origin and entry."""

_SINGULAR = Notice(
    "singular_outcomes",
    "Some outcomes are not positive definite, as with thin members or more members than returns. "
    "QLIKE's level and ratio are then approximate; qlike_difference and the tests are not.",
)


@dataclass(frozen=True)
class CovariancePlan(ComparisonPlan):
    horizons: tuple[int, ...] = (1, 5, 22)
    window: int = DEFAULT_WINDOW
    _: KW_ONLY
    loss: MatrixLoss = "qlike"
    """What Diebold-Mariano and the confidence set compare."""
    target: Literal["realized", "returns"] = "realized"
    """The outcome: the realized covariation, or the products of open-to-close returns."""
    entries: bool | None = None
    """Whether to score each entry too; by default, up to ``MOST_ASSETS_BY_ENTRY`` assets."""


@dataclass(frozen=True, kw_only=True)
class MatrixScore:
    """One model at one horizon: mean losses, and how they compare with the benchmark's."""

    model: str
    horizon: int
    n: int
    first_origin: date
    last_origin: date
    qlike: float
    qlike_ratio: float | None
    qlike_difference: float
    frobenius: float
    frobenius_ratio: float | None
    min_variance: float
    """The realized daily variance of the forecast's minimum-variance portfolio."""
    min_variance_ratio: float | None
    dm_statistic: float | None
    """Positive when the model's loss is below the benchmark's."""
    dm_pvalue: float | None
    mcs_pvalue: float | None
    in_mcs: bool | None
    spa_pvalue: float | None = None
    """Hansen's test that no model beats the benchmark; the same for all models of a horizon."""
    beats_benchmark: bool | None = None
    """By StepM, which allows for how many models were tried."""
    n_repaired: int
    n_guarded: int
    """Origins at which the guard overrode at least one entry."""


@dataclass(frozen=True)
class KeptPath:
    """A model's latest forecasts beside their outcomes, both packed."""

    model: str
    horizon: int
    origins: Dates
    forecasts: Floats
    actuals: Floats
    guarded: Flags
    """Whether the guard overrode any entry."""


@dataclass
class CovarianceEvaluation:
    window: int
    paths: list[KeptPath] = field(default_factory=list)
    scores: list[MatrixScore] = field(default_factory=list)
    entries: list[EntryScore] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def benchmark_of(models: Sequence[CovarianceModel], plan: CovariancePlan) -> CovarianceModel:
    listed = (model for model in models if model.label == plan.benchmark)
    return next(listed, None) or resolve_model(plan.benchmark)


def scored_origins(history: BasketHistory, plan: CovariancePlan, horizon: int) -> range:
    return plan.origins(history, horizon, len(history), "The members share")


def evaluate(
    models: Sequence[CovarianceModel],
    history: BasketHistory,
    plan: CovariancePlan,
    variances: Mapping[int, Floats],
    progress: Progress = unreported,
    jump_days: Floats | None = None,
) -> CovarianceEvaluation:
    """``variances`` is for ``auto``: by horizon, each asset's own forecast at every session.

    ``jump_days`` (sessions, assets) splits the entries' scores; see `entry_scores`.
    """
    plan, shortened = plan.fitted_to(history)
    scored_origins(history, plan, max(plan.horizons))  # so that a window advised suits them all
    origins = {horizon: scored_origins(history, plan, horizon) for horizon in plan.horizons}
    daily = history.return_products if plan.target == "returns" else history.covariance
    benchmark = benchmark_of(models, plan)
    runners = list(dict.fromkeys([benchmark, *models]))
    listed = list(dict.fromkeys(model.label for model in models))
    small = len(history.tickers) <= MOST_ASSETS_BY_ENTRY
    by_entry = small if plan.entries is None else plan.entries
    jump_days = np.full(history.returns.shape, np.nan) if jump_days is None else jump_days
    found, steps = (
        CovarianceEvaluation(plan.window, warnings=shortened),
        len(runners) * len(origins),
    )
    kept = MOST_FORECASTS_KEPT // (len(listed) * len(origins) * daily.shape[1])
    if kept < max(map(len, origins.values())):
        found.warnings.append(_cut_short(kept))
    for done, (horizon, rows) in enumerate(origins.items()):
        outcomes = forward_means(daily, horizon, rows)
        volumes, regular = log_determinants(outcomes)
        if not regular and _SINGULAR not in found.warnings:
            found.warnings.append(_SINGULAR)
        own = {horizon: variances[horizon][rows]} if variances else {}
        dates, latest = history.dates[rows], np.arange(max(len(rows) - kept, 0), len(rows))
        losses: dict[str, Mapping[str, Floats]] = {}
        overrides = {}
        # Only the benchmark's matrices are kept: a large basket's fill the memory.
        for step, model in enumerate(runners, done * len(runners)):
            report = step_of(progress, step, steps)
            [path] = forecast_paths(model, history, {horizon: rows}, plan.window, own, report)
            if model == benchmark:
                base = path.covariances
            losses[model.label] = matrix_losses(outcomes, volumes, path.covariances)
            overrides[model.label] = int(path.repaired.sum()), int((path.guarded > 0).sum())
            if model not in models:
                continue
            columns = (path.covariances[latest], outcomes[latest], path.guarded[latest] > 0)
            found.paths.append(KeptPath(model.label, horizon, dates[latest], *columns))
            if by_entry:
                scored = (outcomes, path.covariances, base, jump_days[rows], plan.hac_lags)
                found.entries += entry_scores(history.tickers, model.label, horizon, *scored)
        compared = Comparison(losses, listed, benchmark.label, plan.loss, horizon, dates, plan)
        found.warnings += compared.warnings
        found.scores += [
            _score(compared, label, losses[label], losses[benchmark.label], *overrides[label])
            for label in listed
        ]
    return found


def _cut_short(kept: int) -> Notice:
    return Notice(
        "forecasts_cut_short",
        f"The scores cover every origin, but the table of forecasts only the latest {kept}, as it "
        f"holds {MOST_FORECASTS_KEPT} rows. For others, set end or ask for fewer models.",
    )


def _score(
    compared: Comparison,
    label: str,
    own: Mapping[str, Floats],
    benchmark: Mapping[str, Floats],
    repaired: int,
    guarded: int,
) -> MatrixScore:
    qlike, base = float(own["qlike"].mean()), float(benchmark["qlike"].mean())
    return MatrixScore(
        **compared.standing(label),
        qlike=qlike,
        qlike_ratio=compared.ratio(label, "qlike") if min(qlike, base) > 0 else None,
        qlike_difference=qlike - base,
        frobenius=float(own["frobenius"].mean()),
        frobenius_ratio=compared.ratio(label, "frobenius"),
        min_variance=float(own["min_variance"].mean()),
        min_variance_ratio=compared.ratio(label, "min_variance"),
        n_repaired=repaired,
        n_guarded=guarded,
    )
