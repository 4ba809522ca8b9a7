"""Errors as stored with a job or a refused forecast, and back."""

import errno
from collections.abc import Mapping
from typing import Any

from sqlalchemy import exc

from app.errors import ConflictError, InputError, NotFoundError, UnavailableError, VolcastError

_CATEGORIES: dict[str, type[VolcastError]] = {
    "input": InputError,
    "not_found": NotFoundError,
    "conflict": ConflictError,
    "unavailable": UnavailableError,
    "internal": VolcastError,
}


def to_record(error: VolcastError) -> dict[str, Any]:
    category = next(name for name, kind in _CATEGORIES.items() if isinstance(error, kind))
    return {"category": category, "code": error.code, "detail": error.detail, **error.extra}


def from_record(record: Mapping[str, Any]) -> VolcastError:
    members = dict(record)
    return _CATEGORIES[members.pop("category")](**members)


def as_outage(error: BaseException) -> UnavailableError | None:
    """The error in a user's terms, if a part of the deployment caused it and not the request."""
    if isinstance(error, UnavailableError):
        return error
    out_of_space = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
    if out_of_space:
        return UnavailableError("storage_full", "The disk is full. Free some space and try again.")
    lost = isinstance(error, exc.DBAPIError) and error.connection_invalidated
    if lost or isinstance(error, exc.OperationalError | exc.TimeoutError):
        return UnavailableError(
            "database_unavailable", "The database is down, full or overloaded. Try again shortly."
        )
    return None
