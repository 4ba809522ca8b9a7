"""A ticker's value at risk and expected shortfall, and their backtests."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routes.forecasts import TAGGED, tagged
from app.api.routing import Service, new_router
from app.api.schemas.common import JobQuery, Rows, TickerPath
from app.api.schemas.jobs import FinishedJob
from app.api.schemas.risk import Risk, RiskBacktest, RiskPathQuery, RiskPathRow, RiskQuery
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job, stored_or_computed
from app.services.forecasts import risk
from app.services.research import backtests
from volcast.quant.risk import LONGEST_RISK_HORIZON
from volcast.requests.common import whole_numbers
from volcast.requests.risk import RiskBacktestRequest, confidence_levels
from volcast.tickers.risk import RiskRequest

router = new_router("Risk")


@router.get("/tickers/{ticker}/risk", response_model=Risk, responses=TAGGED)
async def ticker_risk(
    runtime: Service, request: Request, ticker: TickerPath, query: Annotated[RiskQuery, Query()]
) -> Response:
    """Value at risk and expected shortfall, as fractions of the position. Check `stale`."""
    horizons = whole_numbers("horizons", query.horizons, LONGEST_RISK_HORIZON)
    levels = confidence_levels(query.levels)
    asked = RiskRequest(horizons, levels, (query.side,), query.as_of)
    return await stored_or_computed(
        runtime,
        lambda: risk.stored_risk(runtime, ticker, asked),
        query.wait,
        lambda found: tagged(found, request),
    )


@router.post(
    "/tickers/{ticker}/risk-backtests", response_model=FinishedJob[RiskBacktest], responses=ACCEPTED
)
async def backtest_risk(
    runtime: Service,
    ticker: TickerPath,
    query: Annotated[JobQuery, Query()],
    body: RiskBacktestRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Test the value at risk of every past close, beside RiskMetrics and GJR-GARCH."""
    asked = (body or RiskBacktestRequest()).model_dump()
    return await start_job(
        runtime, lambda: backtests.backtesting(runtime, ticker, asked), query.wait, key
    )


@router.get("/risk-backtests/{backtest_id}", response_model=RiskBacktest)
def get_risk_backtest(runtime: Service, backtest_id: str) -> Response:
    """A stored backtest's scores."""
    return json_response(backtests.get(runtime, backtest_id))


@router.get(
    "/risk-backtests/{backtest_id}/path",
    response_model=Rows[RiskPathRow],
    responses=TABLE_RESPONSES,
)
def risk_backtest_path(
    runtime: Service, backtest_id: str, query: Annotated[RiskPathQuery, Query()]
) -> Response:
    """Each model's value at risk at each origin, beside the return that followed."""
    table = backtests.path_table(
        runtime, backtest_id, query.page(), query.model, query.horizon, query.level
    )
    return table_response(table, RiskPathRow, query.format, "risk-backtest-path")
