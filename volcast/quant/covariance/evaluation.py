"""Out-of-sample comparison of covariance models, all on the same origins."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

import numpy as np

from volcast.errors import ConflictError
from volcast.notices import Notice
from volcast.quant.arrays import Dates, Floats
from volcast.quant.covariance.basket_history import BasketHistory, forward_means
from volcast.quant.covariance.forecasting import forecast_paths, step_of
from volcast.quant.covariance.models import DEFAULT_WINDOW, CovarianceModel, resolve_model
from volcast.quant.covariance.scoring import (
    EntryScore,
    MatrixLoss,
    entry_scores,
    log_determinants,
    matrix_losses,
)
from volcast.quant.evaluation import McsSettings
from volcast.quant.evaluation.statistics import diebold_mariano, ratio
from volcast.quant.models.confidence_set import confidence_set_pvalues
from volcast.quant.models.forecaster import check_window, checked_horizons
from volcast.quant.models.inference import newey_west_lags
from volcast.quant.models.specification import FEWEST_ROWS, FEWEST_SESSIONS_TO_FIT
from volcast.quant.models.terms import FIRST_ROW

MOST_ASSETS_BY_ENTRY = 20

_SINGULAR = Notice(
    "singular_outcomes",
    "Some outcomes are not positive definite, as with thin members or more members than returns. "
    "QLIKE's level and ratio are then approximate; qlike_difference and the tests are not.",
)


@dataclass(frozen=True)
class CovariancePlan:
    horizons: tuple[int, ...] = (1, 5, 22)
    window: int = DEFAULT_WINDOW
    benchmark: str = "har"
    """The label of one of the models; else a model's name, which is run but not listed."""
    start: date | None = None
    end: date | None = None
    """The first and last origins."""
    loss: MatrixLoss = "qlike"
    """What Diebold-Mariano and the confidence set compare."""
    target: Literal["realized", "returns"] = "realized"
    """The outcome: the realized covariation, or the products of open-to-close returns."""
    mcs: McsSettings = field(default_factory=McsSettings)
    seed: int = 0
    hac_lags: int | None = None
    entries: bool | None = None
    """Whether to score each entry too; by default, up to ``MOST_ASSETS_BY_ENTRY`` assets."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizons", checked_horizons(self.horizons))
        check_window(self.window)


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
    n_repaired: int
    n_guarded: int
    """Origins at which the guard overrode at least one entry."""


@dataclass
class CovarianceEvaluation:
    scores: list[MatrixScore] = field(default_factory=list)
    entries: list[EntryScore] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Run:
    losses: dict[MatrixLoss, Floats]
    repaired: np.integer
    guarded: np.integer


def benchmark_of(models: Sequence[CovarianceModel], plan: CovariancePlan) -> CovarianceModel:
    listed = (model for model in models if model.label == plan.benchmark)
    return next(listed, None) or resolve_model(plan.benchmark)


def scored_origins(history: BasketHistory, plan: CovariancePlan, horizon: int) -> range:
    """From the first full window to the last complete target, within the plan's period."""
    period = history.between(plan.start, plan.end)
    first = max(FIRST_ROW + plan.window - 1 + horizon, FEWEST_SESSIONS_TO_FIT - 1)
    if first >= len(history) - horizon:
        needed = first + horizon + 1
        raise ConflictError(
            "insufficient_history",
            f"The members share {len(history)} usable sessions, and a window of {plan.window} "
            f"needs {needed} at a horizon of {horizon}. Upload more history, or shorten the "
            f"horizon or the window (to {FEWEST_ROWS} at least).",
            sessions=len(history),
            needed=needed,
        )
    if origins := range(max(first, period.start), min(period.stop, len(history) - horizon)):
        return origins
    raise ConflictError(
        "no_origins",
        f"At a horizon of {horizon}, origins can be scored from {history.dates[first]} to "
        f"{history.dates[-horizon - 1]}. Choose a period that includes some of them.",
    )


