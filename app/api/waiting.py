"""Answering with a job, or with its result if that comes in time."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Annotated, Any, TypeVar

from fastapi import Header, Response
from fastapi.concurrency import run_in_threadpool

from app.api.problems import problem
from app.api.responses import json_response
from app.api.schemas.jobs import JobView
from app.jobs import queueing
from app.jobs.queueing import Work
from app.runtime import Runtime, outages
from app.services.results import Job
from app.services.tickers.outdated import OutdatedError
from volcast import instants
from volcast.errors import ConflictError, from_record

T = TypeVar("T")

IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="A repeat of the same request under this key returns the first job.",
    ),
]
ACCEPTED: dict[int | str, dict[str, Any]] = {
    202: {"model": JobView, "description": "Not finished yet: poll the job at `Location`."}
}

_SHORTEST_POLL, _LONGEST_POLL = 0.01, 0.5
_NEW = timedelta(seconds=0.5)


def job_view(job: Job) -> dict[str, Any]:
    # A job that waits for its parts is queued in the database, but under way to its caller.
    under_way = job.state == "queued" and job.progress > 0
    shown = ("progress", "result", "attempts", "created_at", "started_at", "finished_at")
    return {
        "id": job.id,
        "kind": job.kind,
        "state": "running" if under_way else job.state,
        "ticker": None if job.lane and job.lane.startswith("*") else job.lane,
        "error": problem(from_record(job.error)) if job.error and job.finished_at else None,
        **{name: getattr(job, name) for name in shown},
    }


async def job_response(runtime: Runtime, job: Job, status: int = 200) -> Response:
    """The job with its result, or with the reason that it waits."""

    def respond() -> Response:
        waiting = None
        # A job that was accepted this instant has not waited, and its 202 should cost no query.
        if instants.now() - job.created_at > _NEW or status == 200:
            with _despite_outages():
                waiting = queueing.why_waiting(runtime, job)
        view = {**job_view(job), "waiting": waiting}
        return json_response(view, status, {"Location": f"/v1/jobs/{job.id}"})

    return await run_in_threadpool(respond)


async def wait_for(runtime: Runtime, job: Job, seconds: float, *, brief: bool = False) -> Job:
    """The job as it stands when it finishes or time runs out. No thread is held meanwhile."""
    started = time.monotonic()
    while not job.finished_at and (waited := time.monotonic() - started) < seconds:
        if runtime.closing.is_set():
            break
        await asyncio.sleep(min(max(_SHORTEST_POLL, waited / 25), _LONGEST_POLL, seconds - waited))
        with _despite_outages():
            job = await run_in_threadpool(queueing.get, runtime, job.id, brief=brief)
    return job


async def respond_with_job(
    runtime: Runtime, job: Job, wait: float, done: Callable[[Job], Response] | None = None
) -> Response:
    """202 and the job; or, within ``wait``, 200 and the job, or its error as a problem."""
    job = await wait_for(runtime, job, wait)
    if not (wait and job.finished_at):
        return await job_response(runtime, job, 202)
    _raise_unless_succeeded(job)
    return await run_in_threadpool(done, job) if done else await job_response(runtime, job)


async def start_job(
    runtime: Runtime,
    plan: Callable[[], Work],
    wait: float,
    idempotency_key: str | None = None,
    done: Callable[[Job], Response] | None = None,
) -> Response:
    job = await run_in_threadpool(lambda: queueing.submit(runtime, plan(), idempotency_key))
    return await respond_with_job(runtime, job, wait, done)


async def stored_or_computed(
    runtime: Runtime, read: Callable[[], T | Work], wait: float, respond: Callable[[T], Response]
) -> Response:
    """Serve what ``read`` finds. If it names work instead, have that done and read again."""

    def attempt() -> Response | Job:
        try:
            found = read()
        except OutdatedError as error:
            found = error.work
        if isinstance(found, Work):
            return queueing.submit(runtime, found, share=True)
        return respond(found)

    deadline = time.monotonic() + wait
    while isinstance(answer := await run_in_threadpool(attempt), Job):
        job = await wait_for(runtime, answer, deadline - time.monotonic(), brief=True)
        if not job.finished_at:
            return await job_response(runtime, job, 202)
        _raise_unless_succeeded(job)
    return answer


@contextmanager
def _despite_outages() -> Iterator[None]:
    """The job was accepted and will run, so an outage must not read as a refusal."""
    try:
        yield
    except Exception as error:
        if not outages.as_outage(error):
            raise


def _raise_unless_succeeded(job: Job) -> None:
    if job.error:
        raise from_record({**job.error, "job_id": job.id})
    if job.state == "cancelled":
        raise ConflictError("job_cancelled", "The job was cancelled. Send it again.", job_id=job.id)
