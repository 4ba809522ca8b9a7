"""Clearing old jobs, and archive files that no row names."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from itertools import compress, islice

import numpy as np

from app.runtime import Runtime, ownership
from app.services.research.studies import remove_study
from app.store import holds, jobs, references, schema, studies
from app.store.archive import ASIDE
from volcast import instants

logger = logging.getLogger(__name__)

_GRACE = timedelta(hours=1)
_JOBS_A_TRANSACTION = 2000
_KEYS_A_BATCH = 10_000


def clean_if_due(runtime: Runtime) -> None:
    """Once a period, however many processes ask and however often they restart."""
    now, period = instants.now(), timedelta(seconds=runtime.settings.clean_seconds)
    with runtime.database.write() as connection:
        schema.require_current(connection)
        holds.put(connection, holds.SCHEDULER, holds.SCHEDULER, now, now)
        due = holds.take(connection, holds.CLEANING, now, now + period)
    if due:
        cleared = {"jobs": clear_old_jobs(runtime), "files": clear_orphans(runtime)}
        logger.info("Cleaned", extra=cleared)


def clear_old_jobs(runtime: Runtime) -> int:
    database = runtime.database
    with database.lookup() as connection:
        abandoned = studies.abandoned(connection)
    for table, study_id in abandoned:
        remove_study(database, database.write, table, study_id)
    before, total = instants.now() - timedelta(days=runtime.settings.keep_jobs_days), 0
    while True:
        with runtime.database.write() as connection:
            jobs.lock_queue(connection)
            total += (cleared := jobs.clear_old(connection, before, _JOBS_A_TRANSACTION))
        if cleared < _JOBS_A_TRANSACTION:
            return total


def clear_orphans(runtime: Runtime, grace: timedelta = _GRACE) -> int:
    """Set aside the files that no row names now, and none named at an earlier pass, and count them.

    A file is stored before the row that names it, so one pass proves nothing. The earlier pass must
    also have come ``grace`` before every running job began: no such job can have made the file.
    What has lain aside for days is deleted, and what a row names after all is brought back.
    """
    archive, is_shared = runtime.archive, bool(ownership.sign(runtime))
    unnamed = set() if is_shared else set(_seemingly_unnamed(runtime))
    aside, now = set(archive.stored_keys(ASIDE)), instants.now()
    with runtime.database.patiently() as connection:
        # A later schema may name files in tables that this version does not know.
        schema.require_current(connection)
        backing_up = holds.is_held(connection, holds.BACKUP, now)
        cutoff = min(now, jobs.earliest_start(connection) or now) - grace
        doubted = unnamed | aside
        named = doubted.intersection(references.named_keys(connection) if doubted else ())
    for key in aside & named:
        archive.move(ASIDE + key, key)
    unnamed, aside = unnamed - named, set() if is_shared else {ASIDE + k for k in aside - named}
    with runtime.database.write() as connection:
        since = references.note_orphans(connection, unnamed | aside, now)
    if backing_up:
        return 0
    for key in aside:
        if since[key] < now - timedelta(days=runtime.settings.keep_files_days):
            archive.discard(key)
    doomed = [key for key in unnamed if since[key] < cutoff]
    for key in doomed:
        archive.move(key, ASIDE + key)
    return len(doomed)


def _seemingly_unnamed(runtime: Runtime) -> Iterator[str]:
    """Millions of names are compared as hashes; a collision only spares a file."""
    with runtime.database.patiently() as connection:
        named = np.fromiter(map(hash, references.named_keys(connection)), np.int64)
    named = np.sort(np.append(named, np.iinfo(np.int64).max))
    stored = runtime.archive.stored_keys()
    while keys := list(islice(stored, _KEYS_A_BATCH)):
        hashes = np.fromiter(map(hash, keys), np.int64)
        yield from compress(keys, named[np.searchsorted(named, hashes)] != hashes)
