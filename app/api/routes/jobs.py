"""Listing, polling, cancelling and retrying jobs."""

from typing import Annotated

from fastapi import Query, Response
from fastapi.concurrency import run_in_threadpool

from app.api.responses import TABLE_RESPONSES, table_response
from app.api.routing import Service, new_router
from app.api.schemas.common import JobQuery, Rows
from app.api.schemas.jobs import JobRow, JobsQuery, JobView, RetryQuery
from app.api.waiting import ACCEPTED, job_response, job_view, respond_with_job, wait_for
from app.jobs import queueing
from app.services.results import Page, PageRequest, paged

router = new_router("Jobs")


@router.get("/jobs", response_model=Rows[JobRow], responses=TABLE_RESPONSES)
def list_jobs(runtime: Service, query: Annotated[JobsQuery, Query()]) -> Response:
    """Jobs, newest first, without their results."""

    def read(request: PageRequest) -> Page:
        jobs, cursor = queueing.listing(runtime, request, query.state, query.kind, query.ticker)
        return Page([job_view(job) for job in jobs], cursor)

    return table_response(paged(read, query.page()), JobRow, query.format, "jobs")


@router.get("/jobs/{job_id}", response_model=JobView)
async def get_job(runtime: Service, job_id: str, query: Annotated[JobQuery, Query()]) -> Response:
    """The job as it stands, or as soon as it finishes within `wait`. A failed job is a 200 too."""
    job = await run_in_threadpool(queueing.get, runtime, job_id)
    return await job_response(runtime, await wait_for(runtime, job, query.wait))


@router.delete("/jobs/{job_id}", response_model=JobView)
async def cancel_job(runtime: Service, job_id: str) -> Response:
    """Cancel a job that has not finished, or give up an upload that was kept for a retry."""
    return await job_response(runtime, await run_in_threadpool(queueing.cancel, runtime, job_id))


@router.post("/jobs/{job_id}/retry", response_model=JobView, responses=ACCEPTED)
async def retry_job(
    runtime: Service, job_id: str, query: Annotated[RetryQuery, Query()]
) -> Response:
    """Run again an upload that was cancelled, or that failed through no fault of its file."""
    job = await run_in_threadpool(queueing.retry, runtime, job_id, out_of_order=query.out_of_order)
    return await respond_with_job(runtime, job, query.wait)
