"""Tickers and their settings."""

from typing import Annotated

from fastapi import Query, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import PatientQuery, Rows, TableQuery, TickerPath
from app.api.schemas.tickers import TickerView
from app.api.waiting import ACCEPTED, start_job
from app.services.ingest import configuring
from app.services.results import Table
from app.services.tickers import lookup
from volcast.requests.prices import TickerChanges

router = new_router("Tickers")


@router.get("/tickers", response_model=Rows[TickerView], responses=TABLE_RESPONSES)
def list_tickers(runtime: Service, query: Annotated[TableQuery, Query()]) -> Response:
    """Every ticker, with its settings and freshness."""
    table = Table(lookup.listing(runtime, query.page()))
    return table_response(table, TickerView, query.format, "tickers")


@router.get("/tickers/{ticker}", response_model=TickerView)
def get_ticker(runtime: Service, ticker: TickerPath) -> Response:
    """One ticker's settings and freshness."""
    return json_response(lookup.get(runtime, ticker))


@router.put("/tickers/{ticker}", response_model=TickerView, responses=ACCEPTED)
async def configure_ticker(
    runtime: Service,
    ticker: TickerPath,
    changes: TickerChanges,
    query: Annotated[PatientQuery, Query()],
) -> Response:
    """Create a ticker or change its settings. Its data are recomputed from the archive."""
    given = changes.model_dump(mode="json", exclude_unset=True)
    clearable = ("currency", "context")
    given = {name: each for name, each in given.items() if each is not None or name in clearable}
    return await start_job(
        runtime,
        lambda: configuring.configuration(ticker, given),
        query.wait,
        done=lambda _: get_ticker(runtime, ticker),
    )


@router.delete("/tickers/{ticker}", status_code=204, responses=ACCEPTED)
async def delete_ticker(
    runtime: Service, ticker: TickerPath, query: Annotated[PatientQuery, Query()]
) -> Response:
    """Delete a ticker with all its uploads, measures and forecasts. This cannot be undone."""
    return await start_job(
        runtime,
        lambda: configuring.deletion(runtime, ticker),
        query.wait,
        done=lambda _: Response(status_code=204),
    )
