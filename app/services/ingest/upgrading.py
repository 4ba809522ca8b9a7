"""Reading again what an earlier release stored, and publishing it as a new data version.

An upgrade needs no place in the ticker's lane. No job changes an outdated ticker without upgrading
it first, so an upgrade can only be overtaken by another, or by a deletion, and then it gives way.
"""

from dataclasses import replace

from app.jobs.context import Handler, JobContext, Outcome, Parts
from app.jobs.queueing import Work, new_job
from app.jobs.sweeping import wake_successors
from app.runtime import Runtime
from app.runtime.dispatch import RESEARCH
from app.services.ingest.rebuilding import read_again
from app.services.ingest.revision import prepare_revision
from app.services.tickers.outdated import OutdatedError
from app.services.tickers.stored import StoredTicker
from app.store import jobs, measures, releases, tickers, uploads
from app.store.segments import StagedSegments
from volcast import __version__
from volcast.notices import Notice
from volcast.tickers.loading import with_warning

# Few jobs wait at a time, and each one that ends adds the next, so no queue is ever filled.
_QUEUED_AT_ONCE = 4


def schedule_upgrades(runtime: Runtime) -> None:
    with runtime.database.lookup() as connection:
        if not releases.awaiting_upgrade(connection, _QUEUED_AT_ONCE):
            return
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        if symbols := releases.awaiting_upgrade(connection, _QUEUED_AT_ONCE):
            works = (Work(releases.UPGRADE, RESEARCH, {"tickers": [s]}, lane=s) for s in symbols)
            jobs.add(connection, list(map(new_job, works)), dispatched_at=None)
    wake_successors(runtime)


def run_upgrade(context: JobContext) -> Outcome:
    symbols = context.job.parameters["tickers"]
    warnings = [notice for symbol in symbols for notice in upgrade(context, symbol)]
    schedule_upgrades(context.runtime)
    return Outcome({"tickers": symbols, "warnings": warnings})


def upgrading_first(handler: Handler) -> Handler:
    def run(context: JobContext) -> Outcome | Parts:
        while True:
            try:
                return handler(context)
            except OutdatedError as error:
                for symbol in error.symbols:
                    upgrade(context, symbol)

    return run


def upgrade(context: JobContext, symbol: str) -> list[Notice]:
    """In a transaction of its own, unless the ticker is current. Gives what could not be read."""
    with context.lookup() as connection:
        before = tickers.get(connection, symbol)
    if before is None or not releases.is_outdated(before.software_version):
        return []
    unread: dict[str, Notice] = {}
    with context.runtime.archive.scratch() as scratch:
        files = StagedSegments(context.runtime.archive, scratch)
        data = StoredTicker.in_job(context, replace(before, software_version=__version__), files)
        with data.connect() as connection:
            reports = {
                u.id: u.report or {} for u in uploads.in_force(connection, data.changes.in_force)
            }
        changes = read_again(context, data, files, data.changes.in_force, unread=unread)
        revision = prepare_revision(data, changes)
        files.commit(changes.file_keys())
    # A report is the record of what the user was told then.
    reports |= {key: with_warning(reports[key], notice) for key, notice in unread.items()}
    kept = [
        replace(s, upload=replace(s.upload, report=reports[s.upload.id])) for s in changes.uploads
    ]
    with context.transaction() as connection:
        if tickers.lock_version(connection, before.id) == before.data_version:
            # Their keys name options relative to defaults, which may have changed.
            measures.remove_sets(connection, before.id)
            replace(revision, uploads=kept).save(connection)
    return list(unread.values())