def evaluate(
    models: Sequence[CovarianceModel],
    history: BasketHistory,
    plan: CovariancePlan,
    variances: Mapping[int, Floats],
    progress: Callable[[float], None] = lambda share: None,
) -> CovarianceEvaluation:
    """``variances`` is for ``auto``: by horizon, each asset's own forecast at every session."""
    origins = {horizon: scored_origins(history, plan, horizon) for horizon in plan.horizons}
    daily = history.return_products if plan.target == "returns" else history.covariance
    benchmark = benchmark_of(models, plan)
    runners = list(dict.fromkeys([benchmark, *models]))
    small = len(history.tickers) <= MOST_ASSETS_BY_ENTRY
    by_entry = small if plan.entries is None else plan.entries
    found, steps = CovarianceEvaluation(), len(runners) * len(origins)
    for done, (horizon, rows) in enumerate(origins.items()):
        outcomes = forward_means(daily, horizon, rows)
        volumes, regular = log_determinants(outcomes)
        if not regular and _SINGULAR not in found.warnings:
            found.warnings.append(_SINGULAR)
        own = {horizon: variances[horizon][rows]} if variances else {}
        lags, runs = newey_west_lags(horizon, plan.hac_lags), {}
        for step, model in enumerate(runners, done * len(runners)):
            report = step_of(progress, step, steps)
            [path] = forecast_paths(model, history, {horizon: rows}, plan.window, own, report)
            if model == benchmark:
                base = path.covariances
            losses = matrix_losses(outcomes, volumes, path.covariances)
            runs[model.label] = _Run(losses, path.repaired.sum(), (path.guarded > 0).sum())
            if by_entry and model in models:
                found.entries += entry_scores(
                    history.tickers, model.label, horizon, outcomes, path.covariances, base, lags
                )
        listed = {model.label: runs[model.label] for model in models}
        _score(found, listed, runs[benchmark.label], plan, horizon, history.dates[rows])
    return found


def _score(
    found: CovarianceEvaluation,
    runs: Mapping[str, _Run],
    benchmark: _Run,
    plan: CovariancePlan,
    horizon: int,
    dates: Dates,
) -> None:
    pvalues: dict[str, float] = {}
    try:
        compared = np.column_stack([run.losses[plan.loss] for run in runs.values()])
        levels = confidence_set_pvalues(compared, plan.mcs, plan.seed).tolist()
        pvalues = dict(zip(runs, levels, strict=True))
    except ConflictError as error:
        found.warnings.append(Notice(error.code, f"Horizon {horizon}: {error.detail}"))
    lags = newey_west_lags(horizon, plan.hac_lags)
    base = {loss: float(values.mean()) for loss, values in benchmark.losses.items()}
    for label, run in runs.items():
        mean = {loss: float(values.mean()) for loss, values in run.losses.items()}
        positive = min(mean["qlike"], base["qlike"]) > 0
        test = diebold_mariano(run.losses[plan.loss], benchmark.losses[plan.loss], lags)
        found.scores.append(
            MatrixScore(
                model=label,
                horizon=horizon,
                n=len(dates),
                first_origin=dates[0].item(),
                last_origin=dates[-1].item(),
                qlike=mean["qlike"],
                qlike_ratio=ratio(mean["qlike"], base["qlike"]) if positive else None,
                qlike_difference=mean["qlike"] - base["qlike"],
                frobenius=mean["frobenius"],
                frobenius_ratio=ratio(mean["frobenius"], base["frobenius"]),
                min_variance=mean["min_variance"],
                min_variance_ratio=ratio(mean["min_variance"], base["min_variance"]),
                dm_statistic=test[0],
                dm_pvalue=test[1],
                mcs_pvalue=pvalues.get(label),
                in_mcs=pvalues[label] >= plan.mcs.size if pvalues else None,
                n_repaired=int(run.repaired),
                n_guarded=int(run.guarded),
            )
        )
