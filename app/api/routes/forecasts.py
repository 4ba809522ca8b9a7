"""The daily forecast, forecasts on request, and what was published."""

import hashlib
from functools import lru_cache
from typing import Annotated, Any

from fastapi import Query, Request, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routing import Service, new_router, query_parameters, read_query
from app.api.schemas.common import JobQuery, Rows, TickerPath
from app.api.schemas.forecasts import (
    Forecast,
    ForecastQuery,
    HistoryFileRow,
    HistoryQuery,
    HistoryRow,
    LatestFileRow,
    LatestQuery,
    LatestRow,
    LatestRows,
)
from app.api.schemas.jobs import FinishedJob
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job, stored_or_computed
from app.services.forecasts import listing, serving
from volcast.requests.common import LONGEST_HORIZON, whole_numbers
from volcast.requests.forecasts import ForecastRequest

router = new_router("Forecasts")

TAGGED = {**ACCEPTED, 304: {"description": "Unchanged since the `If-None-Match` tag."}}


@router.get(
    "/tickers/{ticker}/forecast",
    response_model=Forecast,
    responses=TAGGED,
    openapi_extra=query_parameters(ForecastQuery),
)
async def daily_forecast(request: Request, ticker: TickerPath) -> Response:
    """The forecast from the ticker's latest data. Check `stale` before using it."""
    # Injecting these would cost this route, the busiest, a fifth of its time.
    runtime, query = request.app.state.runtime, read_query(ForecastQuery, request)
    asked = serving.Asked(
        query.model, _horizons(query.horizons), query.as_of, query.window, query.until, query.daily
    )
    if asked.is_daily and (daily := await request.app.state.daily_forecasts.get(ticker)):
        return tagged(serving.at_horizons(daily, asked.horizons), request)
    return await stored_or_computed(
        runtime,
        lambda: serving.stored_forecast(runtime, ticker, asked),
        query.wait,
        lambda forecast: tagged(forecast, request),
    )


@router.get("/forecasts", response_model=LatestRows, responses=TABLE_RESPONSES | ACCEPTED)
async def latest_forecasts(runtime: Service, query: Annotated[LatestQuery, Query()]) -> Response:
    """Many tickers' forecasts, a row a ticker and horizon: the latest published, or `as_of`."""
    asked = serving.Asked(query.model, _horizons(query.horizons), query.as_of)
    row = LatestRow if query.format == "json" else LatestFileRow
    return await stored_or_computed(
        runtime,
        lambda: listing.many_forecasts(runtime, query.symbols(), asked, query.page()),
        query.wait,
        lambda table: table_response(table, row, query.format, "forecasts"),
    )


@router.post(
    "/tickers/{ticker}/forecasts", response_model=FinishedJob[Forecast], responses=ACCEPTED
)
async def request_forecast(
    runtime: Service,
    ticker: TickerPath,
    body: ForecastRequest,
    query: Annotated[JobQuery, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """A forecast from any model specification. It is stored, but not published."""
    asked = serving.Asked(
        body.model, body.horizons, body.as_of, body.window, body.until, body.daily
    )
    return await start_job(
        runtime, lambda: serving.forecasting(runtime, ticker, asked), query.wait, idempotency_key
    )


@router.get(
    "/tickers/{ticker}/forecasts", response_model=Rows[HistoryRow], responses=TABLE_RESPONSES
)
def forecast_history(
    runtime: Service, ticker: TickerPath, query: Annotated[HistoryQuery, Query()]
) -> Response:
    """What was published, with each outcome once known. `start` and `end` bound `as_of`."""
    table = listing.history(
        runtime,
        ticker,
        query.page(),
        model=query.model,
        horizons=_horizons(query.horizons) if query.horizons else None,
        start=query.start,
        end=query.end,
        requested=query.requested,
    )
    row = HistoryRow if query.format == "json" else HistoryFileRow
    return table_response(table, row, query.format, "forecast-history")


@lru_cache(maxsize=64)
def _horizons(text: str) -> tuple[int, ...]:
    return whole_numbers("horizons", text, LONGEST_HORIZON)


def tagged(forecast: dict[str, Any], request: Request) -> Response:
    """The tag covers the whole body, so it also changes when the forecast turns stale."""
    response, known_tags = json_response(forecast), request.headers.get("if-none-match", "")
    tag = f'"{hashlib.sha256(response.body).hexdigest()[:32]}"'
    if tag in known_tags or known_tags == "*":
        response = Response(status_code=304)
    response.headers.update({"ETag": tag, "Cache-Control": "no-cache"})
    return response
