"""Finding jobs that no worker is going to run, and waking one."""

from datetime import UTC, datetime, timedelta

from app.runtime import Runtime
from app.runtime.dispatch import QUEUES
from app.store import jobs, schema
from app.store.jobs import Job
from volcast import instants
from volcast.errors import VolcastError, to_record

_WAKE_PER_SWEEP = 100
# Each job that is woken wakes more in its turn.
_WAKE_PER_JOB = 2
_REPEATS_PER_SWEEP = 2000


def sweep(runtime: Runtime, *, afresh: bool = False) -> None:
    """Take back expired leases, and dispatch what is ready.

    ``afresh`` is for a sole runner that is starting: every earlier lease and message is void.
    """
    attempts = runtime.settings.max_attempts
    error = VolcastError(
        "worker_lost",
        f"The job's worker died or stalled on each of {attempts} attempts. "
        "Check the workers' memory and logs, then retry the upload or send the request again.",
    )
    runtime.database.end_stalled()
    now = instants.now()
    expired_by = datetime(9999, 1, 1, tzinfo=UTC) if afresh else now
    with runtime.database.write() as connection:
        schema.require_current(connection)
        jobs.reclaim(connection, expired_by, attempts, to_record(error), now)
        if afresh:
            jobs.forget_messages(connection)
    _wake_ready(runtime, _WAKE_PER_SWEEP)
    _repeat_lost(runtime)


def wake_successors(runtime: Runtime) -> None:
    """Dispatch what the end of a job may have set free."""
    _wake_ready(runtime, _WAKE_PER_JOB)


def hurry(runtime: Runtime, job: Job) -> None:
    """Wake a job that would rest until the next sweep: once, however many callers ask."""
    with runtime.database.write() as connection:
        first = jobs.end_rest(connection, job.id, instants.now())
    if first:
        runtime.dispatcher.wake(job.queue, [job.id])


def _wake_ready(runtime: Runtime, limit: int) -> None:
    """Dispatch up to ``limit`` ready jobs of each queue, of those that have no message."""
    now = instants.now()
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        ready = {queue: jobs.take_for_dispatch(connection, queue, limit, now) for queue in QUEUES}
    for queue, job_ids in ready.items():
        runtime.dispatcher.wake(queue, job_ids)


def _repeat_lost(runtime: Runtime) -> None:
    """Send as many messages as the broker lacks, so that they never outnumber the jobs.

    Which ones it lacks is not known. A repeat does no harm, and each job is the oldest in its turn.
    """
    asked_at = instants.now()
    for queue, waiting in runtime.dispatcher.backlog().items():
        now = instants.now()
        silent_since = now - timedelta(seconds=runtime.settings.sweep_seconds)
        with runtime.database.write() as connection:
            jobs.lock_queue(connection)
            lost = jobs.count_dispatched(connection, queue, asked_at) - waiting
            limit = max(0, min(lost, _REPEATS_PER_SWEEP))
            job_ids = jobs.take_for_dispatch(connection, queue, limit, now, silent_since)
        runtime.dispatcher.wake(queue, job_ids)
