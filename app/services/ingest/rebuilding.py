"""Recomputing a ticker's sessions from the archive."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from app.jobs.context import JobContext, LeaseLostError
from app.runtime import outages
from app.services.ingest.assembling import Assembler
from app.services.ingest.staging import open_upload, restage, stage
from app.services.tickers.changes import Changes, StagedUpload
from app.services.tickers.stored import StoredTicker
from app.store import uploads
from app.store.segments import StagedSegments
from app.store.uploads import InForce, Upload
from volcast.errors import InputError
from volcast.market.source import Source
from volcast.notices import Notice
from volcast.progress import portion, step_of

logger = logging.getLogger(__name__)


def rebuild_sessions(
    context: JobContext,
    data: StoredTicker,
    files: StagedSegments,
    in_force: InForce,
    days: Iterable[date] | None = None,
) -> Changes:
    """Merge and clean the given sessions, or all, from the pieces of the uploads in force."""
    assembler, progress = Assembler(data, in_force, files), portion(context.progress, 0, 0.7)
    if days is None:
        assembler.rebuild_the_rest(progress)
    else:
        assembler.rebuild(days, progress)
    return with_series_changes(data, assembler.close(), date.min)


def with_series_changes(data: StoredTicker, changes: Changes, start: date) -> Changes:
    before, after = data.series(start), data.changed(changes).series(start)
    differences = (before.get(n, {}).items() ^ after.get(n, {}).items() for n in {*before, *after})
    return changes.reaching(*(min(changed)[0] for changed in differences if changed))


def calendar_has_grown(data: StoredTicker) -> bool:
    """Whether exchange_calendars has learned of days on which sessions were only assumed."""
    with data.connect() as connection:
        newest = uploads.latest(connection, InForce(data.settings.id))
    known = newest and newest.report and newest.report["assumptions"].get("calendar_known_until")
    reached = min(data.calendar.known[1], data.settings.last_session or date.min)
    return bool(known) and str(known) < str(reached)


def read_again(
    context: JobContext,
    data: StoredTicker,
    files: StagedSegments,
    in_force: InForce,
    then: tuple[Upload, Source] | None = None,
    unread: dict[str, Notice] | None = None,
) -> Changes:
    """Read every file in force under the ticker's present calendar, and ``then`` a new one.

    Given ``unread``, an upload that cannot be read keeps its stored pieces, and is noted there.
    """
    with data.connect() as connection:
        stored = uploads.in_force(connection, in_force)
    everything = [*stored, then[0]] if then else stored
    first_sure = next((each for each in everything if each.stamp), None)
    assembler, ticker = Assembler(data, replace(in_force, none=True), files), data.settings
    staged: list[StagedUpload] = []
    for index, upload in enumerate(stored):
        progress = step_of(portion(context.progress, 0, 0.8), index, len(stored))
        try:
            source, model = open_upload(context, upload, ticker.symbol), _model(staged, first_sure)
            found = stage(context, ticker, assembler, upload, source, model, progress)
            if unread is not None and upload.rows_key and not found.pieces:
                raise InputError("no_rows", "It gives no session.")
        except Exception as error:
            if unread is None and isinstance(error, InputError):
                raise _does_not_fit(upload, ticker.calendar, error) from None
            if unread is None or isinstance(error, LeaseLostError) or outages.as_outage(error):
                raise
            logger.warning("Upload %s cannot be read again", upload.id, exc_info=error)
            found, unread[upload.id] = restage(data, assembler, upload), _not_read(upload, error)
        staged.append(found)
    if then:
        model = _model(staged, first_sure)
        staged.append(stage(context, ticker, assembler, *then, model, context.progress))
    assembler.rebuild_the_rest(portion(context.progress, 0, 0.7))
    return assembler.close(staged).reaching(date.min)


def _model(staged: Sequence[StagedUpload], first_sure: Upload | None) -> Upload | None:
    """The newest upload that showed its bars' habits, or the first that will, or the last guess."""
    bars = [each.upload for each in reversed(staged) if each.upload.kind == "bars"]
    return next((each for each in bars if each.stamp), first_sure) or next(iter(bars), None)


def _not_read(upload: Upload, error: Exception) -> Notice:
    cause = error.detail if isinstance(error, InputError) else "Its file is missing or damaged."
    detail = (
        f"Upload {upload.id} could not be read again by this release, so its rows stand as they "
        f"were first read. {cause}"
    )
    return Notice("upload_not_reread", detail)


def _does_not_fit(upload: Upload, calendar: str, error: InputError) -> InputError:
    detail = (
        f"Upload {upload.id} cannot be read under the calendar {calendar}, so nothing was changed. "
        f"Withdraw it first, or keep the calendar. {error.detail}"
    )
    return InputError(error.code, detail, upload_id=upload.id)
