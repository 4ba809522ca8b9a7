"""Accepting, reading and cancelling jobs."""

import hashlib
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any
from uuid import uuid4

from pydantic_core import to_json, to_jsonable_python
from sqlalchemy import Connection

from app.jobs.sweeping import wake_successors
from app.runtime import Runtime, limits
from app.store import jobs, schema
from app.store.jobs import Job
from app.store.paging import Page, PageRequest
from volcast import instants
from volcast.errors import ConflictError, InputError, NotFoundError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Work:
    """A job that is yet to be accepted."""

    kind: str
    queue: str
    parameters: Mapping[str, Any]
    lane: str | None = None
    writes: bool = False
    file_key: str | None = None
    children: Sequence["Work"] = field(default_factory=tuple)
    """Jobs that run side by side first; this one then gathers their results."""


def digest(value: object) -> str:
    return hashlib.sha256(to_json(value)).hexdigest()


def submit(
    runtime: Runtime, work: Work, idempotency_key: str | None = None, *, share: bool = False
) -> Job:
    """Commit the job, then wake a worker. With ``share``, an equal unfinished job will do."""
    limits.check_evaluation(runtime.settings, work.parameters)
    job = replace(new_job(work), idempotency_key=idempotency_key or None)
    children = [replace(new_job(child), parent_id=job.id) for child in work.children]
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        schema.require_current(connection)
        if idempotency_key and (first := jobs.by_idempotency_key(connection, idempotency_key)):
            if first.fingerprint != job.fingerprint:
                raise InputError(
                    "idempotency_key_reused",
                    f"This Idempotency-Key belongs to job {first.id}, whose request was different. "
                    "Use a new key for a new request.",
                    job_id=first.id,
                )
            return first
        if share and (twin := jobs.unfinished_twin(connection, job.fingerprint)):
            return twin
        limits.check_queue(runtime.settings, connection, work.queue, len(children) + 1)
        jobs.add(connection, [*children, job], dispatched_at=job.created_at)
    logger.info("Job accepted", extra={"job_id": job.id, "kind": job.kind, "lane": job.lane})
    runtime.dispatcher.wake(work.queue, [new.id for new in (*children, job)])
    return job


def get(runtime: Runtime, job_id: str, *, brief: bool = False) -> Job:
    with runtime.database.lookup() as connection:
        return _require(connection, job_id, brief=brief)


def why_waiting(runtime: Runtime, job: Job) -> dict[str, Any] | None:
    """What keeps a queued job from running."""
    if job.state != "queued":
        return None
    if job.error:
        return {"code": job.error["code"], "detail": job.error["detail"], "job_id": None}
    with runtime.database.lookup() as connection:
        ahead = jobs.first_blocker(connection, job)
    if ahead is None:
        detail = f"It waits for a free worker of the {job.queue} queue."
        return {"code": "awaits_worker", "detail": detail, "job_id": None}
    detail = f"It waits for the {ahead.kind} job {ahead.id}, which is {ahead.state}."
    if ahead.error:
        detail += f" That one was put back: {ahead.error['detail']}"
    return {"code": "awaits_job", "detail": detail, "job_id": ahead.id}


def listing(
    runtime: Runtime, request: PageRequest, state: str | None, kind: str | None, ticker: str | None
) -> tuple[list[Job], str | None]:
    """A page of jobs in brief, newest first, and the cursor of the next."""
    with runtime.database.lookup() as connection:
        page: Page = jobs.page(connection, request, state=state, kind=kind, lane=ticker)
    return [Job(**row) for row in page.rows], page.next


def cancel(runtime: Runtime, job_id: str) -> Job:
    """A running job loses its lease, so it can commit nothing more."""
    with runtime.database.write() as connection:
        jobs.cancel(connection, job_id, instants.now())
    job = get(runtime, job_id, brief=True)
    if job.state != "cancelled":
        raise ConflictError(
            "job_finished",
            f"The job has already {job.state}. To undo an upload, use DELETE /v1/uploads/{{id}}.",
        )
    wake_successors(runtime)
    return job


def retry(runtime: Runtime, job_id: str, *, out_of_order: bool = False) -> Job:
    """Queue again, under its own id, an upload whose file was kept."""
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        job = _require(connection, job_id)
        has_file = job.file_key is not None and job.lane != jobs.PARENTS_PLACE
        if job.state not in ("failed", "cancelled") or not has_file:
            raise ConflictError(
                "not_retryable",
                "Only an upload that was cancelled, or that failed through no fault of its file, "
                "can be retried. Send the request again.",
            )
        if not out_of_order and _may_be_overtaken(runtime, connection, job):
            raise ConflictError(
                "job_overtaken",
                "The ticker may have been changed since, and this file would overwrite whatever "
                "it overlaps. Add out_of_order=true if that is right.",
            )
        limits.check_queue(runtime.settings, connection, job.queue)
        job = replace(job, state="queued", progress=0.0, attempts=0, error=None)
        job = replace(job, lease=None, started_at=None, finished_at=None)
        jobs.move_to_back(connection, job, instants.now())
    runtime.dispatcher.wake(job.queue, [job.id])
    return job


def _may_be_overtaken(runtime: Runtime, connection: Connection, job: Job) -> bool:
    remembered_from = instants.now() - timedelta(days=runtime.settings.keep_jobs_days)
    return job.created_at < remembered_from or jobs.is_overtaken(connection, job)


def _require(connection: Connection, job_id: str, *, brief: bool = False) -> Job:
    if job := jobs.get(connection, job_id, brief=brief):
        return job
    raise NotFoundError("job_not_found", "No job has this id. GET /v1/jobs lists them.")


def new_job(work: Work) -> Job:
    parameters = to_jsonable_python(work.parameters)
    return Job(
        id=uuid4().hex,
        kind=work.kind,
        queue=work.queue,
        lane=work.lane,
        writes=work.writes,
        parameters=parameters,
        fingerprint=digest([work.kind, work.lane, parameters]),
        file_key=work.file_key,
        created_at=instants.now(),
    )
