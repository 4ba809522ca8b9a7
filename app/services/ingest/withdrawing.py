"""Listing and withdrawing uploads."""

from dataclasses import replace

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import DAILY
from app.services.ingest.rebuilding import read_again, rebuild_sessions
from app.services.ingest.revision import prepare_revision
from app.services.tickers.changes import Changes
from app.services.tickers.lookup import require_ticker
from app.services.tickers.stored import StoredTicker
from app.store import uploads
from app.store.paging import Page, PageRequest
from app.store.segments import StagedSegments
from app.store.uploads import InForce, Upload
from volcast.errors import NotFoundError

_BESIDE_REPORT = ("state", "mode", "file_name", "file_bytes", "sha256", "created_at", "job_id")


def reports(runtime: Runtime, symbol: str, request: PageRequest) -> Page:
    with runtime.database.read() as connection:
        page = uploads.page(connection, require_ticker(connection, symbol).id, request)
    rows = [{**row["report"], **{name: row[name] for name in _BESIDE_REPORT}} for row in page.rows]
    return Page(rows, page.next)


def withdrawal(runtime: Runtime, upload_id: str) -> Work:
    with runtime.database.lookup() as connection:
        symbol, _ = _require_upload(connection, upload_id)
    return Work("withdraw", DAILY, {"upload_id": upload_id}, lane=symbol, writes=True)


def run_withdrawal(context: JobContext) -> Outcome:
    with context.runtime.database.read() as connection:
        symbol, upload = _require_upload(connection, context.job.parameters["upload_id"])
        ticker = require_ticker(connection, symbol)
    files = StagedSegments(context.runtime.archive, context.scratch)
    data = StoredTicker.in_job(context, ticker, files)
    changes = data.changes
    if upload.state == "active":
        data, changes = _take_out(context, data, files, upload)
    revision = prepare_revision(data, changes)
    files.commit(changes.file_keys())

    def save(connection: Connection) -> None:
        revision.save(connection)
        uploads.withdraw(connection, upload)

    version = revision.data.settings.data_version
    return Outcome({"upload_id": upload.id, "ticker": symbol, "data_version": version}, save)


def _take_out(
    context: JobContext, data: StoredTicker, files: StagedSegments, upload: Upload
) -> tuple[StoredTicker, Changes]:
    in_force = InForce(data.settings.id, withdrawing=upload.id)
    with data.connect() as connection:
        calendars = [left.calendar for left in uploads.in_force(connection, in_force)]
        days = uploads.dates(connection, upload.id)
    if set(calendars) <= {data.settings.calendar}:
        touched = None if upload.mode == "replace" else days
        return data, rebuild_sessions(context, data, files, in_force, touched)
    # The upload had replaced data on another calendar. That returns too, unless later uploads
    # depend on the present one.
    data = replace(data, settings=replace(data.settings, calendar=calendars[-1]))
    return data, read_again(context, data, files, in_force)


def _require_upload(connection: Connection, upload_id: str) -> tuple[str, Upload]:
    if found := uploads.get(connection, upload_id):
        return found
    raise NotFoundError(
        "upload_not_found", "No upload has this id. GET /v1/tickers/{ticker}/uploads lists them."
    )
