"""Reading stored forecasts, and computing those that are asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.forecasts.issuing import (
    DEFAULT_HORIZONS,
    DEFAULT_MODEL,
    ForecastRequest,
    issue,
    published_models,
)
from app.services.forecasts.uncertainty import QUANTILE_COLUMNS
from app.services.symbols import require_ticker
from app.services.workspace import Workspace, read_ticker
from app.store import forecasts, tickers
from app.store import outages as faults
from app.store.forecasts import HorizonForecast, Issue
from app.store.risk import RiskIssue
from app.store.tickers import Ticker
from volcast import instants
from volcast.notices import Notice
from volcast.quant.models import resolve_model
from volcast.quant.models.forecaster import check_window, checked_horizons
from volcast.quant.models.specification import DEFAULT_WINDOW

__all__ = ["DEFAULT_HORIZONS", "DEFAULT_MODEL", "DEFAULT_WINDOW"]

_SHOWN = (
    *("horizon", "start", "end", "variance", "volatility_annualized"),
    *("total_variance", "total_volatility_annualized", "quantiles", "guarded", "fit"),
)
_STALE = Notice(
    "stale", "A session has closed since `as_of`. Upload its data for a newer forecast."
)


@dataclass(frozen=True)
class Asked:
    """A forecast as a user asks for it."""

    model: str | Mapping[str, Any] = DEFAULT_MODEL
    horizons: Sequence[int] = DEFAULT_HORIZONS
    as_of: date | None = None
    window: int = DEFAULT_WINDOW

    @property
    def is_published(self) -> bool:
        """Whether a published model has these numbers stored."""
        return self.window == DEFAULT_WINDOW and set(self.horizons) <= set(DEFAULT_HORIZONS)

    @property
    def is_daily(self) -> bool:
        return self.model == DEFAULT_MODEL and self.as_of is None and self.is_published


def is_stale(stale_after: datetime | None) -> bool:
    return stale_after is None or instants.now() >= stale_after


def daily_forecasts(runtime: Runtime, symbols: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The default forecasts, in one statement. Where one is absent, `stored_forecast` says why."""
    with runtime.database.lookup() as connection:
        found = forecasts.daily(connection, symbols)
    return {symbol: _with_staleness(*stored) for symbol, stored in found.items()}


def at_horizons(forecast: dict[str, Any], horizons: Sequence[int]) -> dict[str, Any]:
    chosen = [each for each in forecast["forecasts"] if each["horizon"] in horizons]
    return forecast | {"forecasts": chosen}


def stored_forecast(runtime: Runtime, symbol: str, asked: Asked) -> dict[str, Any] | Work:
    """The forecast from the ticker's current data, or else the work that will store it."""
    with runtime.database.lookup() as connection:
        if isinstance(asked.model, str):
            found = forecasts.published(connection, symbol, asked.model)
            if found and _answers(found, asked):
                return _document(symbol, found, asked.horizons)
        request = _resolve(require_ticker(connection, symbol), asked)
        found = forecasts.requested(connection, symbol, request.key())
    return _document(symbol, found, request.horizons) if found else _work(symbol, request)


def forecasting(runtime: Runtime, symbol: str, asked: Asked) -> Work:
    with runtime.database.lookup() as connection:
        return _work(symbol, _resolve(require_ticker(connection, symbol), asked))


def run_forecast(context: JobContext) -> Outcome:
    given, symbol = context.job.parameters, str(context.job.lane)
    as_of = given["as_of"] and date.fromisoformat(given["as_of"])
    model = resolve_model(given["model"])
    request = ForecastRequest(model, tuple(given["horizons"]), given["window"], as_of)

    def forecast(workspace: Workspace) -> tuple[Ticker, Issue]:
        return workspace.ticker, issue(workspace, [request], published=False)[0]

    ticker, made = read_ticker(context, symbol, forecast)
    with context.transaction() as connection:
        made = _stored_once(connection, ticker, made)
    return Outcome(_document(symbol, made, request.horizons))


def save_published(connection: Connection, ticker: Ticker, issues: Sequence[Issue]) -> None:
    for each in issues:
        forecasts.add(connection, ticker.id, each)
        if each.model == DEFAULT_MODEL and not each.refusal:
            forecasts.set_daily(connection, ticker.id, each, _as_issued(ticker.symbol, each))


def header(symbol: str, found: Issue | RiskIssue) -> dict[str, Any]:
    return _with_staleness(_fresh_header(symbol, found), found.stale_after)


def numbers(forecast: HorizonForecast | Mapping[str, Any]) -> dict[str, Any]:
    """A stored forecast under the API's names, with its quantiles both flat and gathered."""
    row = renamed(forecast if isinstance(forecast, Mapping) else vars(forecast))
    quantiles = {key: row[column] for key, column in QUANTILE_COLUMNS.items()}
    return row | {"quantiles": None if None in quantiles.values() else quantiles}


def renamed(row: Mapping[str, Any]) -> dict[str, Any]:
    names = {"start_date": "start", "end_date": "end"}
    return {names.get(name, name): value for name, value in row.items()}


def _answers(published: Issue, asked: Asked) -> bool:
    if asked.window != DEFAULT_WINDOW or asked.as_of not in (None, published.as_of):
        return False
    if published.refusal:
        # Fewer horizons may need less history.
        return max(asked.horizons) == max(DEFAULT_HORIZONS)
    return asked.is_published


def _resolve(ticker: Ticker, asked: Asked) -> ForecastRequest:
    own = {model.label: model for model in published_models(ticker.publish)}
    named = own.get(asked.model) if isinstance(asked.model, str) else None
    check_window(asked.window, "rolling")
    model = named or resolve_model(asked.model)
    return ForecastRequest(model, checked_horizons(asked.horizons), asked.window, asked.as_of)


def _work(symbol: str, request: ForecastRequest) -> Work:
    return Work("forecast", REQUESTS, request.specification(), lane=symbol)


def _stored_once(connection: Connection, ticker: Ticker, made: Issue) -> Issue:
    if tickers.lock_version(connection, ticker.id) != made.data_version:
        return made
    if earlier := forecasts.requested(connection, ticker.symbol, made.request_key):
        return earlier
    forecasts.add(connection, ticker.id, made)
    return made


def _document(symbol: str, found: Issue, horizons: Sequence[int]) -> dict[str, Any]:
    if found.refusal:
        raise faults.from_record(found.refusal)
    return at_horizons(_with_staleness(_as_issued(symbol, found), found.stale_after), horizons)


def _as_issued(symbol: str, found: Issue) -> dict[str, Any]:
    return {
        **_fresh_header(symbol, found),
        "forecasts": [
            {name: row[name] for name in _SHOWN} for row in map(numbers, found.forecasts)
        ],
        "software_version": found.software_version,
        "specification": found.specification,
    }


def _fresh_header(symbol: str, found: Issue | RiskIssue) -> dict[str, Any]:
    facts = {name: getattr(found, name) for name in ("as_of", "model", "data_version", "issued_at")}
    return {"ticker": symbol, **facts, "stale": False, "warnings": found.warnings}


def _with_staleness(fresh: dict[str, Any], stale_after: datetime | None) -> dict[str, Any]:
    if not is_stale(stale_after):
        return fresh
    return fresh | {"stale": True, "warnings": [vars(_STALE), *fresh["warnings"]]}
