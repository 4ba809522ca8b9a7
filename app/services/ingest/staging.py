"""Reading an archived file's rows into the pieces of one ticker's sessions."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from app.jobs.context import JobContext
from app.runtime import limits
from app.services.ingest.assembling import Assembler
from app.services.tickers.changes import StagedUpload
from app.services.tickers.stored import StoredTicker
from app.store import uploads
from app.store.tickers import Ticker
from app.store.uploads import InForce, StoredPiece, Upload
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleanedSession
from volcast.market.daily import read_daily
from volcast.market.placing import BarHabits, Piece
from volcast.market.reading import open_source, select_symbol, split_by_symbol
from volcast.market.source import Source, UploadOptions
from volcast.notices import Notice
from volcast.progress import Progress
from volcast.tickers import loading

_ROWS = "rows"


def open_file(context: JobContext, upload: Upload) -> Source:
    path = context.runtime.archive.fetch(upload.file_key, context.scratch)
    bounds = limits.read_limits(context.runtime.settings)
    return open_source(path, UploadOptions(**upload.options), context.scratch, bounds)


def open_upload(context: JobContext, upload: Upload, ticker: str) -> Source:
    """The rows of the archived file that belong to ``ticker``."""
    source = open_file(context, upload)
    if upload.symbol is not None:
        return split_by_symbol(source, context.scratch)[upload.symbol]
    return select_symbol(source, ticker, upload.options["symbol"])


def stage(
    context: JobContext,
    ticker: Ticker,
    assembler: Assembler,
    upload: Upload,
    source: Source,
    earlier: Upload | None,
    progress: Progress,
) -> StagedUpload:
    """Bars that cannot show their length or stamp side follow those of ``earlier``."""
    upload = replace(upload, calendar=ticker.calendar, kind=source.layout.kind)
    if upload.kind == "daily":
        return _stage_daily(ticker, assembler, upload, source)
    pieces: list[StoredPiece] = []

    def keep(piece: Piece) -> CleanedSession | None:
        rows = assembler.files.append(_ROWS, piece.columns)
        place = (int(piece.first), int(piece.last), rows, upload.created_at)
        pieces.append(
            StoredPiece(upload.id, piece.date, piece.kind, piece.bar_seconds, None, *place)
        )
        return assembler.add(pieces[-1], piece.columns)

    options, usual = UploadOptions(**upload.options), _bar_habits(earlier)
    try:
        with TemporaryDirectory(dir=context.scratch) as scratch:
            report, habits = loading.load_intraday(
                ticker, source, options, Path(scratch), keep, earlier=usual, progress=progress
            )
    finally:
        assembler.files.settle(_ROWS)
    rows_key = pieces[0].rows.key if pieces else None
    upload = replace(upload, rows_key=rows_key, report=report, bar_seconds=0, stamp=None)
    if habits:
        upload = replace(upload, bar_seconds=habits.bar_seconds, stamp=habits.stamp)
    return StagedUpload(upload, pieces, {})


def restage(data: StoredTicker, assembler: Assembler, upload: Upload) -> StagedUpload:
    """The upload with the pieces and series that are stored for it."""
    alone = InForce(data.settings.id, only=upload.id)
    with data.connect() as connection:
        by_date = uploads.pieces_since(connection, alone, date.min)
        series = uploads.series_since(connection, alone, date.min)
    pieces = [by_date[day][0] for day in sorted(by_date)]
    for piece in pieces:
        assembler.add(piece, data.reader.read(piece.rows))
    return StagedUpload(upload, pieces, series)


def _stage_daily(
    ticker: Ticker, assembler: Assembler, upload: Upload, source: Source
) -> StagedUpload:
    daily = read_daily(source, get_calendar(ticker.calendar), UploadOptions(**upload.options))
    pieces, rows_key = [], None
    if daily.estimator and len(daily.dates):
        whole = assembler.files.append(_ROWS, daily.columns)
        assembler.files.settle(_ROWS)
        rows_key = whole.key
        for index, day, columns in loading.daily_sessions(daily):
            row = replace(whole, offset=whole.offset + index, count=1)
            place = (0, 0, row, upload.created_at)
            pieces.append(StoredPiece(upload.id, day, "daily", 0, daily.estimator, *place))
            assembler.add(pieces[-1], columns)
    report = loading.daily_report(ticker, daily, _about_replaced(assembler, pieces))
    upload = replace(upload, estimator=daily.estimator, rows_key=rows_key, report=report)
    return StagedUpload(upload, pieces, loading.daily_series(daily))


def _about_replaced(assembler: Assembler, pieces: list[StoredPiece]) -> list[Notice]:
    if not (days := [piece.date for piece in pieces if assembler.had_prices(piece.date)]):
        return []
    detail = (
        f"Daily rows took the place of intraday prices in {len(days)} session(s), from {days[0]} "
        f"to {days[-1]}. To keep those, withdraw this upload and send it without these dates."
    )
    return [Notice("intraday_replaced", detail)]


def _bar_habits(earlier: Upload | None) -> BarHabits | None:
    assumed = earlier.report["assumptions"] if earlier and earlier.report else {}
    if not earlier or not assumed.get("stamp"):
        return None
    return BarHabits(assumed["bar_seconds"], assumed["stamp"], guessed=earlier.stamp is None)
