"""An out-of-sample comparison of models on one ticker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from volcast.errors import ConflictError, InputError, unknown_name
from volcast.notices import Notice
from volcast.progress import Progress, unreported
from volcast.quant.arrays import Flags, Floats
from volcast.quant.evaluation.plan import EvaluationPlan
from volcast.quant.evaluation.results import (
    Evaluation,
    Failure,
    PairTest,
    Score,
    ScoredPath,
    WeightPath,
)
from volcast.quant.evaluation.scoring import Contest, score_contest
from volcast.quant.models import (
    Forecaster,
    ForecastPath,
    History,
    Model,
    resolve_model,
    rolling_fit,
)
from volcast.quant.models.registry import MODELS
from volcast.quant.models.specification import Auto, Average
from volcast.quant.models.terms import FIRST_ROW

# A model with forecasts at fewer of the origins than this fails, rather than shrink everyone's.
_LEAST_COVERAGE = 0.5


@dataclass
class _Findings:
    scores: list[Score] = field(default_factory=list)
    paths: list[ScoredPath] = field(default_factory=list)
    weights: list[WeightPath] = field(default_factory=list)
    pairs: list[PairTest] = field(default_factory=list)
    failures: list[Failure] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def benchmark_of(models: Sequence[Model], plan: EvaluationPlan) -> Model:
    """The plan's benchmark. It also checks the plan's labels, so call it before queueing work."""
    by_label = {model.label: model for model in models}
    if not models or len(by_label) < len(models):
        raise InputError("invalid_model", "Name one or more models, each with its own label.")
    for label in (label for pair in plan.pairs for label in pair):
        if label not in by_label and label != plan.benchmark:
            raise unknown_name("model", label, by_label)
    if plan.benchmark in by_label:
        return by_label[plan.benchmark]
    if plan.benchmark not in MODELS:
        raise unknown_name("benchmark", plan.benchmark, [*by_label, *MODELS])
    benchmark = resolve_model(plan.benchmark)
    if isinstance(benchmark, Auto | Average):
        return benchmark
    return replace(benchmark, target=models[0].target)


def evaluate(
    models: Sequence[Model],
    history: History,
    plan: EvaluationPlan,
    progress: Progress = unreported,
) -> Evaluation:
    """Score ``models`` from the first full window on; ``progress`` gets the share done.

    A model that cannot run is listed in ``failures`` and the others go on. If none can run, the
    first one's reason is raised. ``history`` must hold the benchmark's measures too.
    """
    benchmark = benchmark_of(models, plan)
    runners = {model.label: model for model in (*models, benchmark)}
    plan, shortened = plan.fitted_to(history)
    sessions = len(history.between(None, plan.end))
    origins = {h: plan.origins(history, h, sessions) for h in sorted(plan.horizons, reverse=True)}
    forecaster, found = Forecaster(history, plan.window, plan.scheme), _Findings(warnings=shortened)
    for done, horizon in enumerate(plan.horizons):
        outcomes = forecaster.designs.outcomes(benchmark.target, horizon)
        scorable = outcomes[origins[horizon]] > 0
        paths = {}
        for position, model in enumerate(runners.values(), 1):
            try:
                _require_target(model, benchmark)
                path = forecaster.path(model, horizon, origins[horizon])
                _require_coverage(model, history, horizon, path, scorable)
                paths[model.label] = path
            except ConflictError as error:
                found.failures.append(Failure(model.label, error.code, error.detail))
            progress((done + position / (len(runners) + 1)) / len(plan.horizons))
        listed = [model.label for model in models if model.label in paths]
        if listed:
            _score_horizon(forecaster, plan, horizon, benchmark, paths, listed, found)
    progress(1.0)
    if not found.scores:
        raise ConflictError(found.failures[0].code, found.failures[0].detail)
    found.failures = list(dict.fromkeys(found.failures))
    return Evaluation(plan.window, **{name: tuple(rows) for name, rows in vars(found).items()})


def _require_target(model: Model, benchmark: Model) -> None:
    if model.target != benchmark.target:
        raise ConflictError(
            "different_target",
            f"{model.label!r} forecasts {model.target!r} and the benchmark {benchmark.target!r}, "
            "so their losses cannot be compared. Evaluate each target on its own.",
        )


def _require_coverage(
    model: Model, history: History, horizon: int, path: ForecastPath, scorable: Flags
) -> None:
    served = np.isfinite(path.variance) & scorable
    if served.sum() > _LEAST_COVERAGE * scorable.sum():
        return
    dates = history.dates[path.origins][served]
    detail = (
        f"{model.label!r} can be scored at only {len(dates)} of {len(served)} origins at a horizon "
        f"of {horizon}, because its measures or its target are missing at the others. "
    )
    remedy = f"Set start={dates[0]} and end={dates[-1]}, or upload" if len(dates) else "Upload"
    raise ConflictError("missing_measure", f"{detail}{remedy} the missing data.")


def _score_horizon(
    forecaster: Forecaster,
    plan: EvaluationPlan,
    horizon: int,
    benchmark: Model,
    paths: Mapping[str, ForecastPath],
    listed: list[str],
    found: _Findings,
) -> None:
    history, origins = forecaster.designs.history, paths[listed[0]].origins
    outcomes = forecaster.designs.outcomes(benchmark.target, horizon)
    common = outcomes[origins] > 0
    for path in paths.values():
        common &= np.isfinite(path.variance)
    if not common.any():
        detail = f"The models share no origin at a horizon of {horizon}. Evaluate them apart."
        raise ConflictError("no_origins", detail)
    if not common.all():
        found.warnings.append(_left_out(paths, common, horizon))

    rows = np.asarray(origins)[common]
    dates = history.dates[rows]
    scored = {
        label: ScoredPath(
            label, horizon, dates, path.variance[common], outcomes[rows], path.guarded[common]
        )
        for label, path in paths.items()
    }
    contest = Contest(
        scored,
        listed,
        benchmark.label,
        _window_means(outcomes, origins, horizon, plan)[common],
        history.optional("jump_detected")[rows],
    )
    scores, pairs, warnings = score_contest(contest, plan)
    found.scores += scores
    found.pairs += pairs
    found.warnings += warnings
    found.paths += [scored[label] for label in listed]
    for label in listed:
        members, weights = paths[label].members, paths[label].weights
        if weights is not None:
            found.weights.append(WeightPath(label, horizon, dates, members, weights[common]))


def _window_means(outcomes: Floats, origins: range, horizon: int, plan: EvaluationPlan) -> Floats:
    """The mean target of the rows that a regression fits at each origin."""
    targets = np.r_[np.full(FIRST_ROW, np.nan), outcomes[FIRST_ROW:]]
    window = plan.window if plan.scheme == "rolling" else None
    return rolling_fit(np.empty((0, len(targets))), targets, origins, horizon, window).target_mean


def _left_out(paths: Mapping[str, ForecastPath], common: Flags, horizon: int) -> Notice:
    gappy = [label for label, path in paths.items() if np.isnan(path.variance).any()]
    cause = "the outcome is zero or missing"
    if gappy:
        cause += f", or there is no forecast from {', '.join(gappy)}"
    return Notice(
        "origins_left_out",
        f"Horizon {horizon}: {(~common).sum()} of {len(common)} origins are left out for every "
        f"model, because {cause}.",
    )
