"""The threads of a serving process: the sweeper and, when embedded, the job runner."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from uuid import uuid4

from app.services.jobs.dispatch import LocalDispatcher
from app.services.jobs.execution import Worker, run_job
from app.services.jobs.sweeping import sweep
from app.services.runtime import Runtime

logger = logging.getLogger(__name__)

_GRACE_SECONDS = 20


@contextmanager
def background_work(runtime: Runtime) -> Iterator[None]:
    """Sweep, and run jobs if there is no broker. A job cut off at exit reruns at next start."""
    stopping = threading.Event()
    targets: list[Callable[[], None]] = [partial(_sweep_until, runtime, stopping)]
    local = runtime.dispatcher if isinstance(runtime.dispatcher, LocalDispatcher) else None
    if local:
        # Whatever ran here before has ended, so its leases need not run out first.
        sweep(runtime, every_lease=True)
        worker = Worker(f"embedded-{uuid4().hex[:8]}", runtime.settings.concurrency)
        targets += [partial(_work_until, runtime, worker, local, stopping)] * worker.size
    threads = [threading.Thread(target=target, daemon=True) for target in targets]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        if local:
            for _ in threads:
                local.messages.put(None)
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in threads:
            thread.join(max(0.0, deadline - time.monotonic()))


def _sweep_until(runtime: Runtime, stopping: threading.Event) -> None:
    while not stopping.wait(runtime.settings.sweep_seconds):
        _survive(partial(sweep, runtime))


def _work_until(
    runtime: Runtime, worker: Worker, local: LocalDispatcher, stopping: threading.Event
) -> None:
    while (job_id := local.messages.get()) and not stopping.is_set():
        _survive(partial(run_job, runtime, worker, job_id))


def _survive(step: Callable[[], None]) -> None:
    try:
        step()
    except Exception:
        logger.exception("Background work failed; the next sweep tries again")
