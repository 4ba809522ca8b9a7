"""Whether each part of the deployment can be used."""

import logging
import threading
import time
from collections.abc import Callable

from app.runtime import Runtime

logger = logging.getLogger(__name__)

_FRESH_SECONDS = 0.5


class Health:
    """Anybody may ask, and a check writes a file, so callers share a recent answer.

    The parts are checked side by side, and one that has not answered in time is down.
    """

    def __init__(self, runtime: Runtime) -> None:
        checks = {
            "database": runtime.require_schema,
            "broker": runtime.dispatcher.probe,
            "storage": runtime.archive.probe,
        }
        self._parts = [_Part(name, check) for name, check in checks.items()]
        self._timeout = runtime.settings.timeout_seconds

    def parts(self) -> dict[str, bool]:
        for part in self._parts:
            part.start_if_due()
        return {part.name: part.is_up(self._timeout) for part in self._parts}


class _Part:
    def __init__(self, name: str, check: Callable[[], None]) -> None:
        self.name, self._check = name, check
        self._lock, self._answered = threading.Lock(), threading.Event()
        self._answered.set()
        self._passed = True
        self._asked_at = self._answered_at = float("-inf")

    def start_if_due(self) -> None:
        with self._lock:
            if self._answered.is_set() and time.monotonic() - self._answered_at > _FRESH_SECONDS:
                self._answered.clear()
                self._asked_at = time.monotonic()
                threading.Thread(target=self._run, daemon=True).start()

    def is_up(self, timeout: float) -> bool:
        left = self._asked_at + timeout - time.monotonic()
        return self._answered.wait(max(left, 0)) and self._passed

    def _run(self) -> None:
        try:
            self._check()
            self._passed = True
        except Exception as error:
            if self._passed:
                logger.warning("Cannot use the %s: %s", self.name, error.__cause__ or error)
            self._passed = False
        self._answered_at = time.monotonic()
        self._answered.set()
