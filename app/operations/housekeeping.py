"""Clearing old jobs, and archive files that no row names."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from itertools import compress, islice

import numpy as np

from app.runtime import Runtime
from app.store import holds, jobs, references
from volcast import instants

logger = logging.getLogger(__name__)

_GRACE = timedelta(hours=1)
_JOBS_A_TRANSACTION = 2000
_KEYS_A_BATCH = 10_000


def clean_if_due(runtime: Runtime) -> None:
    """Once a period, however many processes ask and however often they restart."""
    now, period = instants.now(), timedelta(seconds=runtime.settings.clean_seconds)
    with runtime.database.write() as connection:
        holds.put(connection, holds.SCHEDULER, holds.SCHEDULER, now, now)
        due = holds.take(connection, holds.CLEANING, now, now + period)
    if due:
        cleared = {"jobs": clear_old_jobs(runtime), "files": clear_orphans(runtime)}
        logger.info("Cleaned", extra=cleared)


def clear_old_jobs(runtime: Runtime) -> int:
    before, total = instants.now() - timedelta(days=runtime.settings.keep_jobs_days), 0
    while True:
        with runtime.database.write() as connection:
            jobs.lock_queue(connection)
            total += (cleared := jobs.clear_old(connection, before, _JOBS_A_TRANSACTION))
        if cleared < _JOBS_A_TRANSACTION:
            return total


def clear_orphans(runtime: Runtime, grace: timedelta = _GRACE) -> int:
    """Delete the files that no row names now, and none named at an earlier pass.

    A file is stored before the row that names it, so one pass proves nothing. The earlier pass must
    also have come ``grace`` before every running job began: no such job can have made the file.
    """
    if not _is_sole_owner(runtime):
        return 0
    unnamed = set(_seemingly_unnamed(runtime))
    now = instants.now()
    with runtime.database.patiently() as connection:
        backing_up = holds.is_held(connection, holds.BACKUP, now)
        cutoff = min(now, jobs.earliest_start(connection) or now) - grace
        unnamed.difference_update(references.named_keys(connection) if unnamed else ())
    with runtime.database.write() as connection:
        since = references.note_orphans(connection, unnamed, now)
    doomed = [] if backing_up else [key for key in unnamed if since[key] < cutoff]
    for key in doomed:
        runtime.archive.discard(key)
    return len(doomed)


def _is_sole_owner(runtime: Runtime) -> bool:
    """To a database that is pointed at another's archive, every file looks like an orphan."""
    with runtime.database.write() as connection:
        own = holds.identity(connection, instants.now())
    if others := runtime.archive.sign(own) - {own}:
        logger.warning(
            "No files are cleared, because another database has used this archive. If that one is "
            "gone for good, delete owners/%s from the archive.",
            min(others),
        )
    return not others


def _seemingly_unnamed(runtime: Runtime) -> Iterator[str]:
    """Millions of names are compared as hashes; a collision only spares a file."""
    with runtime.database.patiently() as connection:
        named = np.fromiter(map(hash, references.named_keys(connection)), np.int64)
    named = np.sort(np.append(named, np.iinfo(np.int64).max))
    stored = runtime.archive.stored_keys()
    while keys := list(islice(stored, _KEYS_A_BATCH)):
        hashes = np.fromiter(map(hash, keys), np.int64)
        yield from compress(keys, named[np.searchsorted(named, hashes)] != hashes)
