"""Waking a worker: a thread of this process, or a Celery worker over Redis."""

import logging
from collections.abc import Sequence
from queue import SimpleQueue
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
        """Never raises: a message that is lost is sent again by the sweeper."""

    def is_reachable(self) -> bool: ...

    def close(self) -> None: ...


class LocalDispatcher:
    """Hands job ids to the embedded runner's threads."""

    def __init__(self) -> None:
        self.messages: SimpleQueue[str | None] = SimpleQueue()

    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        for job_id in job_ids:
            self.messages.put(job_id)

    def is_reachable(self) -> bool:
        return True

    def close(self) -> None:
        """There is no connection to release."""


def broker_options(url: str) -> dict[str, Any]:
    """The Celery settings that senders and workers share."""
    return {
        "broker_url": url,
        "broker_connection_timeout": 2,
        "broker_transport_options": {
            "socket_timeout": 5,
            "socket_connect_timeout": 2,
            "max_retries": 0,
        },
        "task_ignore_result": True,
        "task_publish_retry": False,
        "task_default_queue": DAILY,
    }


class BrokerDispatcher:
    """Sends the task by name, so that the application need not import the workers."""

    def __init__(self, url: str) -> None:
        from celery import Celery

        self._celery = Celery(set_as_current=False, changes=broker_options(url))

    def wake(self, queue: str, job_ids: Sequence[str]) -> None:
        try:
            for job_id in job_ids:
                self._celery.send_task(RUN_TASK, args=[job_id], queue=queue)
        except Exception as error:
            logger.warning("The broker is unreachable (%s); jobs stay queued", type(error).__name__)

    def is_reachable(self) -> bool:
        try:
            with self._celery.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except Exception:
            return False
        return True

    def close(self) -> None:
        self._celery.close()
