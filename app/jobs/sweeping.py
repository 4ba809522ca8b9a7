"""Finding jobs that no worker is going to run, and waking one."""

from datetime import UTC, datetime, timedelta

from app.runtime import Runtime
from app.runtime.dispatch import QUEUES
from app.store import jobs
from volcast import instants
from volcast.errors import VolcastError, to_record

_WAKE_PER_SWEEP = 100
# Each job that is woken wakes more in its turn. In a backlog these messages are repeats.
_WAKE_PER_JOB = 2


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
    now = instants.now()
    expired_by = datetime(9999, 1, 1, tzinfo=UTC) if afresh else now
    with runtime.database.write() as connection:
        jobs.reclaim(connection, expired_by, attempts, to_record(error), now)
        if afresh:
            jobs.forget_messages(connection)
    _wake_ready(runtime, _WAKE_PER_SWEEP)


def wake_successors(runtime: Runtime) -> None:
    """Dispatch what the end of a job may have set free."""
    _wake_ready(runtime, _WAKE_PER_JOB)


def _wake_ready(runtime: Runtime, limit: int) -> None:
    """Dispatch up to ``limit`` ready jobs of each queue. A repeated message does no harm."""
    now = instants.now()
    silent_since = now - timedelta(seconds=runtime.settings.sweep_seconds)
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        ready = {
            queue: jobs.take_for_dispatch(connection, queue, limit, silent_since, now)
            for queue in QUEUES
        }
    for queue, job_ids in ready.items():
        runtime.dispatcher.wake(queue, job_ids)
