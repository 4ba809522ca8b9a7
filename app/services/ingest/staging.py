"""Reading one ticker's rows into a workspace: pieces, sessions and the counts for the report."""

from collections import Counter
from dataclasses import replace
from datetime import date

import numpy as np

from app.jobs.context import Progress, portion
from app.services.ingest.assembling import Assembler
from app.services.ingest.reports import new_report
from app.services.workspace import StagedUpload, Workspace
from app.store import uploads
from app.store.segments import SegmentWriter
from app.store.uploads import StoredPiece, Upload
from volcast.market.cleaning import Reversals
from volcast.market.daily import read_daily
from volcast.market.placing import BarHabits, place
from volcast.market.source import Source, UploadOptions
from volcast.notices import Notice


def stage(
    workspace: Workspace, assembler: Assembler, upload: Upload, source: Source, progress: Progress
) -> None:
    upload = replace(upload, calendar=workspace.ticker.calendar, kind=source.layout.kind)
    if upload.kind == "daily":
        staged = _stage_daily(workspace, assembler, upload, source)
    else:
        staged = _stage_intraday(workspace, assembler, upload, source, progress)
    workspace.staged.append(staged)


def _stage_intraday(
    workspace: Workspace, assembler: Assembler, upload: Upload, source: Source, progress: Progress
) -> StagedUpload:
    writer = SegmentWriter(workspace.files, "rows")
    pieces: list[StoredPiece] = []
    warnings: list[Notice] = []
    reversals = Reversals()
    with workspace.context.runtime.archive.scratch() as scratch:
        placement = place(
            source,
            workspace.calendar,
            UploadOptions(**upload.options),
            scratch,
            earlier=_bar_habits(workspace),
            progress=portion(progress, 0, 0.7),
        )
        dropped = Counter(placement.dropped)
        placed, done = placement.rows_read - dropped.total(), 0
        for piece in placement.pieces():
            rows = writer.append(piece.columns)
            span = (int(piece.first), int(piece.last))
            pieces.append(
                StoredPiece(upload.id, piece.date, piece.kind, piece.bar_seconds, None, *span, rows)
            )
            if cleaned := assembler.add(pieces[-1], piece.columns):
                dropped.update(cleaned.dropped)
                warnings.extend(cleaned.warnings)
                reversals.add(cleaned.prices.times, cleaned.prices.prices)
            done += rows.count
            progress(0.7 + 0.3 * done / placed)
    report = new_report(
        workspace.ticker,
        upload,
        placement.rows_read,
        dropped,
        [piece.date for piece in pieces],
        placement.assumptions,
        [*placement.warnings, *warnings, *reversals.notices()],
    )
    upload = replace(upload, rows_key=writer.close(), report=report, bar_seconds=0, stamp=None)
    if habits := placement.habits:
        upload = replace(upload, bar_seconds=habits.bar_seconds, stamp=habits.stamp)
    return StagedUpload(upload, pieces, {})


def _stage_daily(
    workspace: Workspace, assembler: Assembler, upload: Upload, source: Source
) -> StagedUpload:
    daily = read_daily(source, UploadOptions(**upload.options).units)
    days: list[date] = daily.dates.tolist()
    pieces, rows_key = [], None
    if daily.estimator and days:
        writer = SegmentWriter(workspace.files, "rows")
        whole = writer.append(daily.columns)
        rows_key = writer.close()
        measured = ~np.isnan(daily.columns["rv"])
        for index in np.flatnonzero(measured).tolist():
            row = replace(whole, offset=index, count=1)
            pieces.append(
                StoredPiece(upload.id, days[index], "daily", 0, daily.estimator, 0, 0, row)
            )
            assembler.add(pieces[-1], {k: v[index : index + 1] for k, v in daily.columns.items()})
    series = {
        name: {day: x for day, x in zip(days, values.tolist(), strict=True) if np.isfinite(x)}
        for name, values in daily.extras.items()
    }
    report = new_report(
        workspace.ticker,
        upload,
        daily.rows_read,
        daily.dropped,
        days,
        daily.assumptions,
        [*daily.warnings, *_about_replaced(assembler, pieces)],
    )
    upload = replace(upload, estimator=daily.estimator, rows_key=rows_key, report=report)
    return StagedUpload(upload, pieces, series)


def _about_replaced(assembler: Assembler, pieces: list[StoredPiece]) -> list[Notice]:
    if not (days := [piece.date for piece in pieces if assembler.had_prices(piece.date)]):
        return []
    detail = (
        f"Daily rows took the place of intraday prices in {len(days)} session(s), from {days[0]} "
        f"to {days[-1]}. To keep those, withdraw this upload and send it without these dates."
    )
    return [Notice("intraday_replaced", detail)]


def _bar_habits(workspace: Workspace) -> BarHabits | None:
    """Those of the newest upload that showed them, or else the newest guess."""
    staged = [each.upload for each in reversed(workspace.staged) if each.upload.kind == "bars"]
    with workspace.database.lookup() as connection:
        last = (
            next((upload for upload in staged if upload.stamp), None)
            or workspace.first_sure_bars
            or uploads.latest_bars(connection, workspace.in_force)
            or next(iter(staged), None)
            or uploads.latest(connection, workspace.in_force, kind="bars")
        )
    assumed = last.report["assumptions"] if last and last.report else {}
    if last is None or not assumed.get("stamp"):
        return None
    return BarHabits(assumed["bar_seconds"], assumed["stamp"], guessed=last.stamp is None)
