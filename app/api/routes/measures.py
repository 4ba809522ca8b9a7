"""Daily measures, jumps and intraday profiles."""

from typing import Annotated

from fastapi import Query, Response

from app.api.responses import TABLE_RESPONSES, json_response, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import TickerPath, TickerRows
from app.api.schemas.measures import (
    DoubtfulMove,
    DoubtsQuery,
    JumpRow,
    JumpsQuery,
    JumpSummary,
    ManyMeasuredRows,
    ManyMeasuresQuery,
    ManyMeasuresRow,
    MeasuredRows,
    MeasureRow,
    MeasuresQuery,
    MeasureStatistics,
    PeriodicityQuery,
    PeriodicityRow,
    PeriodicityRows,
    SignatureQuery,
    SignatureRow,
    StatisticsQuery,
    SummaryQuery,
)
from app.api.waiting import ACCEPTED, stored_or_computed
from app.services.measures import listing
from app.services.measures import serving as reading
from volcast.requests.common import comma_list, whole_numbers

router = new_router("Measures")

_ONE = "/tickers/{ticker}"
_RESPONSES = TABLE_RESPONSES | ACCEPTED


@router.get(f"{_ONE}/measures", response_model=MeasuredRows[MeasureRow], responses=_RESPONSES)
async def measures(
    runtime: Service, ticker: TickerPath, query: Annotated[MeasuresQuery, Query()]
) -> Response:
    """One row a session. Other options than the default are computed once, then kept current."""
    fields = comma_list(query.fields or "")
    return await stored_or_computed(
        runtime,
        lambda: reading.measure_table(runtime, ticker, query.selection(), fields, query.page()),
        query.wait,
        lambda table: table_response(table, MeasureRow, query.format, "measures"),
    )


@router.get("/measures", response_model=ManyMeasuredRows[ManyMeasuresRow], responses=_RESPONSES)
async def measures_of_many(
    runtime: Service, query: Annotated[ManyMeasuresQuery, Query()]
) -> Response:
    """The same for many tickers, one row a ticker and session."""
    asked = query.symbols(), query.selection(), comma_list(query.fields or ""), query.page()
    return await stored_or_computed(
        runtime,
        lambda: listing.table(runtime, *asked),
        query.wait,
        lambda table: table_response(table, ManyMeasuresRow, query.format, "measures"),
    )


@router.get(f"{_ONE}/statistics", response_model=MeasureStatistics, responses=ACCEPTED)
async def measure_statistics(
    runtime: Service, ticker: TickerPath, query: Annotated[StatisticsQuery, Query()]
) -> Response:
    """The measures' moments, autocorrelations and correlations, over the sessions that are used."""
    fields = comma_list(query.fields or "")
    return await stored_or_computed(
        runtime,
        lambda: reading.statistics(runtime, ticker, query.selection(), fields),
        query.wait,
        json_response,
    )


@router.get(f"{_ONE}/jumps", response_model=MeasuredRows[JumpRow], responses=_RESPONSES)
async def jumps(
    runtime: Service, ticker: TickerPath, query: Annotated[JumpsQuery, Query()]
) -> Response:
    """Each intraday jump, with its time and size, under a test that locates them."""
    return await stored_or_computed(
        runtime,
        lambda: reading.jump_table(runtime, ticker, query.selection(), query.page()),
        query.wait,
        lambda table: table_response(table, JumpRow, query.format, "jumps"),
    )


@router.get(f"{_ONE}/jump-summary", response_model=JumpSummary, responses=ACCEPTED)
async def jump_summary(
    runtime: Service, ticker: TickerPath, query: Annotated[SummaryQuery, Query()]
) -> Response:
    """Each part's share of total variation, and the jump activity index."""
    return await stored_or_computed(
        runtime,
        lambda: reading.jump_summary(runtime, ticker, query.selection()),
        query.wait,
        json_response,
    )


@router.get(f"{_ONE}/doubtful-moves", response_model=TickerRows[DoubtfulMove], responses=_RESPONSES)
async def doubtful_moves(
    runtime: Service, ticker: TickerPath, query: Annotated[DoubtsQuery, Query()]
) -> Response:
    """Each move that is in doubt, was taken out or has a verdict, with its evidence."""
    return await stored_or_computed(
        runtime,
        lambda: reading.doubtful_moves(runtime, ticker, query.start, query.end, query.page()),
        query.wait,
        lambda table: table_response(table, DoubtfulMove, query.format, "doubtful-moves"),
    )


@router.get(f"{_ONE}/periodicity", response_model=PeriodicityRows, responses=_RESPONSES)
async def periodicity(
    runtime: Service, ticker: TickerPath, query: Annotated[PeriodicityQuery, Query()]
) -> Response:
    """The intraday volatility pattern that the session after `as_of` is filtered with."""
    asked = query.model_dump(
        mode="json", include={"sampling_seconds", "periodicity_window", "as_of"}
    )
    return await stored_or_computed(
        runtime,
        lambda: reading.profile_table(runtime, "periodicity", ticker, asked, query.page()),
        query.wait,
        lambda table: table_response(table, PeriodicityRow, query.format, "periodicity"),
    )


@router.get(f"{_ONE}/signature", response_model=TickerRows[SignatureRow], responses=_RESPONSES)
async def signature(
    runtime: Service, ticker: TickerPath, query: Annotated[SignatureQuery, Query()]
) -> Response:
    """Mean realized variance by sampling interval. A rise at short intervals is market noise."""
    asked = query.model_dump(mode="json", include={"start", "end"})
    asked["intervals"] = query.intervals and whole_numbers("intervals", query.intervals, 86_400)
    return await stored_or_computed(
        runtime,
        lambda: reading.profile_table(runtime, "signature", ticker, asked, query.page()),
        query.wait,
        lambda table: table_response(table, SignatureRow, query.format, "signature"),
    )
