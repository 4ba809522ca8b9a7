"""More cores for the embedded runner: child processes that take a share of a job's parts.

A part is mostly Python, so threads that run parts together are slower than one alone. The server
runs one at a time, and starts children while many wait. A child that dies loses only its lease.
"""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue

from app.jobs.execution import Worker, run_job
from app.logs import configure_logging
from app.runtime import Runtime
from app.runtime.dispatch import DAILY, LocalDispatcher
from app.runtime.memory import calm_collector
from app.runtime.outages import survive
from app.services.handlers import HANDLERS
from app.store import jobs
from volcast import __version__

logger = logging.getLogger(__name__)

# A child takes about as long to start as this many parts take to run.
_PARTS_A_CHILD = 4
# After this a part runs in its own thread, so that a long or stuck one holds up no other.
_PATIENCE_SECONDS = 5
_IDLE_SECONDS = 600


class Places:
    """Where the runner's threads run their jobs."""

    def __init__(self, runtime: Runtime, worker: Worker) -> None:
        self._runtime, self._worker = runtime, worker
        self._free: SimpleQueue[Callable[[str], None]] = SimpleQueue()
        self._free.put(self._here)
        self._children: set[subprocess.Popen[bytes]] = set()
        self._most_children = min(worker.size, os.cpu_count() or 1) - 1
        self._changing = threading.Lock()

    def run(self, job_id: str) -> None:
        with self._runtime.database.lookup() as connection:
            job = jobs.get(connection, job_id, brief=True)
        if job and job.parent_id and job.state == "queued":
            self._grow()
            with suppress(Empty, EOFError, OSError):  # a child that has ended is not put back
                place = self._free.get(timeout=_PATIENCE_SECONDS)
                place(job_id)
                self._free.put(place)
                return
        self._here(job_id)

    def close(self) -> None:
        with self._changing:
            self._most_children, children = 0, list(self._children)
        for child in children:
            child.kill()
            child.wait()

    def _here(self, job_id: str) -> None:
        survive(partial(run_job, self._runtime, self._worker, job_id))

    def _grow(self) -> None:
        wanted = self._runtime.dispatcher.backlog()[DAILY] // _PARTS_A_CHILD
        with self._changing:
            if len(self._children) < min(wanted, self._most_children):
                ours, theirs = Pipe()
                with theirs, suppress(OSError):  # with no room for a child, the server does it all
                    self._children.add(child := _start_child(theirs))
                    threading.Thread(target=self._keep, args=[child, ours], daemon=True).start()

    def _keep(self, child: subprocess.Popen[bytes], pipe: Connection) -> None:
        """One that cannot start stays on the count, so that it is not tried again and again."""
        version = None
        with suppress(EOFError, OSError):
            pipe.send((self._runtime.settings, replace(self._worker, handlers={})))
            version = pipe.recv()
        if version != __version__:  # the package may have been replaced under the server
            child.kill()
            child.wait()
            if self._most_children:
                logger.warning("A child process did not start, so the server runs its share")
            return
        self._free.put(partial(self._hand_over, pipe))
        child.wait()
        with self._changing:
            self._children.discard(child)

    def _hand_over(self, pipe: Connection, job_id: str) -> None:
        pipe.send(job_id)
        while woken := pipe.recv():
            self._runtime.dispatcher.wake(*woken)


class _ToServer(LocalDispatcher):
    """What a child's job sets free is the server's to run."""

    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe

    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        with suppress(OSError):
            self._pipe.send((queue, job_ids))


def _start_child(pipe: Connection) -> subprocess.Popen[bytes]:
    """Not by `multiprocessing`, which would run the host program's main module again."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(pipe.fileno())],
        stdin=subprocess.DEVNULL,
        pass_fds=[pipe.fileno()],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def _work_as_child(pipe: Connection) -> None:
    """Until the server is gone, or has had nothing for it for a while."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)  # the server gives its jobs time to finish
    settings, worker = pipe.recv()
    configure_logging(settings)
    calm_collector()
    worker = replace(worker, handlers=HANDLERS)
    with closing(replace(Runtime.open(settings), dispatcher=_ToServer(pipe))) as runtime:
        pipe.send(__version__)
        while pipe.poll(_IDLE_SECONDS):
            survive(partial(run_job, runtime, worker, pipe.recv()))
            pipe.send(None)


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):
        _work_as_child(Connection(int(sys.argv[1])))
