"""Whether each part of the deployment can be used."""

from collections.abc import Callable
from contextlib import suppress

from app.services.runtime import Runtime
from app.store import schema


def check_parts(runtime: Runtime) -> dict[str, bool]:
    checks: dict[str, Callable[[], bool | None]] = {
        "database": lambda: schema.is_current(runtime.database),
        "broker": runtime.dispatcher.is_reachable,
        "storage": runtime.archive.probe,
    }
    parts = dict.fromkeys(checks, False)
    for name, check in checks.items():
        with suppress(Exception):
            parts[name] = check() is not False
    return parts
