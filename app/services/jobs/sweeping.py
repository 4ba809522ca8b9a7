"""Finding jobs that no worker is going to run, and waking one."""

from datetime import UTC, datetime, timedelta

from app.errors import VolcastError
from app.services import clock, faults
from app.services.jobs.dispatch import QUEUES
from app.services.runtime import Runtime
from app.store import jobs

_WAKE_PER_SWEEP = 100
# Each job that is woken wakes more in its turn. In a backlog these messages are repeats.
_WAKE_PER_JOB = 2


def sweep(runtime: Runtime, *, every_lease: bool = False) -> None:
    """Take back expired leases, or all of them, and dispatch what is ready."""
    attempts = runtime.settings.max_attempts
    error = VolcastError(
        "worker_lost",
        f"The job's worker died or stalled on each of {attempts} attempts. "
        "Check the workers' memory and logs, then retry the upload or send the request again.",
    )
    now = clock.now()
    expired_by = datetime(9999, 1, 1, tzinfo=UTC) if every_lease else now
    with runtime.database.write() as connection:
        jobs.reclaim(connection, expired_by, attempts, faults.to_record(error), now)
    _wake_ready(runtime, _WAKE_PER_SWEEP, resend_all=every_lease)


def wake_successors(runtime: Runtime) -> None:
    """Dispatch what the end of a job may have set free."""
    _wake_ready(runtime, _WAKE_PER_JOB)


def _wake_ready(runtime: Runtime, limit: int, *, resend_all: bool = False) -> None:
    """Dispatch up to ``limit`` ready jobs of each queue. A repeated message does no harm."""
    now = clock.now()
    silent_since = now if resend_all else now - timedelta(seconds=runtime.settings.sweep_seconds)
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        ready = {
            queue: jobs.take_for_dispatch(connection, queue, limit, silent_since, now)
            for queue in QUEUES
        }
    for queue, job_ids in ready.items():
        runtime.dispatcher.wake(queue, job_ids)
