"""Running one job. Celery's task and the embedded runner both call `run_job`."""

import logging
import time
from dataclasses import dataclass
from datetime import timedelta
from uuid import uuid4

from app.errors import UnavailableError, VolcastError
from app.services import clock, faults
from app.services.ingest.receiving import release_file
from app.services.jobs.context import JobContext, LeaseLostError
from app.services.jobs.dispatch import DAILY, QUEUES
from app.services.jobs.handlers import HANDLERS
from app.services.jobs.sweeping import wake_ready
from app.services.runtime import Runtime
from app.store import jobs
from app.store.jobs import Job

logger = logging.getLogger(__name__)

_WAKE_PER_JOB = 8


@dataclass(frozen=True)
class Worker:
    """A pool of threads or processes."""

    name: str
    size: int
    queues: tuple[str, ...] = QUEUES

    def slots(self, queue: str) -> int:
        """How many jobs of a queue may run here at once. Room is always left for daily work."""
        if queue == DAILY or DAILY not in self.queues:
            return self.size
        return max(1, (self.size - 1) // max(1, len(self.queues) - 1))


def run_job(runtime: Runtime, worker: Worker, job_id: str) -> None:
    """Run the job if it is ready and nobody else has it; otherwise do nothing."""
    job = _claim(runtime, worker, job_id)
    if job is None:
        return
    started = time.monotonic()
    with runtime.archive.scratch() as scratch:
        context = JobContext(runtime, job, scratch)
        try:
            with context.heartbeat():
                state = _attempt(context)
        except LeaseLostError:
            state = "lost its lease"
    logger.info("Job %s (%s) %s in %.2f s", job.id, job.kind, state, time.monotonic() - started)
    if job.file_key:
        release_file(runtime, job.id)
    if job.parent_id:
        with runtime.database.write() as connection:
            jobs.update_parent_progress(connection, job.parent_id)
    wake_ready(runtime, _WAKE_PER_JOB)


def _claim(runtime: Runtime, worker: Worker, job_id: str) -> Job | None:
    now = clock.now()
    until = now + timedelta(seconds=runtime.settings.lease_seconds)
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        job = jobs.get(connection, job_id)
        if job is None or job.state != "queued":
            return None
        has_room = job.queue == DAILY or (
            jobs.count_running(connection, worker.name, job.queue) < worker.slots(job.queue)
        )
        if has_room and (
            held := jobs.claim(connection, job_id, worker.name, uuid4().hex, now, until)
        ):
            return held
        jobs.decline(connection, job_id)
    return None


def _attempt(context: JobContext) -> str:
    try:
        outcome = HANDLERS[context.job.kind](context)
        context.finish(
            outcome.save,
            state="succeeded",
            result=outcome.result,
            progress=1.0,
            finished_at=clock.now(),
        )
    except LeaseLostError:
        raise
    except Exception as error:
        return _settle(context, error)
    return "succeeded"


def _settle(context: JobContext, error: Exception) -> str:
    """Put the job back if trying again can help, and otherwise fail it."""
    job = context.job
    if outage := faults.as_outage(error):
        # An outage is not the job's fault, so it does not use up an attempt.
        logger.warning("Job %s is put back: %s", job.id, outage.code)
        return _put_back(context, attempts=job.attempts - 1)
    if isinstance(error, VolcastError):
        fault = error
    else:
        logger.error("Job %s raised", job.id, exc_info=error)
        if isinstance(error, OSError) and job.attempts < context.runtime.settings.max_attempts:
            return _put_back(context, attempts=job.attempts)
        fault = _unexpected(job, error)
    context.finish(state="failed", error=faults.to_record(fault), finished_at=clock.now())
    return "failed"


def _put_back(context: JobContext, attempts: int) -> str:
    # Marked as dispatched, it rests until the next sweep.
    context.finish(state="queued", attempts=attempts, progress=0.0, dispatched_at=clock.now())
    return "was put back"


def _unexpected(job: Job, error: Exception) -> VolcastError:
    where = f"Nothing was changed. The worker's log has the cause under job {job.id}."
    if isinstance(error, OSError):
        return UnavailableError("storage_unavailable", f"The archive could not be used. {where}")
    return VolcastError("internal_error", f"Volcast met a fault of its own. {where}")
