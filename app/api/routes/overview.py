"""Every ticker at a glance."""

from typing import Annotated

from fastapi import Query, Response

from app.api.responses import TABLE_RESPONSES, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import Rows
from app.api.schemas.overview import OverviewQuery, OverviewRow
from app.services.forecasts import overview
from volcast.requests.common import comma_list
from volcast.symbols import normalize

router = new_router("Forecasts")


@router.get("/overview", response_model=Rows[OverviewRow], responses=TABLE_RESPONSES)
def get_overview(runtime: Service, query: Annotated[OverviewQuery, Query()]) -> Response:
    """One row a ticker: its forecast, VaR, change on the day and warnings. It starts no work."""
    symbols = [normalize(name) for name in comma_list(query.tickers or "")]
    table = overview.table(runtime, symbols, query.page(), sparkline=query.sparkline)
    return table_response(table, OverviewRow, query.format, "overview")
