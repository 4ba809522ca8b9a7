"""Running one job. Celery's task and the embedded runner both call `run_job`."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import uuid4

from app import logs
from app.jobs.context import Handler, JobContext, LeaseLostError, Parts
from app.jobs.sweeping import wake_successors
from app.runtime import Runtime, limits, memory, outages, ownership
from app.runtime.dispatch import DAILY, QUEUES
from app.store import holds, jobs, schema, uploads
from app.store.database import encoded
from app.store.jobs import Job
from volcast import instants
from volcast.errors import ConflictError, InputError, UnavailableError, VolcastError, to_record

logger = logging.getLogger(__name__)

_RECONNECT_SECONDS = 0.5
_LARGE_JOB_SECONDS = 3


@dataclass(frozen=True)
class Worker:
    """A pool of threads or processes."""

    name: str
    size: int
    handlers: Mapping[str, Handler]
    """What runs for each kind of job."""
    queues: tuple[str, ...] = QUEUES

    def has_room(self, queue: str, running: Sequence[str]) -> bool:
        """One place is kept for daily work, and the other queues share the rest evenly."""
        if queue == DAILY or DAILY not in self.queues:
            return True
        others = [each for each in running if each != DAILY]
        places = max(1, self.size - 1)
        share = max(1, places // max(1, len(self.queues) - 1))
        return len(others) < places and others.count(queue) < share


def run_job(runtime: Runtime, worker: Worker, job_id: str) -> None:
    """Run the job if it is ready and nobody else has it; otherwise do nothing."""
    job = claim(runtime, worker, job_id)
    if job is None:
        return
    context = JobContext(runtime, job)
    with logs.labelled(job_id=job.id, kind=job.kind, lane=job.lane):
        logger.info("Job started", extra={"attempt": job.attempts})
        try:
            with context.resources, context.heartbeat():
                ending = _attempt(context, worker.handlers)
        except LeaseLostError:
            ending = "lost its lease"
        logger.info("Job %s", ending, extra={"seconds": round(context.seconds, 3)})
    if job.parent_id:
        with runtime.database.write() as connection:
            jobs.update_parent_progress(connection, job.parent_id)
    wake_successors(runtime)
    if context.seconds > _LARGE_JOB_SECONDS:
        memory.give_back()


def claim(runtime: Runtime, worker: Worker, job_id: str) -> Job | None:
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        schema.require_current(connection)
        job = jobs.get(connection, job_id, brief=True)
        if job is None or job.state != "queued":
            return None
        now = instants.now()
        until = now + timedelta(seconds=runtime.settings.lease_seconds)
        running = () if job.queue == DAILY else jobs.running_queues(connection, worker.name)
        if worker.has_room(job.queue, running) and (
            held := jobs.claim(connection, job_id, worker.name, uuid4().hex, now, until)
        ):
            return held
        jobs.decline(connection, job_id)
    return None


def _attempt(context: JobContext, handlers: Mapping[str, Handler]) -> str:
    try:
        outcome = handlers[context.job.kind](context)
        if isinstance(outcome, Parts):
            context.hand_over(outcome)
            return "waits for its parts"
        result = None if outcome.result is None else encoded(outcome.result)
        if result and not context.job.writes:
            limits.check_answer(context.runtime.settings, len(result))
        done = {"result": result, "progress": 1.0, "finished_at": instants.now()}
        context.finish("succeeded", outcome.save, file_key=None, error=None, **done)
    except LeaseLostError:
        raise
    except Exception as error:
        return _settle(context, error)
    _release(context)
    return "succeeded"


def _settle(context: JobContext, error: Exception) -> str:
    """Put the job back if trying again can help, and otherwise fail it."""
    job, settings = context.job, context.runtime.settings
    context.resources.close()  # frees the job's scratch space
    if outage := outages.as_outage(error):
        logger.warning(
            "Job met an outage: %s", error.__cause__ or error, extra={"code": outage.code}
        )
        since = datetime.fromisoformat((job.error or {}).get("since", instants.now().isoformat()))
        own = _own_fault(context, outage, since)
        if not own or job.attempts < settings.max_attempts:
            reason = {**to_record(own or outage), "since": since.isoformat()}
            # An outage that is not the job's fault does not use up an attempt.
            return _put_back(context, attempts=job.attempts - (not own), error=reason)
        fault: VolcastError = own
    elif isinstance(error, VolcastError):
        fault = error
    else:
        logger.error("Job raised", exc_info=error)
        fault = _unexpected(job, error)
        if isinstance(error, OSError) and job.attempts < settings.max_attempts:
            return _put_back(context, attempts=job.attempts, error=to_record(fault))
    # Unless the request itself was at fault, its file is kept for a retry.
    refused = isinstance(fault, InputError | ConflictError)
    ending = {"error": to_record(fault), "finished_at": instants.now()}
    _record(context, "failed", file_key=None if refused else job.file_key, **ending)
    if refused:
        _release(context)
    return "failed"


def _own_fault(
    context: JobContext, outage: UnavailableError, since: datetime
) -> UnavailableError | None:
    """What looks like an outage is the job's own doing if others can work, and so it must end."""
    waited = (instants.now() - since).total_seconds()
    is_overdue = waited > context.runtime.settings.job_seconds
    if outage.code == "statement_timed_out":
        return outage
    if not (is_overdue or outage.code == "storage_full"):
        return None
    try:
        context.runtime.require_schema()
        context.runtime.archive.probe()
    except Exception:
        return None
    if outage.code != "storage_full":
        return outage
    return UnavailableError(
        "disk_too_small",
        "The job needs more room than is free in the worker's data folder or in the archive. Free "
        "some or use a larger disk, and retry it; or send the data in smaller files.",
    )


def _put_back(context: JobContext, **values: object) -> str:
    # Marked as dispatched, it rests until the next sweep.
    _record(context, "queued", progress=0.0, dispatched_at=instants.now(), **values)
    return "was put back"


def _record(context: JobContext, state: str, **values: object) -> None:
    """Wait out a restart of the database, for as long as a lease lasts."""
    deadline = time.monotonic() + context.runtime.settings.lease_seconds
    while True:
        try:
            return context.finish(state, None, **values)
        except Exception as error:
            outage = outages.as_outage(error)
            if not outage or outage.code != "database_unavailable" or time.monotonic() > deadline:
                raise
        time.sleep(_RECONNECT_SECONDS)


def _release(context: JobContext) -> None:
    """Delete the file that a job has let go of, if it was refused, a repeat or a dry run."""
    if (key := context.job.file_key) is None:
        return
    with context.runtime.database.read() as connection:
        stored = uploads.any_made_by_job(connection, context.job.id)
        # A running backup may have seen the job before it ended. Housekeeping gets the file later.
        wanted = stored or holds.is_held(connection, holds.BACKUP, instants.now())
    if not wanted and not ownership.others(context.runtime):
        context.runtime.archive.discard(key)


def _unexpected(job: Job, error: Exception) -> VolcastError:
    where = f"Nothing was changed. The worker's log has the cause under job {job.id}."
    if isinstance(error, OSError):
        return UnavailableError("storage_unavailable", f"The archive could not be used. {where}")
    return VolcastError("internal_error", f"Volcast met a fault of its own. {where}")
