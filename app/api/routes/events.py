"""Sending, listing and deleting events."""

from typing import Annotated

from fastapi import Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.api.bodies import FILE_BODY, receive_file
from app.api.responses import TABLE_RESPONSES, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import PatientQuery, Rows, TickerPath, TickerRows
from app.api.schemas.events import (
    EventDeletion,
    EventDeletionQuery,
    EventReport,
    EventRow,
    EventsQuery,
    EventUploadQuery,
    PlacedEventRow,
    TickerEventsQuery,
)
from app.api.schemas.jobs import FinishedJob
from app.api.waiting import ACCEPTED, IdempotencyKey, respond_with_job, start_job
from app.jobs.queueing import Work
from app.services.ingest import events as changing
from app.services.ingest.receiving import check_room, incoming_file, submit_with_file
from app.services.tickers import events
from volcast.market.event_tables import EventOptions
from volcast.requests.events import EventFileOptions, EventFilters

router = new_router("Events")

_FILTERS = set(EventFilters.model_fields)


@router.post(
    "/events", response_model=FinishedJob[EventReport], responses=ACCEPTED, openapi_extra=FILE_BODY
)
async def upload_events(
    runtime: Service,
    request: Request,
    query: Annotated[EventUploadQuery, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Upload a table of `symbol, kind, date, time, value, announced`.

    Once the job succeeds, every ticker that the events concern has been published with them.
    """
    options = EventOptions(**query.model_dump(include=set(EventFileOptions.model_fields)))
    await run_in_threadpool(check_room, runtime, idempotency_key)
    with incoming_file(runtime) as incoming:
        await receive_file(request, incoming)

        def work(key: str) -> Work:
            return changing.upload(options, key, incoming.hash.hexdigest(), dry_run=query.dry_run)

        job = await run_in_threadpool(submit_with_file, runtime, incoming, work, idempotency_key)
    return await respond_with_job(runtime, job, query.wait)


@router.get("/events", response_model=Rows[EventRow], responses=TABLE_RESPONSES)
def list_events(runtime: Service, query: Annotated[EventsQuery, Query()]) -> Response:
    """The stored events, by their own dates."""
    table = events.listing(runtime, query.page(), **query.model_dump(include=_FILTERS))
    return table_response(table, EventRow, query.format, "events")


@router.get(
    "/tickers/{ticker}/events", response_model=TickerRows[PlacedEventRow], responses=TABLE_RESPONSES
)
def list_ticker_events(
    runtime: Service, ticker: TickerPath, query: Annotated[TickerEventsQuery, Query()]
) -> Response:
    """A ticker's own events and those for all tickers, each with the session that holds it."""
    table = events.of_ticker(runtime, ticker, query.page(), query.start, query.end)
    return table_response(table, PlacedEventRow, query.format, "events")


@router.delete("/events/{event_id}", response_model=FinishedJob[EventDeletion], responses=ACCEPTED)
async def delete_event(
    runtime: Service,
    event_id: Annotated[str, Path(max_length=200)],
    query: Annotated[PatientQuery, Query()],
) -> Response:
    """Delete an event, and publish its tickers again."""
    return await start_job(runtime, lambda: changing.removal(runtime, id=event_id), query.wait)


@router.delete("/events", response_model=FinishedJob[EventDeletion], responses=ACCEPTED)
async def delete_events(
    runtime: Service, query: Annotated[EventDeletionQuery, Query()]
) -> Response:
    """Delete every event that a listing with these filters shows. One filter at least is needed."""
    filters = query.model_dump(include=_FILTERS)
    return await start_job(runtime, lambda: changing.removal(runtime, **filters), query.wait)
