"""A ticker's value at risk and expected shortfall, and their backtests."""

from typing import Annotated

from fastapi import Query, Request, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routes.forecasts import TAGGED, tagged
from app.api.routing import Service, new_router
from app.api.schemas.common import JobQuery, Rows, TickerPath
from app.api.schemas.jobs import FinishedJob
from app.api.schemas.risk import (
    ManyRiskQuery,
    ManyRiskRow,
    ManyRiskRows,
    Risk,
    RiskBacktest,
    RiskHistory,
    RiskHistoryQuery,
    RiskHistoryRow,
    RiskPathQuery,
    RiskPathRow,
    RiskQuery,
)
from app.api.waiting import ACCEPTED, IdempotencyKey, start_job, stored_or_computed
from app.services.forecasts import listing, risk
from app.services.research import backtests
from volcast.quant.risk import LONGEST_RISK_HORIZON
from volcast.requests.common import whole_numbers
from volcast.requests.risk import RiskBacktestRequest, RiskOptions, confidence_levels
from volcast.tickers.risk import RiskRequest

router = new_router("Risk")


@router.get("/tickers/{ticker}/risk", response_model=Risk, responses=TAGGED)
async def ticker_risk(
    runtime: Service, request: Request, ticker: TickerPath, query: Annotated[RiskQuery, Query()]
) -> Response:
    """Value at risk and expected shortfall, as fractions of the position. Check `stale`."""
    asked = _asked(query)
    return await stored_or_computed(
        runtime,
        lambda: risk.stored_risk(runtime, ticker, asked),
        query.wait,
        lambda found: tagged(found, request),
    )


@router.get("/risk", response_model=ManyRiskRows, responses=TABLE_RESPONSES | ACCEPTED)
async def many_risks(runtime: Service, query: Annotated[ManyRiskQuery, Query()]) -> Response:
    """The same for many tickers, one row a ticker, horizon and level."""
    return await stored_or_computed(
        runtime,
        lambda: listing.many_risks(runtime, query.symbols(), _asked(query), query.page()),
        query.wait,
        lambda table: table_response(table, ManyRiskRow, query.format, "risk"),
    )


@router.get("/tickers/{ticker}/risk-history", response_model=RiskHistory, responses=TABLE_RESPONSES)
def risk_history(
    runtime: Service, ticker: TickerPath, query: Annotated[RiskHistoryQuery, Query()]
) -> Response:
    """What was published and when, oldest first. It never changes."""
    filters = query.model_dump(include={"start", "end", "issued_by", "side", "horizon", "level"})
    table = listing.risk_history(runtime, ticker, query.page(), **filters)
    return table_response(table, RiskHistoryRow, query.format, "risk-history")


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


def _asked(query: RiskOptions) -> RiskRequest:
    horizons = whole_numbers("horizons", query.horizons, LONGEST_RISK_HORIZON)
    return RiskRequest(horizons, confidence_levels(query.levels), (query.side,), query.as_of)
