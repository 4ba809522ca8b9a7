"""Sending, listing and withdrawing uploads."""

from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.bodies import FILE_BODY, receive_file
from app.api.responses import TABLE_RESPONSES, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import PatientQuery, Rows, TableQuery, TickerPath
from app.api.schemas.jobs import FinishedJob
from app.api.schemas.uploads import (
    SplitUploadQuery,
    SplitUploadReport,
    UploadQuery,
    UploadReport,
    UploadRow,
    Withdrawal,
)
from app.api.waiting import ACCEPTED, IdempotencyKey, respond_with_job, start_job
from app.runtime import Runtime
from app.services.ingest import withdrawing
from app.services.ingest.receiving import UploadRequest, accept, check_room, incoming_file
from app.services.results import paged

router = new_router("Uploads")


@router.post(
    "/tickers/{ticker}/uploads",
    response_model=FinishedJob[UploadReport],
    responses=ACCEPTED,
    openapi_extra=FILE_BODY,
)
async def upload(
    runtime: Service,
    request: Request,
    ticker: TickerPath,
    query: Annotated[UploadQuery, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Upload ticks, bars or daily measures. Once the job succeeds, the forecast is current."""
    return await _take(runtime, request, ticker, query, idempotency_key)


@router.post(
    "/uploads",
    response_model=FinishedJob[SplitUploadReport],
    responses=ACCEPTED,
    openapi_extra=FILE_BODY,
)
async def upload_many(
    runtime: Service,
    request: Request,
    query: Annotated[SplitUploadQuery, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Upload a file with a symbol column, or a daily file with a column for each ticker."""
    return await _take(runtime, request, None, query, idempotency_key)


@router.get("/tickers/{ticker}/uploads", response_model=Rows[UploadRow], responses=TABLE_RESPONSES)
def list_uploads(
    runtime: Service, ticker: TickerPath, query: Annotated[TableQuery, Query()]
) -> Response:
    """The reports of a ticker's uploads, oldest first."""
    table = paged(partial(withdrawing.reports, runtime, ticker), query.page())
    return table_response(table, UploadRow, query.format, "uploads")


@router.delete("/uploads/{upload_id}", response_model=FinishedJob[Withdrawal], responses=ACCEPTED)
async def withdraw_upload(
    runtime: Service, upload_id: str, query: Annotated[PatientQuery, Query()]
) -> Response:
    """Withdraw an upload, restoring what it replaced."""
    return await start_job(runtime, lambda: withdrawing.withdrawal(runtime, upload_id), query.wait)


async def _take(
    runtime: Runtime,
    request: Request,
    ticker: str | None,
    query: SplitUploadQuery,
    idempotency_key: str | None,
) -> Response:
    given = query.model_dump(mode="json", exclude={"wait"})
    wanted = await run_in_threadpool(UploadRequest.of, ticker, **given)
    await run_in_threadpool(check_room, runtime, idempotency_key)
    with incoming_file(runtime) as incoming:
        await receive_file(request, incoming)
        job = await run_in_threadpool(accept, runtime, incoming, wanted, idempotency_key)
    return await respond_with_job(runtime, job, query.wait)
