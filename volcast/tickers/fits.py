"""In-sample fits of several models, on one ticker or a panel.

As in `studies`, the first step reads a ticker and the second needs only what that gave.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from volcast.errors import ConflictError, InputError
from volcast.progress import Progress, unreported
from volcast.quant.evaluation import Failure
from volcast.quant.evaluation.plan import StudySampling
from volcast.quant.measuring import measure_sessions
from volcast.quant.measuring.curves import filtered_in_sample
from volcast.quant.models import Fit, History, Model, fit_in_sample, fit_panel, resolve_models
from volcast.quant.models.fitting import as_regression
from volcast.quant.models.forecaster import checked_horizons
from volcast.quant.models.resolving import is_set, study_choices
from volcast.quant.models.specification import Average
from volcast.quant.options import MeasureOptions
from volcast.tickers.answers import Document
from volcast.tickers.data import INTRADAY, TickerData
from volcast.tickers.gathering import check_model
from volcast.tickers.measuring import sample_sessions
from volcast.tickers.studies import Material, plan_of, study_material, unsupported, without


@dataclass(frozen=True)
class FitPlan:
    horizons: tuple[int, ...] = (1, 5, 22, 66)
    start: date | None = None
    end: date | None = None
    hac_lags: int | None = None
    sampling: StudySampling = "calendar"
    full_sample_curve: bool = False
    """Whether ``periodicity=all`` filters by one curve from the whole period."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "horizons", checked_horizons(self.horizons))


def requested_models(request: Mapping[str, Any]) -> Sequence[Any]:
    return request.get("models") or [request["model"]]


def parse_fit(request: Mapping[str, Any]) -> tuple[list[Model], FitPlan]:
    """From a request, or from its `fit_specification`. A set's averages have nothing to fit."""
    asked = requested_models(request)
    models = resolve_models(asked)
    for model in resolve_models(named) if (named := [x for x in asked if not is_set(x)]) else ():
        as_regression(model)
    regressions = [model for model in models if not isinstance(model, Average)]
    return regressions, plan_of(FitPlan, request, study_choices(asked))


def fit_specification(models: Sequence[Any], plan: FitPlan) -> Document:
    """``model`` is the first of ``models``."""
    listed = [model.specification() for model in models]
    return {"model": listed[0], "models": listed, **asdict(plan)}


def fit_material(data: TickerData, models: Sequence[Model], plan: FitPlan) -> Material:
    refused = unsupported(data, models)
    if len(refused) == len(models):
        check_model(data, models[0])
    material = study_material(data, without(models, refused), plan.sampling, end=plan.end)
    history = material.history
    if plan.full_sample_curve:
        filtered = {
            options: _under_one_curve(data, history, options, plan.start)
            for options, columns in history.measures.items()
            if options.periodicity == "all" and "rv" in columns
        }
        history = replace(history, measures={**history.measures, **filtered})
    return replace(material, history=history, refused=refused)


def fit(
    materials: Mapping[str, Material],
    models: Sequence[Model],
    plan: FitPlan,
    *,
    panel: bool,
    progress: Progress = unreported,
) -> Document:
    """A model that cannot be fitted is listed with its reason. If none can, the first is raised."""
    histories = {symbol: material.history for symbol, material in materials.items()}
    refused = {
        each.model: replace(each, detail=f"{symbol}: {each.detail}") if panel else each
        for symbol, material in materials.items()
        for each in material.refused
    }
    failures, period = list(refused.values()), (plan.horizons, plan.start, plan.end, plan.hac_lags)
    fits: list[Fit] = []
    errors: list[ConflictError] = []
    for done, model in enumerate(without(models, failures)):
        progress(done / len(models))
        try:
            if panel:
                fits += fit_panel(model, histories, *period)
            else:
                fits += fit_in_sample(model, next(iter(histories.values())), *period)
        except ConflictError as error:
            errors.append(error)
            failures.append(Failure(model.label, error.code, error.detail))
    if not fits:
        raise errors[0] if errors else InputError(failures[0].code, failures[0].detail)
    clocks = {material.sampling for material in materials.values()}
    return {
        "fits": [asdict(each) for each in fits],
        "sampling": clocks.pop() if len(clocks) == 1 else "mixed",
        "failures": failures,
        "warnings": [each for material in materials.values() for each in material.warnings],
    }


def _under_one_curve(
    data: TickerData, history: History, options: MeasureOptions, start: date | None
) -> dict[str, Any]:
    """The history's columns under these options, with the period's own curve in place of each
    session's trailing one. They look ahead, so they are never stored."""
    rows = {day: row for row, day in enumerate(history.dates.tolist())}
    entries = [each for each in data.sessions() if each.source == INTRADAY and each.date in rows]
    sampled = list(sample_sessions(data.settings, entries, options))
    sample = [each.returns for each in sampled if each.entry.date >= (start or date.min)]
    sessions = filtered_in_sample([each.returns for each in sampled], sample)
    found = measure_sessions(sessions, replace(options, periodicity="none")).columns
    columns = {name: values.copy() for name, values in history.measures[options].items()}
    places = np.array([rows[each.date] for each in entries], dtype=np.int64)
    for name in columns.keys() & found.keys():
        columns[name][places] = found[name]
    return columns
