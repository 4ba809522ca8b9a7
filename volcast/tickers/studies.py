"""Out-of-sample evaluations and backtests of risk, and what fits share with them.

Each has two steps. The first reads the ticker, and is short; the second needs only what that gave.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from volcast.errors import ConflictError, InputError, from_record
from volcast.notices import Notice
from volcast.progress import Progress, unreported
from volcast.quant import evaluation
from volcast.quant.evaluation import (
    Evaluation,
    EvaluationPlan,
    Failure,
    Score,
    benchmark_of,
    summarize_tickers,
)
from volcast.quant.evaluation.plan import ComparisonPlan, StudySampling
from volcast.quant.models import History, Model, resolve_model, resolve_models
from volcast.quant.models.resolving import study_choices
from volcast.quant.risk.backtest import Backtest, BacktestPlan, backtest
from volcast.tickers.answers import DEFAULT_MODEL, Document
from volcast.tickers.data import DEFAULT_OPTIONS, INTRADAY, TickerData
from volcast.tickers.gathering import check_model, gather_history
from volcast.tickers.quality import QUALITY_FIELDS, data_warnings

Plan = TypeVar("Plan")
Piecewise = tuple[dict[str, Any], Mapping[str, Any]]
"""Some rows of a long table: the values that they share, and their own columns."""


@dataclass(frozen=True)
class Material:
    """All that a study reads of a ticker."""

    history: History
    warnings: Sequence[Notice]
    refused: Sequence[Failure] = ()
    """The models whose measures the prices are too coarse for."""
    sampling: str = "calendar"
    """The clock of the history's default measures."""


def plan_of(
    kind: type[Plan], request: Mapping[str, Any], choices: Mapping[str, object] | None = None
) -> Plan:
    """A setting that is null takes its value from ``choices``, or else the plan's default."""
    given = {name: value for name, value in request.items() if value is not None}
    unset = {"flexible_window": "window" not in given, **(choices or {})}
    return TypeAdapter(kind).validate_python(unset | given)


def parse_evaluation(request: Mapping[str, Any]) -> tuple[list[Model], EvaluationPlan]:
    """From a request, or from its `evaluation_specification`."""
    models = resolve_models(request["models"])
    plan = plan_of(EvaluationPlan, request, study_choices(request["models"]))
    benchmark_of(models, plan)
    return models, plan


def evaluation_specification(models: Sequence[Any], plan: ComparisonPlan) -> Document:
    return {"models": [model.specification() for model in models], **asdict(plan)}


def study_material(
    data: TickerData,
    models: Sequence[Model],
    sampling: StudySampling,
    end: date | None = None,
    progress: Progress = unreported,
) -> Material:
    """In business time those measures take the place of the default ones, for every model."""
    warnings = [_on_the_calendar(data)] if sampling == "auto" and not _finer_prices(data) else []
    if sampling == "calendar" or warnings:
        return Material(gather_history(data, models, end=end, progress=progress), warnings)
    clock = resolve_model({"name": "har", "sampling": "business"})
    check_model(data, clock)
    history = gather_history(data, [*models, clock], end=end, progress=progress)
    business = history.measures.get(replace(DEFAULT_OPTIONS, sampling="business"), {})
    measures = {**history.measures, DEFAULT_OPTIONS: business}
    return Material(replace(history, measures=measures, with_unusable=None), [], (), "business")


def evaluation_material(
    data: TickerData, models: Sequence[Model], plan: EvaluationPlan, progress: Progress = unreported
) -> Material:
    check_model(data, benchmark := benchmark_of(models, plan))
    if len(refused := unsupported(data, models)) == len(models):
        raise ConflictError(refused[0].code, refused[0].detail)
    runners = [*without(models, refused), benchmark]
    material = study_material(data, runners, plan.sampling, progress=progress)
    warnings = data_warnings(data.measures(QUALITY_FIELDS, plan.start, plan.end))
    return replace(material, warnings=[*material.warnings, *warnings], refused=refused)


def evaluate(
    material: Material,
    models: Sequence[Model],
    plan: EvaluationPlan,
    progress: Progress = unreported,
) -> Evaluation:
    left_out = {failure.model for failure in material.refused}
    plan = replace(plan, pairs=tuple(pair for pair in plan.pairs if left_out.isdisjoint(pair)))
    found = evaluation.evaluate(without(models, material.refused), material.history, plan, progress)
    return replace(
        found,
        failures=(*material.refused, *found.failures),
        warnings=(*found.warnings, *material.warnings),
    )


