"""Whether each part of the deployment can be used."""

import logging
import threading
import time
from collections.abc import Callable

from app.runtime import Runtime
from app.store import schema

logger = logging.getLogger(__name__)

_FRESH_SECONDS = 0.5


class Health:
    """Anybody may ask, and a check writes a file, so callers share a recent answer."""

    def __init__(self, runtime: Runtime) -> None:
        self._checks: dict[str, Callable[[], bool | None]] = {
            "database": lambda: schema.is_current(runtime.database),
            "broker": runtime.dispatcher.is_reachable,
            "storage": runtime.archive.probe,
        }
        self._lock = threading.Lock()
        self._parts: dict[str, bool] = {}
        self._checked_at = float("-inf")

    def parts(self) -> dict[str, bool]:
        with self._lock:
            if time.monotonic() - self._checked_at > _FRESH_SECONDS:
                self._parts = {name: self._passes(name) for name in self._checks}
                self._checked_at = time.monotonic()
            return self._parts

    def _passes(self, name: str) -> bool:
        try:
            return self._checks[name]() is not False
        except Exception as error:
            if self._parts.get(name, True):
                logger.warning("Cannot use the %s: %s", name, error.__cause__ or error)
            return False
