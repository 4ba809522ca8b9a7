"""The one place that tells a part of the deployment that is down from work that is at fault.

Redis has no entry: no request or job waits for it, so its errors end in the dispatcher.
"""

import errno
import logging
import sqlite3
from collections.abc import Callable

import psycopg
from sqlalchemy import exc

from volcast.errors import UnavailableError

logger = logging.getLogger(__name__)

_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SQLITE_OUTAGES = ("BUSY", "LOCKED", "NOMEM", "READONLY", "IOERR", "FULL", "CANTOPEN", "PROTOCOL")
# Lost connections, a standby or a stalled transaction, deadlocks, lack of room, shutdowns and I/O.
_POSTGRES_OUTAGES = ("08", "25006", "25P03", "40", "53", "57", "58")


def as_outage(error: BaseException) -> UnavailableError | None:
    """The error in a user's terms, if the same work may succeed later."""
    if isinstance(error, UnavailableError):
        return error
    if isinstance(error, OSError) and error.errno in _OUT_OF_SPACE:
        return UnavailableError("storage_full", "The disk is full. Free some space and try again.")
    # Arrow gives an object store's errors no number, and those of a damaged file none either.
    if isinstance(error, OSError) and "AWS Error" in str(error):
        return UnavailableError(
            "storage_unavailable", "The archive's storage is down or refuses. Try again."
        )
    if isinstance(getattr(error, "orig", error), psycopg.errors.QueryCanceled):
        return UnavailableError(
            "statement_timed_out",
            "The database gave up a statement, as it does after VOLCAST_STATEMENT_SECONDS. Ask for "
            "less at a time, or see what holds its locks.",
        )
    if _is_database_down(error):
        return UnavailableError(
            "database_unavailable", "The database is down, full or overloaded. Try again shortly."
        )
    return None


def _is_database_down(error: BaseException) -> bool:
    """Or full or busy, as against refusing the statement itself."""
    if isinstance(error, exc.DBAPIError):
        return error.connection_invalidated or bool(error.orig and _is_database_down(error.orig))
    if isinstance(error, sqlite3.Error):
        name = getattr(error, "sqlite_errorname", "")
        return name.removeprefix("SQLITE_").startswith(_SQLITE_OUTAGES)
    if isinstance(error, psycopg.Error):
        if error.sqlstate is None:
            return isinstance(error, psycopg.OperationalError)
        return error.sqlstate.startswith(_POSTGRES_OUTAGES)
    return isinstance(error, exc.TimeoutError)


def survive(step: Callable[[], object]) -> None:
    """For background work, which is tried again later."""
    try:
        step()
    except Exception as error:
        if outage := as_outage(error):
            logger.warning("Background work waits: %s", outage.detail, extra={"code": outage.code})
        else:
            logger.exception("Background work failed, and will be tried again")