def evaluation_document(symbol: str, material: Material, found: Evaluation) -> Document:
    """Without the paths and weights, which are tables of their own."""
    scores = [asdict(score) for score in found.scores]
    parts = {name: getattr(found, name) for name in ("pairs", "failures", "warnings")}
    return {
        "ticker": symbol,
        "window": found.window,
        "sampling": material.sampling,
        "scores": scores,
        **parts,
    }


def summary_document(done: Mapping[str, Any], errors: Mapping[str, Mapping[str, Any]]) -> Document:
    """Several tickers' evaluations as one, from each one's JSON document or error record."""
    if not done:
        symbol, error = next(iter(errors.items()))
        detail = f"No ticker could be evaluated. {symbol}: {error['detail']}"
        raise from_record({**error, "detail": detail})

    def gathered(name: str) -> list[dict[str, Any]]:
        return [{"ticker": symbol, **row} for symbol, part in done.items() for row in part[name]]

    scores = TypeAdapter(list[Score])
    failed = [
        {"ticker": symbol, "model": None, "code": error["code"], "detail": error["detail"]}
        for symbol, error in errors.items()
    ]
    return {
        "summary": summarize_tickers(
            {symbol: scores.validate_python(part["scores"]) for symbol, part in done.items()}
        ),
        "scores": gathered("scores"),
        "pairs": gathered("pairs"),
        "failures": failed + gathered("failures"),
        "warnings": gathered("warnings"),
    }


def backtest_material(data: TickerData, plan: BacktestPlan) -> Material:
    history = gather_history(data, [resolve_model(DEFAULT_MODEL)])
    return Material(history, data_warnings(data.measures(QUALITY_FIELDS, plan.start, plan.end)))


def backtest_risk(
    material: Material, plan: BacktestPlan, progress: Progress = unreported
) -> Backtest:
    found = backtest(resolve_model(DEFAULT_MODEL), material.history, plan, progress)
    return replace(found, warnings=[*found.warnings, *material.warnings])


def backtest_document(symbol: str, plan: BacktestPlan, found: Backtest) -> Document:
    """Without the paths, which are a table of their own."""
    parts = {name: getattr(found, name) for name in ("scores", "calibration", "warnings")}
    return {"ticker": symbol, "side": plan.side, **parts}


def path_tables(found: Evaluation) -> Iterator[Piecewise]:
    for path in found.paths:
        columns = {
            "origin": path.origins,
            "forecast": path.forecasts,
            "actual": path.actuals,
            "guarded": path.guarded,
        }
        yield {"model": path.model, "horizon": path.horizon}, columns


def weight_tables(found: Evaluation) -> Iterator[Piecewise]:
    for mix in found.weights:
        columns = {
            "origin": np.repeat(mix.origins, len(mix.members)),
            "member": np.tile(mix.members, len(mix.origins)),
            "weight": mix.weights.ravel(),
        }
        yield {"model": mix.model, "horizon": mix.horizon}, columns


def backtest_tables(found: Backtest) -> Iterator[Piecewise]:
    for path in found.paths:
        columns = {
            "origin": path.origins,
            "date": path.ends,
            "value_at_risk": path.value_at_risk,
            "expected_shortfall": path.expected_shortfall,
            "return": path.returns,
            "exception": path.exceptions,
        }
        yield {"model": path.model, "horizon": path.horizon, "level": path.level}, columns


def without(models: Sequence[Model], refused: Sequence[Failure]) -> list[Model]:
    labels = {failure.model for failure in refused}
    return [model for model in models if model.label not in labels]


def unsupported(data: TickerData, models: Sequence[Model]) -> list[Failure]:
    refused = []
    for model in models:
        try:
            check_model(data, model)
        except InputError as error:
            refused.append(Failure(model.label, error.code, error.detail))
    return refused


def _finer_prices(data: TickerData) -> bool:
    interval = data.settings.sampling_seconds
    return all(e.source == INTRADAY and e.bar_seconds < interval for e in data.sessions())


def _on_the_calendar(data: TickerData) -> Notice:
    return Notice(
        "calendar_sampling",
        f"{data.settings.symbol} is sampled in calendar time. Business time, which Patton and "
        f"Sheppard use, needs ticks or bars under {data.settings.sampling_seconds} seconds in "
        "every session.",
    )
