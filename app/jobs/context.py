"""A running job's hold on its lease."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from pathlib import Path

from sqlalchemy import Connection

from app.runtime import Runtime
from app.store import jobs, schema, totals
from app.store.jobs import Job
from volcast import instants
from volcast.errors import UnavailableError, to_record

logger = logging.getLogger(__name__)


_PROGRESS_SECONDS = 0.5


class LeaseLostError(Exception):
    """The job was cancelled or given to another worker; this run must leave no trace."""


@dataclass(frozen=True)
class Outcome:
    """A job's result, and the writes that commit together with its success."""

    result: object
    save: Callable[[Connection], object] | None = None


@dataclass(frozen=True)
class Parts:
    """In place of an outcome: these run side by side in the job's place, and then it runs again."""

    jobs: Sequence[Job]


class JobContext:
    """What a job's handler works with."""

    def __init__(self, runtime: Runtime, job: Job) -> None:
        self.runtime = runtime
        self.job = job
        self.resources = ExitStack()
        self._started = time.monotonic()
        self._progress = job.progress
        self._lost = False
        self._connection: Connection | None = None

    @cached_property
    def scratch(self) -> Path:
        """Made on first use, so that a full disk is met, like any outage, within the handler."""
        return self.resources.enter_context(self.runtime.archive.scratch())

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def progress(self, share: float) -> None:
        """Report progress from 0 to 1."""
        self.check_lease()
        self._progress = max(self._progress, min(float(share), 0.99))

    def check_lease(self) -> None:
        """This is where a cancelled job stops."""
        if self._lost:
            raise LeaseLostError

    def lookup(self) -> AbstractContextManager[Connection]:
        """As `Database.lookup`."""
        return nullcontext(self._connection) if self._connection else self.runtime.database.lookup()

    @contextmanager
    def one_connection(self) -> Iterator[None]:
        """For a stretch of many lookups, each of which would cost more to open than to run."""
        with self.runtime.database.lookup() as self._connection:
            try:
                yield
            finally:
                self._connection = None

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """A write that commits only if this run still holds the lease."""
        with self.runtime.database.write() as connection:
            self._renew(connection)
            yield connection
            # A long write must not leave a lease that ran out while its row was locked.
            self._renew(connection)

    def finish(
        self, state: str, save: Callable[[Connection], object] | None = None, **values: object
    ) -> None:
        """Commit the job's last writes together with its new state."""
        with self.runtime.database.write() as connection:
            self._renew(connection)
            if save:
                save(connection)
            jobs.update_held(connection, self.job, state=state, lease=None, **values)
            outcome = "put_back" if state == "queued" else state
            totals.add(connection, self.job.kind, outcome, seconds=self.seconds)

    def hand_over(self, parts: Parts) -> None:
        """The job then waits in the queue, and keeps its lane."""
        with self.runtime.database.write() as connection:
            jobs.lock_queue(connection)
            self._renew(connection)
            jobs.hand_over(connection, self.job, parts.jobs, instants.now())
        self.runtime.dispatcher.wake(self.job.queue, [part.id for part in parts.jobs])

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        """Keep the lease, and publish progress, for as long as the block runs."""
        done = threading.Event()
        with_job_id = contextvars.copy_context().run
        threading.Thread(target=with_job_id, args=[self._beat, done], daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def _beat(self, done: threading.Event) -> None:
        period = self.runtime.settings.lease_seconds / 4
        published, renewed = self.job.progress, time.monotonic()
        while not done.wait(min(period, _PROGRESS_SECONDS)):
            if self._progress == published and time.monotonic() - renewed < period:
                continue
            try:
                if self.seconds > self.runtime.settings.job_seconds:
                    self._give_up()
                published, renewed = self._progress, time.monotonic()
                with self.runtime.database.write() as connection:
                    self._renew(connection)
            except LeaseLostError:
                self._lost = True
                return
            except Exception as error:
                logger.warning("Could not renew the lease: %s", type(error).__name__)

    def _give_up(self) -> None:
        """Fail the job from outside its handler, which may be stuck, and so free its lane."""
        error = UnavailableError(
            "job_timed_out",
            f"The job ran for over {self.runtime.settings.job_seconds:g} seconds "
            "(VOLCAST_JOB_SECONDS). Ask for less at a time, or raise the limit and try again.",
        )
        self.finish("failed", error=to_record(error), finished_at=instants.now())
        logger.warning("Job timed out")
        raise LeaseLostError

    def _renew(self, connection: Connection) -> None:
        schema.require_current(connection)
        until = instants.now() + timedelta(seconds=self.runtime.settings.lease_seconds)
        if not jobs.update_held(
            connection, self.job, lease_expires_at=until, progress=self._progress
        ):
            raise LeaseLostError


Handler = Callable[[JobContext], Outcome | Parts]
