"""Making a forecast from a ticker's data."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from math import sqrt
from typing import Any

from app.jobs.queueing import digest
from app.services.forecasts.caveats import data_caveats, stale_after
from app.services.forecasts.history import check_model, load_history
from app.services.forecasts.uncertainty import uncertainty
from app.services.risk.assessing import RiskRequest, assess
from app.services.workspace import Workspace
from app.store import outages as faults
from app.store.forecasts import HorizonForecast, Issue
from volcast import __version__, instants
from volcast.errors import ConflictError, InputError
from volcast.notices import Notice
from volcast.quant import models
from volcast.quant.models import Model
from volcast.quant.models.live import forecast_latest_with
from volcast.quant.models.registry import MODELS
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.quant.risk import Outlook, sessions_for_bands, sessions_for_risk

DEFAULT_MODEL = "auto"
DEFAULT_HORIZONS = (1, 5, 22, 66)

_VARIANCES = ("rv", "bv", "rs_pos", "rs_neg", "medrv", "minrv", "continuous")
_MOST_PUBLISHED = 12


@dataclass(frozen=True)
class ForecastRequest:
    model: Model
    horizons: tuple[int, ...] = DEFAULT_HORIZONS
    window: int = DEFAULT_WINDOW
    as_of: date | None = None

    def specification(self) -> dict[str, Any]:
        return {
            "model": self.model.specification(),
            "horizons": self.horizons,
            "window": self.window,
            "as_of": self.as_of,
        }

    def key(self) -> str:
        return digest([__version__, self.specification()])

    def sessions_needed(self) -> int | None:
        return sessions_for_bands(self.model, max(self.horizons), self.window)


def published_models(requests: Sequence[Any]) -> list[Model]:
    """``auto`` is always published, and first."""
    listed = models.resolve_models(requests) if requests else []
    if len(listed) > _MOST_PUBLISHED:
        raise InputError("too_many_models", f"Publish at most {_MOST_PUBLISHED} models a ticker.")
    for model in listed:
        if model.label.lower() in MODELS and model != models.resolve_model(model.label):
            raise InputError(
                "label_taken",
                f"A changed model cannot be published as {model.label!r}, which names a model of "
                "the catalogue. Give it a `label` of its own.",
            )
    default = models.resolve_model(DEFAULT_MODEL)
    return [default, *(model for model in listed if model.label != default.label)]


def issue_published(workspace: Workspace) -> list[Issue]:
    requests = [ForecastRequest(model) for model in published_models(workspace.ticker.publish)]
    return issue(workspace, requests, published=True)


def issue(
    workspace: Workspace, requests: Sequence[ForecastRequest], *, published: bool
) -> list[Issue]:
    """The requests share one ``as_of``. A model that cannot run gives an issue that says why.

    What is published starts with the default model, whose issue carries the ticker's risk.
    """
    needs = [request.sessions_needed() for request in requests]
    needs += [sessions_for_risk(requests[0].model)] if published else []
    last = None if None in needs else max(filter(None, needs))
    as_of = requests[0].as_of
    history = load_history(workspace, [r.model for r in requests], end=as_of, last=last)
    origin = history.dates[-1].item() if len(history) else None
    caveats = data_caveats(workspace, history, as_of) if origin else []
    issues = []
    outlooks = [Outlook(request.model, history, request.window) for request in requests]
    for request, outlook in zip(requests, outlooks, strict=True):
        try:
            forecasts, warnings, refusal = *_forecast(workspace, request, outlook), None
        except (ConflictError, InputError) as error:
            forecasts, warnings, refusal = [], [], faults.to_record(error)
        issues.append(
            Issue(
                data_version=workspace.ticker.data_version,
                model=request.model.label,
                published=published,
                request_key=request.key(),
                specification=request.specification(),
                software_version=__version__,
                issued_at=instants.now(),
                as_of=origin,
                stale_after=stale_after(workspace.calendar, origin),
                warnings=[asdict(notice) for notice in (*warnings, *caveats)],
                refusal=refusal,
                forecasts=forecasts,
            )
        )
    if published:
        risk = assess(workspace, outlooks[0], RiskRequest(), caveats, published=True)
        issues[0] = replace(issues[0], risk=risk)
    return issues


def _forecast(
    workspace: Workspace, request: ForecastRequest, outlook: Outlook
) -> tuple[list[HorizonForecast], list[Notice]]:
    check_model(workspace, request.model)
    history = outlook.history
    live = forecast_latest_with(outlook.forecaster, request.model, request.horizons)
    upcoming = history.upcoming_dates.tolist()
    sessions_a_year = workspace.calendar.sessions_per_year
    annualizes = request.model.target in _VARIANCES
    variances = {each.horizon: each.variance for each in live.forecasts}
    uncertain, warnings = uncertainty(outlook, variances, sessions_a_year)
    forecasts = [
        HorizonForecast(
            horizon=each.horizon,
            start_date=upcoming[0],
            end_date=upcoming[each.horizon - 1],
            variance=each.variance,
            volatility_annualized=(
                sqrt(each.variance * sessions_a_year) if annualizes and each.variance >= 0 else None
            ),
            guarded=each.guarded,
            fit={k: getattr(each, k) for k in ("rows", "coefficients", "dropped", "weights")},
            **uncertain.get(each.horizon, {}),
        )
        for each in live.forecasts
    ]
    return forecasts, [*live.warnings, *warnings]
