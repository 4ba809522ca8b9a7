"""The jobs that apply a received file to one ticker, or to each ticker that it names."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.services.ingest.assembling import Assembler
from app.services.ingest.rebuilding import calendar_has_grown, read_again, with_series_changes
from app.services.ingest.revision import prepare_revision
from app.services.ingest.staging import open_file, open_upload, stage
from app.services.ingest.upgrading import upgrade
from app.services.tickers.changes import Changes
from app.services.tickers.stored import StoredTicker
from app.store import tickers, uploads
from app.store.archive import StagedFiles
from app.store.tickers import Ticker
from app.store.uploads import InForce, Upload
from volcast import symbols
from volcast.errors import ConflictError, InputError, from_record, to_record
from volcast.market.calendars import Amended, spelled
from volcast.market.reading import split_by_symbol
from volcast.market.source import Source
from volcast.notices import Notice
from volcast.progress import Progress, portion, step_of
from volcast.tickers.loading import with_warning

_REREAD = Notice(
    "earlier_uploads_reread",
    "Earlier files could not show their bars' length or stamp side. They now follow this one.",
)


def run_upload(context: JobContext) -> Outcome:
    upload, symbol = _new_upload(context), context.job.parameters["ticker"]
    source = open_upload(context, upload, symbol)
    return _apply(context, context.scratch, symbol, upload, source, context.progress)


def run_split_upload(context: JobContext) -> Outcome:
    """Each ticker commits by itself, so one bad symbol does not hold up the others' forecasts."""
    sources = split_by_symbol(open_file(context, _new_upload(context)), context.scratch)
    with context.runtime.database.lookup() as connection:
        earlier_attempt = {u.symbol: u for u in uploads.made_by_job(connection, context.job.id)}
    names = _tickers_of(sources)
    reports, failures = [], []
    for index, (name, source) in enumerate(sources.items()):
        progress = step_of(context.progress, index, len(sources))
        try:
            done = earlier_attempt.get(name)
            reports.append(
                done.report if done else _apply_part(context, name, names, source, progress)
            )
        except (InputError, ConflictError) as error:
            failures.append({"ticker": name, **to_record(error)})
    if failures and not reports:
        first = failures[0]
        detail = f"No symbol could be loaded. {first.pop('ticker')}: {first['detail']}"
        raise from_record({**first, "detail": detail})
    warnings = []
    if failures:
        detail = f"{len(failures)} of {len(sources)} symbols were not loaded; see `failures`."
        warnings.append(Notice("symbols_failed", detail))
    listed = [{key: failure[key] for key in ("ticker", "code", "detail")} for failure in failures]
    return Outcome({"uploads": reports, "failures": listed, "warnings": warnings})


def _new_upload(context: JobContext) -> Upload:
    job = context.job
    assert job.file_key is not None
    given = {k: job.parameters[k] for k in ("mode", "options", "file_name", "file_bytes", "sha256")}
    return Upload(uuid4().hex, job.id, file_key=job.file_key, created_at=job.created_at, **given)


def _tickers_of(sources: dict[str, Source]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name in sources:
        names.setdefault(_ticker_name(name), []).append(name)
    return names


def _ticker_name(symbol: str) -> str:
    return symbol.strip().upper().replace("/", "-")


def _apply_part(
    context: JobContext, name: str, names: dict[str, list[str]], source: Source, progress: Progress
) -> Any:
    ticker = symbols.normalize(_ticker_name(name))
    if len(names[ticker]) > 1:
        raise InputError(
            "symbols_collide",
            f"The symbols {' and '.join(map(repr, names[ticker]))} would both become the ticker "
            f"{ticker}. Send each to a ticker of its own, with `symbol`.",
        )
    with context.runtime.archive.scratch() as scratch:
        upload = replace(_new_upload(context), symbol=name)
        outcome = _apply(context, scratch, ticker, upload, source, progress)
    if outcome.save:
        with context.transaction() as connection:
            outcome.save(connection)
    return outcome.result


def _apply(
    context: JobContext,
    scratch: Path,
    symbol: str,
    upload: Upload,
    source: Source,
    progress: Progress,
) -> Outcome:
    # Here, so that a file of many symbols does not start again for each.
    upgrade(context, symbol)
    with context.runtime.database.read() as connection:
        stored = tickers.get(connection, symbol) or Ticker(symbol)
        ticker = _on_calendar(connection, stored, context.job.parameters["calendar"], upload.mode)
        twin = uploads.latest(connection, InForce(ticker.id), sha256=upload.sha256)
    files = StagedFiles(context.runtime.archive, scratch)
    data = StoredTicker.in_job(context, ticker, files)
    changes, overlaid = _overlay(context, data, files, upload, source, portion(progress, 0, 0.85))
    if ticker.calendar != stored.calendar:
        changes = changes.reaching(date.min)
    overturns = _overturns_a_guess(data, changes)
    other_days = ticker.calendar != stored.calendar or calendar_has_grown(data)
    if overturns or (other_days and stored.sessions and upload.mode == "merge"):
        files = StagedFiles(context.runtime.archive, scratch)
        data = StoredTicker.in_job(context, ticker, files)
        sure = changes.uploads[-1].upload
        changes = read_again(context, data, files, InForce(ticker.id), then=(sure, source))
    if overturns:
        *earlier, newest = changes.uploads
        noted = replace(newest.upload, report=with_warning(newest.upload.report or {}, _REREAD))
        changes = replace(changes, uploads=[*earlier, replace(newest, upload=noted)])

    same_request = twin and (twin.options, twin.mode) == (upload.options, upload.mode)
    if twin and same_request and not changes.start and overlaid <= {twin.id, None}:
        detail = f"This file is already stored as upload {twin.id}. Nothing was changed."
        report = {**(twin.report or {}), "data_version": ticker.data_version}
        return Outcome(with_warning(report, Notice("repeated_upload", detail)))

    revision = prepare_revision(data, changes)
    report = dict(revision.uploads[-1].upload.report or {})
    if context.job.parameters["dry_run"]:
        report |= {"upload_id": None, "data_version": stored.data_version}
        return Outcome(with_warning(report, Notice("dry_run", "Nothing was stored.")))
    files.commit()
    return Outcome(report, _saver(revision.save, upload))


def _overlay(
    context: JobContext,
    data: StoredTicker,
    files: StagedFiles,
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


def _saver(save: Callable[[Connection], Ticker], upload: Upload) -> Callable[[Connection], None]:
    def save_upload(connection: Connection) -> None:
        ticker = save(connection)
        if upload.mode == "replace":
            uploads.replace_all(connection, ticker.id, upload.id)

    return save_upload
