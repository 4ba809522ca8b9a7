"""The jobs that apply a received file to one ticker, or to each ticker that it names."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome, Progress, portion
from app.services import symbols
from app.services.ingest.assembling import Assembler
from app.services.ingest.opening import open_file, open_upload
from app.services.ingest.rebuilding import note_series_changes, read_again
from app.services.ingest.reports import with_warning
from app.services.ingest.staging import stage
from app.services.revision import prepare_revision
from app.services.workspace import Workspace
from app.store import outages as faults
from app.store import tickers, uploads
from app.store.tickers import Ticker
from app.store.uploads import InForce, Upload
from volcast.errors import ConflictError, InputError
from volcast.market.reading import split_by_symbol
from volcast.market.source import Source
from volcast.notices import Notice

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
        progress = portion(context.progress, index / len(sources), (index + 1) / len(sources))
        try:
            done = earlier_attempt.get(name)
            reports.append(
                done.report if done else _apply_part(context, name, names, source, progress)
            )
        except (InputError, ConflictError) as error:
            failures.append({"ticker": name, **faults.to_record(error)})
    if failures and not reports:
        first = failures[0]
        detail = f"No symbol could be loaded. {first.pop('ticker')}: {first['detail']}"
        raise faults.from_record({**first, "detail": detail})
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
    with context.runtime.database.read() as connection:
        stored = tickers.get(connection, symbol) or Ticker(symbol)
        ticker = _on_calendar(connection, stored, context.job.parameters["calendar"], upload.mode)
        twin = uploads.latest(connection, InForce(ticker.id), sha256=upload.sha256)
    workspace = Workspace(context, ticker, scratch)
    if ticker.calendar != stored.calendar:
        workspace.mark_changed(date.min)
    overlaid = _overlay(workspace, upload, source, portion(progress, 0, 0.85))
    if _overturns_a_guess(workspace):
        sure = workspace.staged[-1].upload
        workspace = Workspace(context, ticker, scratch)
        read_again(workspace, then=(sure, source))
        newest = workspace.staged[-1]
        newest.upload = replace(
            newest.upload, report=with_warning(newest.upload.report or {}, _REREAD)
        )

    same_request = twin and (twin.options, twin.mode) == (upload.options, upload.mode)
    if twin and same_request and not workspace.changed_from and overlaid <= {twin.id, None}:
        detail = f"This file is already stored as upload {twin.id}. Nothing was changed."
        report = {**(twin.report or {}), "data_version": ticker.data_version}
        return Outcome(with_warning(report, Notice("repeated_upload", detail)))

    revision = prepare_revision(workspace)
    report = dict(workspace.staged[-1].upload.report or {})
    if context.job.parameters["dry_run"]:
        report |= {"upload_id": None, "data_version": stored.data_version}
        return Outcome(with_warning(report, Notice("dry_run", "Nothing was stored.")))
    workspace.files.commit()
    return Outcome(report, _saver(revision.save, upload))


def _overlay(
    workspace: Workspace, upload: Upload, source: Source, progress: Progress
) -> set[str | None]:
    replacing = upload.mode == "replace"
    workspace.in_force = InForce(workspace.ticker.id, none=replacing)
    assembler = Assembler(workspace)
    stage(workspace, assembler, upload, source, progress)
    [staged] = workspace.staged
    if replacing:
        if not staged.pieces:
            raise InputError(
                "nothing_to_replace_with",
                "mode=replace would drop all the ticker's data, and this file has no prices or "
                "variances for any session. Use mode=merge, or DELETE the ticker.",
            )
        assembler.rebuild_the_rest()
        note_series_changes(workspace, date.min)
    elif series_days := [min(values) for values in staged.series.values() if values]:
        note_series_changes(workspace, min(series_days))
    assembler.close()
    return assembler.overlaid_uploads


def _overturns_a_guess(workspace: Workspace) -> bool:
    """Whether this is the first file to show its bars for sure, and they were guessed wrong."""
    sure = workspace.staged[-1].upload
    if not sure.stamp:
        return False
    with workspace.database.read() as connection:
        if uploads.latest_bars(connection, workspace.in_force):
            return False
        earlier = uploads.in_force(connection, workspace.in_force)
    guesses = [
        each.report["assumptions"] for each in earlier if each.kind == "bars" and each.report
    ]
    return any((g["stamp"], g["bar_seconds"]) != (sure.stamp, sure.bar_seconds) for g in guesses)


def _on_calendar(connection: Connection, ticker: Ticker, calendar: str | None, mode: str) -> Ticker:
    if calendar is None or calendar == ticker.calendar:
        return ticker
    if mode == "merge" and uploads.latest(connection, InForce(ticker.id)):
        raise ConflictError(
            "calendar_conflict",
            f"{ticker.symbol} holds data on the calendar {ticker.calendar}, not {calendar}. Leave "
            "`calendar` out, change it with PUT /v1/tickers/{ticker}, or use mode=replace.",
        )
    return replace(ticker, calendar=calendar)


def _saver(save: Callable[[Connection], Ticker], upload: Upload) -> Callable[[Connection], None]:
    def save_upload(connection: Connection) -> None:
        ticker = save(connection)
        if upload.mode == "replace":
            uploads.replace_all(connection, ticker.id, upload.id)

    return save_upload
