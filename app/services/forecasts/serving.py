"""Reading stored forecasts, and computing those that are asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.forecasts.publishing import issued, request_key
from app.services.tickers.lookup import require_ticker
from app.services.tickers.outdated import require_upgraded
from app.services.tickers.stored import read_ticker
from app.store import forecasts, tickers
from app.store.forecasts import Issue
from app.store.releases import is_outdated
from app.store.tickers import Ticker
from volcast.quant.models import resolve_model
from volcast.quant.models.specification import DEFAULT_WINDOW
from volcast.tickers.answers import DEFAULT_MODEL, with_staleness
from volcast.tickers.forecasting import (
    DEFAULT_HORIZONS,
    ForecastRequest,
    forecast,
    published_models,
)


@dataclass(frozen=True)
class Asked:
    """A forecast as a user asks for it."""

    model: str | Mapping[str, Any] = DEFAULT_MODEL
    horizons: Sequence[int] = DEFAULT_HORIZONS
    as_of: date | None = None
    window: int = DEFAULT_WINDOW
    until: date | None = None
    by_session: bool = False

    @property
    def is_plain(self) -> bool:
        return self.window == DEFAULT_WINDOW and not (self.until or self.by_session)

    @property
    def is_published(self) -> bool:
        """Whether a published model has these numbers stored."""
        return self.is_plain and set(self.horizons) <= set(DEFAULT_HORIZONS)

    @property
    def is_daily(self) -> bool:
        return self.model == DEFAULT_MODEL and self.as_of is None and self.is_published


def daily_forecasts(runtime: Runtime, symbols: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The default forecasts, in one statement. Where one is absent, `stored_forecast` says why."""
    with runtime.database.lookup() as connection:
        found = forecasts.daily(connection, symbols)
    return {symbol: with_staleness(*stored) for symbol, stored in found.items()}


def at_horizons(forecast: dict[str, Any], horizons: Sequence[int]) -> dict[str, Any]:
    chosen = [each for each in forecast["forecasts"] if each["horizon"] in horizons]
    return forecast | {"forecasts": chosen}


def stored_forecast(runtime: Runtime, symbol: str, asked: Asked) -> dict[str, Any] | Work:
    """The forecast from the ticker's current data, or else the work that will store it."""
    with runtime.database.lookup() as connection:
        if isinstance(asked.model, str):
            found = forecasts.published(connection, symbol, asked.model)
            if found and answers(found, asked) and not is_outdated(found.software_version):
                return at_horizons(_document(symbol, found), asked.horizons)
        require_upgraded(ticker := require_ticker(connection, symbol))
        request = resolve(ticker, asked)
        found = forecasts.requested(connection, symbol, request_key(request.specification()))
    return _document(symbol, found) if found else _work(symbol, request)


def forecasting(runtime: Runtime, symbol: str, asked: Asked) -> Work:
    with runtime.database.lookup() as connection:
        return _work(symbol, resolve(require_ticker(connection, symbol), asked))


def run_forecast(context: JobContext) -> Outcome:
    symbol = str(context.job.lane)
    return Outcome(_document(symbol, store_forecast(context, symbol, context.job.parameters)))


def store_forecast(context: JobContext, symbol: str, given: Mapping[str, Any]) -> Issue:
    as_of, until = (given.get(key) and date.fromisoformat(given[key]) for key in ("as_of", "until"))
    model, horizons = resolve_model(given["model"]), tuple(given.get("horizons", DEFAULT_HORIZONS))
    request = ForecastRequest(model, horizons, given["window"], as_of, until, "daily" in given)

    ticker, found = read_ticker(context, symbol, lambda data: forecast(data, request))
    made = Issue(**issued(found, ticker, published=False))
    with context.transaction() as connection:
        return _stored_once(connection, ticker, made)


def answers(published: Issue, asked: Asked) -> bool:
    if not asked.is_plain or asked.as_of not in (None, published.as_of):
        return False
    if published.refusal:
        # Fewer horizons may need less history.
        return max(asked.horizons) == max(DEFAULT_HORIZONS)
    return asked.is_published


def resolve(ticker: Ticker, asked: Asked) -> ForecastRequest:
    own = {model.label: model for model in published_models(ticker.publish)}
    named = own.get(asked.model) if isinstance(asked.model, str) else None
    model = named or resolve_model(asked.model)
    return ForecastRequest(
        model, tuple(asked.horizons), asked.window, asked.as_of, asked.until, asked.by_session
    )


def _work(symbol: str, request: ForecastRequest) -> Work:
    return Work("forecast", REQUESTS, request.specification(), lane=symbol)


def _stored_once(connection: Connection, ticker: Ticker, made: Issue) -> Issue:
    if tickers.lock_version(connection, ticker.id) != made.data_version:
        return made
    if earlier := forecasts.requested(connection, ticker.symbol, made.request_key):
        return earlier
    forecasts.add(connection, ticker.id, made)
    return made


def _document(symbol: str, found: Issue) -> dict[str, Any]:
    return with_staleness(found.document(symbol), found.stale_after)
