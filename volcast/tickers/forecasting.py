"""Making a forecast from a ticker's data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from math import sqrt
from typing import Any

from volcast.errors import ConflictError, InputError, to_record
from volcast.notices import Notice
from volcast.quant import models
from volcast.quant.models import Model
from volcast.quant.models.forecaster import check_window, checked_horizons
from volcast.quant.models.live import forecast_latest_with
from volcast.quant.models.registry import MODELS
from volcast.quant.models.specification import DEFAULT_WINDOW, LONGEST_HORIZON
from volcast.quant.risk import Outlook, sessions_for_bands, sessions_for_risk
from volcast.tickers.answers import DEFAULT_MODEL, Answer, Document, renamed, stale_after
from volcast.tickers.data import TickerData
from volcast.tickers.gathering import check_model, gather_history
from volcast.tickers.quality import calendar_caveats, data_caveats
from volcast.tickers.risk import Risk, RiskRequest, assess
from volcast.tickers.term import daily_rows, listed_events, overdue_events, sessions_until
from volcast.tickers.track import Track, latest_track
from volcast.tickers.uncertainty import QUANTILE_COLUMNS, uncertainty

DEFAULT_HORIZONS = (1, 5, 22, 66)

_VARIANCES = ("rv", "bv", "rs_pos", "rs_neg", "medrv", "minrv", "continuous")
_MOST_PUBLISHED = 12
_SHOWN = (
    *("horizon", "start", "end", "variance", "volatility_annualized"),
    *("total_variance", "total_volatility_annualized", "quantiles", "guarded", "events", "fit"),
)


@dataclass(frozen=True)
class ForecastRequest:
    model: Model
    horizons: tuple[int, ...] = DEFAULT_HORIZONS
    window: int = DEFAULT_WINDOW
    as_of: date | None = None
    until: date | None = None
    """In place of ``horizons``."""
    daily: bool = False

    def __post_init__(self) -> None:
        check_window(self.window, "rolling")
        object.__setattr__(self, "horizons", checked_horizons(self.horizons))

    def specification(self) -> dict[str, Any]:
        return {
            "model": self.model.specification(),
            **({"until": self.until} if self.until else {"horizons": self.horizons}),
            "window": self.window,
            "as_of": self.as_of,
            **({"daily": True} if self.daily else {}),
        }

    def sessions_needed(self) -> int | None:
        horizon = LONGEST_HORIZON if self.until else max(self.horizons)
        return sessions_for_bands(self.model, horizon, self.window)


@dataclass(frozen=True)
class HorizonForecast:
    horizon: int
    start_date: date
    end_date: date
    variance: float
    volatility_annualized: float | None
    guarded: bool
    fit: Mapping[str, Any]
    total_variance: float | None = None
    total_volatility_annualized: float | None = None
    quantile_05: float | None = None
    quantile_25: float | None = None
    quantile_50: float | None = None
    quantile_75: float | None = None
    quantile_95: float | None = None
    events: Sequence[Document] | None = None


@dataclass(frozen=True)
class Forecast(Answer):
    forecasts: Sequence[HorizonForecast]
    daily: Sequence[Document] | None = field(default=None, kw_only=True)

    def document(self, symbol: str) -> Document:
        """As it reads while it is fresh. A refusal is raised."""
        header = self.header(symbol)
        rows = [{name: row[name] for name in _SHOWN} for row in map(numbers, self.forecasts)]
        daily = {"daily": self.daily} if self.daily else {}
        return {**header, "forecasts": rows, **daily, "specification": self.specification}


@dataclass(frozen=True)
class Publication:
    forecasts: Sequence[Forecast]
    risk: Risk
    track: Track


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


def forecast(data: TickerData, request: ForecastRequest) -> Forecast:
    """A model that cannot run gives a forecast that says why."""
    last = request.sessions_needed()
    history = gather_history(data, [request.model], end=request.as_of, last=last)
    outlook = Outlook(request.model, history, request.window)
    return _answer(data, request, outlook, data_caveats(data, history, request.as_of))


def publication(data: TickerData, listed: Sequence[Any]) -> Publication:
    """The latest forecast of each of the `published_models`, and the risk, from one history."""
    requests = [ForecastRequest(model) for model in published_models(listed)]
    needs = [sessions_for_risk(requests[0].model), *(each.sessions_needed() for each in requests)]
    last = None if None in needs else max(filter(None, needs))
    history = gather_history(data, [each.model for each in requests], last=last)
    caveats = data_caveats(data, history, None)
    outlooks = [Outlook(each.model, history) for each in requests]
    with suppress(ConflictError):  # each answer meets it again, and says why it is refused
        outlooks[0].prepare(DEFAULT_HORIZONS, risk=True)
    forecasts = [_answer(data, *pair, caveats) for pair in zip(requests, outlooks, strict=True)]
    risk = assess(data, outlooks[0], RiskRequest(), caveats)
    return Publication(forecasts, risk, latest_track(outlooks[0], risk))


def numbers(forecast: HorizonForecast | Mapping[str, Any]) -> dict[str, Any]:
    """A forecast under the API's names, with its quantiles both flat and gathered."""
    row = renamed(forecast if isinstance(forecast, Mapping) else vars(forecast))
    quantiles = {key: row[column] for key, column in QUANTILE_COLUMNS.items()}
    row["events"] = row["events"] or []
    return row | {"quantiles": None if None in quantiles.values() else quantiles}


def _answer(
    data: TickerData, request: ForecastRequest, outlook: Outlook, caveats: Sequence[Notice]
) -> Forecast:
    specification, daily = request.specification(), None
    try:
        if request.until and len(outlook.history):
            request = replace(request, horizons=(sessions_until(outlook.history, request.until),))
        forecasts, warnings, refusal = *_horizons(data, request, outlook), None
        daily = daily_rows(outlook, request.horizons) if request.daily else None
    except (ConflictError, InputError) as error:
        forecasts, warnings, refusal = [], [], to_record(error)
    origin = outlook.history.dates[-1].item() if len(outlook.history) else None
    warnings += calendar_caveats(data, outlook.history, max(request.horizons))
    return Forecast(
        model=request.model.label,
        specification=specification,
        as_of=origin,
        stale_after=stale_after(data.calendar, origin),
        warnings=[asdict(notice) for notice in (*warnings, *caveats)],
        refusal=refusal,
        forecasts=forecasts,
        daily=daily,
    )


def _horizons(
    data: TickerData, request: ForecastRequest, outlook: Outlook
) -> tuple[list[HorizonForecast], list[Notice]]:
    check_model(data, request.model)
    history = outlook.history
    paths = outlook.prepare(request.horizons)
    live = forecast_latest_with(outlook.forecaster, request.model, request.horizons, paths)
    upcoming = history.upcoming_dates.tolist()
    sessions_a_year = data.calendar.sessions_per_year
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
            events=listed_events(outlook, each.horizon),
            **uncertain.get(each.horizon, {}),
        )
        for each in live.forecasts
    ]
    return forecasts, [*live.warnings, *warnings, *overdue_events(outlook, max(variances))]
