"""Waking a worker: a thread of this process, or a Celery worker over Redis."""

import logging
import threading
from collections import Counter, OrderedDict
from collections.abc import Sequence
from typing import Any, Protocol

logger = logging.getLogger(__name__)

RUN_TASK = "volcast.run_job"

DAILY = "daily"
"""Uploads and changes of settings: all that the daily forecast waits for."""
REQUESTS = "requests"
"""Measures and forecasts that a caller is waiting for."""
RESEARCH = "research"
"""Fits and evaluations."""
QUEUES = (DAILY, REQUESTS, RESEARCH)


class Dispatcher(Protocol):
    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        """Never raises or waits: a message that is lost is sent again by the sweeper."""

    def backlog(self) -> dict[str, int]:
        """The messages that no worker has taken, for each queue of which that is known."""

    def probe(self) -> None:
        """Raises if a message could not be sent."""

    def close(self) -> None: ...


class _Outbox:
    """Job ids in their order of arrival, each at most once."""

    def __init__(self) -> None:
        self._queues: OrderedDict[str, str] = OrderedDict()
        self._changed = threading.Condition()
        self._is_closed = False

    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        with self._changed:
            self._queues.update(dict.fromkeys(job_ids, queue))
            self._changed.notify(len(job_ids))

    def take(self) -> tuple[str, str] | None:
        """The next id and its queue, once there is one; nothing if it is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._queues or self._is_closed)
            return self._queues.popitem(last=False) if self._queues else None

    def clear(self) -> list[str]:
        with self._changed:
            dropped, self._queues = self._queues, OrderedDict()
        return list(dropped)

    def backlog(self) -> dict[str, int]:
        with self._changed:
            counts = Counter(self._queues.values())
        return {queue: counts[queue] for queue in QUEUES}

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()


class LocalDispatcher(_Outbox):
    """Hands job ids to the embedded runner's threads."""

    def probe(self) -> None:
        """There is nothing that could be down."""


def broker_options(url: str, timeout: float) -> dict[str, Any]:
    """The Celery settings that senders and workers share."""
    return {
        "broker_url": url,
        "broker_connection_timeout": timeout,
        "broker_transport_options": {
            "socket_timeout": timeout,
            "socket_connect_timeout": timeout,
            "max_retries": 0,
        },
        "task_ignore_result": True,
        "task_publish_retry": False,
        "task_default_queue": DAILY,
    }


class BrokerDispatcher:
    """Sends from a thread of its own, so that a silent broker delays no caller.

    The task goes by name, so that the application need not import the workers.
    """

    def __init__(self, url: str, timeout: float) -> None:
        from celery import Celery

        self._celery = Celery(set_as_current=False, changes=broker_options(url, timeout))
        self._timeout = timeout
        self._outbox = _Outbox()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()

    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        self._outbox.wake(queue, job_ids)

    def backlog(self) -> dict[str, int]:
        try:
            return self._count()
        except Exception as error:
            _warn(error)
            return {}

    def probe(self) -> None:
        self._count()

    def close(self) -> None:
        self._outbox.close()
        self._sender.join(self._timeout)
        self._celery.close()

    def _count(self) -> dict[str, int]:
        with self._celery.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            declare = connection.default_channel.queue_declare
            unsent = self._outbox.backlog()
            return {queue: unsent[queue] + declare(queue).message_count for queue in QUEUES}

    def _send(self) -> None:
        while message := self._outbox.take():
            job_id, queue = message
            try:
                self._celery.send_task(RUN_TASK, args=[job_id], queue=queue)
            except Exception as error:
                self._outbox.clear()
                _warn(error)


def _warn(error: Exception) -> None:
    logger.warning("The broker is unreachable (%s); jobs stay queued", type(error).__name__)
