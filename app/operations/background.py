"""The threads beside a server or a scheduler: sweeping, housekeeping and the embedded runner."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from uuid import uuid4

from app.jobs.execution import Worker
from app.jobs.sweeping import sweep
from app.operations.housekeeping import clean_if_due
from app.operations.sharing import Places
from app.operations.watching import CheckParameters, Watcher
from app.runtime import Runtime, ownership
from app.runtime.dispatch import LocalDispatcher
from app.runtime.outages import survive
from app.services.handlers import HANDLERS
from app.services.ingest import events
from app.services.ingest.upgrading import schedule_upgrades
from app.store import jobs, locks

Step = Callable[[], object]

_CHECK_SECONDS = 60
_LONGEST_SCAN_PAUSE = 5


@contextmanager
def background_work(runtime: Runtime, check: CheckParameters) -> Iterator[None]:
    """A server sweeps. With no broker it is also the worker and the scheduler."""
    runtime.archive.clear_dead_scratch()
    with ExitStack() as stack:
        if isinstance(runtime.dispatcher, LocalDispatcher):
            stack.enter_context(_running_jobs(runtime, runtime.dispatcher))
            stack.enter_context(housekeeping(runtime, check))
        else:
            stack.enter_context(_sweeping(runtime))
        yield


@contextmanager
def housekeeping(runtime: Runtime, check: CheckParameters) -> Iterator[None]:
    """Sweep, watch the folder and clean. All are safe in any number of processes."""
    settings = runtime.settings
    pause = min(_CHECK_SECONDS, settings.clean_seconds)
    with ExitStack() as stack:
        stack.enter_context(_sweeping(runtime))
        stack.enter_context(_every(pause, runtime.archive.clear_dead_scratch))
        stack.enter_context(_every(pause, partial(clean_if_due, runtime)))
        stack.enter_context(_every(pause, partial(events.catch_up, runtime)))
        if settings.watch_dir:
            pause = min(_LONGEST_SCAN_PAUSE, settings.watch_settle_seconds / 2)
            stack.enter_context(_every(pause, Watcher(runtime, settings.watch_dir, check).scan))
        yield


def _sweeping(runtime: Runtime) -> AbstractContextManager[None]:
    """It signs the archive first, so that no file of this database lies there unclaimed."""
    survive(partial(ownership.sign, runtime))
    survive(partial(schedule_upgrades, runtime))

    def step() -> None:
        sweep(runtime)
        schedule_upgrades(runtime)

    return _every(runtime.settings.sweep_seconds, step)


@contextmanager
def _running_jobs(runtime: Runtime, local: LocalDispatcher) -> Iterator[None]:
    """At the end, running jobs get time to finish; those that do not are queued again."""
    worker = Worker(f"embedded-{uuid4().hex[:8]}", runtime.settings.concurrency, HANDLERS)
    places, stopping = Places(runtime, worker), threading.Event()

    def work() -> None:
        while (message := local.take()) and not stopping.is_set():
            survive(partial(places.run, message[0]))

    def hand_back() -> None:
        with runtime.database.write() as connection:
            jobs.hand_back(connection, worker.name)

    with locks.joined(runtime.settings.data_dir / "runners.lock") as alone:
        # If no other runner can be alive, the leases of the last one need not run out first.
        afresh = alone and runtime.settings.database_url is None
        survive(partial(sweep, runtime, afresh=afresh))
        threads = [_started(work) for _ in range(worker.size)]
        try:
            yield
        finally:
            stopping.set()
            local.close()
            _join(threads, runtime.settings.shutdown_seconds)
            places.close()
            survive(hand_back)


@contextmanager
def _every(seconds: float, step: Step) -> Iterator[None]:
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.wait(seconds):
            survive(step)

    thread = _started(repeat)
    try:
        yield
    finally:
        stopping.set()
        # Each step may be cut off at any point, so none is worth a long wait.
        thread.join(1)


def _started(target: Step) -> threading.Thread:
    thread = threading.Thread(target=target, daemon=True)
    thread.start()
    return thread


def _join(threads: Sequence[threading.Thread], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for thread in threads:
        thread.join(max(0.0, deadline - time.monotonic()))
