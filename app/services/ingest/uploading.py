"""Applying a received file's rows to one ticker."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.services.ingest.assembling import Assembler
from app.services.ingest.rebuilding import calendar_has_grown, read_again, with_series_changes
from app.services.ingest.revision import Revision, prepare_revision, save_all
from app.services.ingest.staging import open_upload, stage
from app.services.ingest.upgrading import upgrade
from app.services.tickers.changes import Changes
from app.services.tickers.stored import StoredTicker
from app.store import tickers, uploads
from app.store.jobs import Job
from app.store.segments import StagedSegments
from app.store.tickers import Ticker
from app.store.uploads import InForce, Upload
from volcast.errors import ConflictError, InputError
from volcast.market.calendars import Amended, spelled
from volcast.market.source import Source
from volcast.notices import Notice
from volcast.progress import Progress, portion
from volcast.tickers.loading import with_warning

_REREAD = Notice(
    "earlier_uploads_reread",
    "Earlier files could not show their bars' length or stamp side. They now follow this one.",
)


@dataclass(frozen=True)
class Applied:
    """What an upload does to one ticker."""

    report: Mapping[str, Any]
    revision: Revision | None = None
    """``None`` for a repeat or a dry run, which store nothing."""


def run_upload(context: JobContext) -> Outcome:
    upload, symbol = new_upload(context.job), context.job.parameters["ticker"]
    source = open_upload(context, upload, symbol)
    files = StagedSegments(context.runtime.archive, context.scratch)
    applied = apply(context, files, context.job, symbol, upload, source, context.progress)
    return Outcome(applied.report, committed(files, [applied]))


def new_upload(job: Job) -> Upload:
    assert job.file_key is not None
    given = {k: job.parameters[k] for k in ("mode", "options", "file_name", "file_bytes", "sha256")}
    return Upload(uuid4().hex, job.id, file_key=job.file_key, created_at=job.created_at, **given)


def apply(
    context: JobContext,
    files: StagedSegments,
    request: Job,
    symbol: str,
    upload: Upload,
    source: Source,
    progress: Progress,
) -> Applied:
    """``request`` is the job that the file came with."""
    # Here, so that a file of many symbols does not start again for each.
    upgrade(context, symbol)
    with context.lookup() as connection:
        stored = tickers.get(connection, symbol) or Ticker(symbol)
        ticker = _on_calendar(connection, stored, request.parameters["calendar"], upload.mode)
    data = StoredTicker.in_job(context, ticker, files)
    changes, overlaid = _overlay(context, data, files, upload, source, portion(progress, 0, 0.85))
    if ticker.calendar != stored.calendar:
        changes = changes.reaching(date.min)
    overturns = _overturns_a_guess(data, changes)
    other_days = ticker.calendar != stored.calendar or calendar_has_grown(data)
    if overturns or (other_days and stored.sessions and upload.mode == "merge"):
        data = StoredTicker.in_job(context, ticker, files)
        sure = changes.uploads[-1].upload
        changes = read_again(context, data, files, InForce(ticker.id), then=(sure, source))
    if overturns:
        *earlier, newest = changes.uploads
        noted = replace(newest.upload, report=with_warning(newest.upload.report or {}, _REREAD))
        changes = replace(changes, uploads=[*earlier, replace(newest, upload=noted)])

    if not changes.start and (twin := _twin(data, upload)) and overlaid <= {twin.id, None}:
        detail = f"This file is already stored as upload {twin.id}. Nothing was changed."
        report = {**(twin.report or {}), "data_version": ticker.data_version}
        return Applied(with_warning(report, Notice("repeated_upload", detail)))

    revision = prepare_revision(data, changes)
    report = dict(revision.uploads[-1].upload.report or {})
    if request.parameters["dry_run"]:
        report |= {"upload_id": None, "data_version": stored.data_version}
        return Applied(with_warning(report, Notice("dry_run", "Nothing was stored.")))
    return Applied(report, revision)


def committed(files: StagedSegments, applied: Iterable[Applied]) -> Callable[[Connection], None]:
    """Make the files durable, and give the writes that name them."""
    revisions = [each.revision for each in applied if each.revision]
    files.commit({key for revision in revisions for key in revision.data.changes.file_keys()})

    def save(connection: Connection) -> None:
        for revision, ticker in zip(revisions, save_all(connection, revisions), strict=True):
            if (upload := revision.uploads[-1].upload).mode == "replace":
                uploads.replace_all(connection, ticker.id, upload.id)

    return save


def _twin(data: StoredTicker, upload: Upload) -> Upload | None:
    """The same file, if it was last sent with the same request."""
    with data.connect() as connection:
        twin = uploads.latest(connection, InForce(data.settings.id), sha256=upload.sha256)
    return twin if twin and (twin.options, twin.mode) == (upload.options, upload.mode) else None


def _overlay(
    context: JobContext,
    data: StoredTicker,
    files: StagedSegments,
    upload: Upload,
    source: Source,
    progress: Progress,
) -> tuple[Changes, set[str | None]]:
    """The changes, and the uploads that had the last word on the sessions that they touch."""
    in_force = InForce(data.settings.id, none=upload.mode == "replace")
    with data.connect() as connection:
        model = uploads.latest_bars(connection, in_force) or uploads.latest(
            connection, in_force, kind="bars"
        )
    assembler = Assembler(data, in_force, files)
    staged = stage(context, data.settings, assembler, upload, source, model, progress)
    series_from = min((min(values) for values in staged.series.values() if values), default=None)
    if in_force.none:
        if not staged.pieces:
            raise InputError(
                "nothing_to_replace_with",
                "mode=replace would drop all the ticker's data, and this file has no prices or "
                "variances for any session. Use mode=merge, or DELETE the ticker.",
            )
        assembler.rebuild_the_rest(portion(context.progress, 0, 0.7))
        series_from = date.min
    changes = assembler.close([staged])
    if series_from:
        changes = with_series_changes(data, changes, series_from)
    return changes, assembler.overlaid_uploads


def _overturns_a_guess(data: StoredTicker, changes: Changes) -> bool:
    """Whether this is the first file to show its bars for sure, and they were guessed wrong."""
    sure = changes.uploads[-1].upload
    if not sure.stamp:
        return False
    with data.connect() as connection:
        if uploads.latest_bars(connection, changes.in_force):
            return False
        earlier = uploads.in_force(connection, changes.in_force)
    guesses = [
        each.report["assumptions"] for each in earlier if each.kind == "bars" and each.report
    ]
    return any((g["stamp"], g["bar_seconds"]) != (sure.stamp, sure.bar_seconds) for g in guesses)


def _on_calendar(connection: Connection, ticker: Ticker, calendar: str | None, mode: str) -> Ticker:
    """An upload may add holidays and special sessions, but not change the calendar beneath."""
    if calendar is None:
        return ticker
    own = Amended.parse(ticker.calendar)
    asked = own.changed(calendar, adding=True)
    if (
        asked.base != own.base
        and mode == "merge"
        and uploads.latest(connection, InForce(ticker.id))
    ):
        raise ConflictError(
            "calendar_conflict",
            f"{ticker.symbol} holds data on the calendar {own.base}, not {asked.base}. Leave "
            "`calendar` out, change it with PUT /v1/tickers/{ticker}, or use mode=replace.",
        )
    return replace(ticker, calendar=spelled(asked))
