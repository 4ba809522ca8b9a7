"""Celery's pool of processes, mended so that it outlives a death during a broker's outage."""

from typing import Any

from celery.concurrency import asynpool, prefork


class Processes(asynpool.AsynPool):  # type: ignore[misc]
    def _untrack_child_process(self, proc: Any, hub: Any) -> None:
        """A process may be seen to die before it can be reaped, and so stay in the pool a while.

        Celery leaves it a descriptor of None, which ends the worker if it reconnects meanwhile.
        Without the attribute, a new descriptor is made.
        """
        super()._untrack_child_process(proc, hub)
        vars(proc).pop("_sentinel_poll", None)


class Pool(prefork.TaskPool):  # type: ignore[misc]
    Pool = Processes
