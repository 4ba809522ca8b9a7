"""Out-of-sample comparison of covariance models, all on the same origins."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Literal

from volcast.notices import Notice
from volcast.progress import Progress, step_of, unreported
from volcast.quant.arrays import Floats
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
from volcast.quant.models.inference import newey_west_lags

MOST_ASSETS_BY_ENTRY = 20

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
    n_repaired: int
    n_guarded: int
    """Origins at which the guard overrode at least one entry."""


@dataclass
class CovarianceEvaluation:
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
) -> CovarianceEvaluation:
    """``variances`` is for ``auto``: by horizon, each asset's own forecast at every session."""
    scored_origins(history, plan, max(plan.horizons))  # so that a window advised suits them all
    origins = {horizon: scored_origins(history, plan, horizon) for horizon in plan.horizons}
    daily = history.return_products if plan.target == "returns" else history.covariance
    benchmark = benchmark_of(models, plan)
    runners = list(dict.fromkeys([benchmark, *models]))
    listed = list(dict.fromkeys(model.label for model in models))
    small = len(history.tickers) <= MOST_ASSETS_BY_ENTRY
    by_entry = small if plan.entries is None else plan.entries
    found, steps = CovarianceEvaluation(), len(runners) * len(origins)
    for done, (horizon, rows) in enumerate(origins.items()):
        outcomes = forward_means(daily, horizon, rows)
        volumes, regular = log_determinants(outcomes)
        if not regular and _SINGULAR not in found.warnings:
            found.warnings.append(_SINGULAR)
        own = {horizon: variances[horizon][rows]} if variances else {}
        lags = newey_west_lags(horizon, plan.hac_lags)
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
            if by_entry and model in models:
                found.entries += entry_scores(
                    history.tickers, model.label, horizon, outcomes, path.covariances, base, lags
                )
        dates = history.dates[rows]
        compared = Comparison(losses, listed, benchmark.label, plan.loss, horizon, dates, plan)
        found.warnings += compared.warnings
        found.scores += [
            _score(compared, label, losses[label], losses[benchmark.label], *overrides[label])
            for label in listed
        ]
    return found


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
