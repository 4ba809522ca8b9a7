"""Errors as stored with a job or a refused forecast, and back."""

import errno
from collections.abc import Mapping
from typing import Any

from app.store import database
from volcast.errors import ConflictError, InputError, NotFoundError, UnavailableError, VolcastError

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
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
    if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:
        return UnavailableError("storage_full", "The disk is full. Free some space and try again.")
    if database.is_outage(error):
        return UnavailableError(
            "database_unavailable", "The database is down, full or overloaded. Try again shortly."
        )
    return None
