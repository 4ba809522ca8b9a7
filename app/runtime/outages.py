"""Telling a part of the deployment that is down from a request that is at fault."""

import errno

from app.store import database
from volcast.errors import UnavailableError

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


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
