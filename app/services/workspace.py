"""A ticker's data as one job sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TypeVar

from app.jobs.context import JobContext
from app.services.symbols import require_ticker
from app.store import measures, sessions, tickers, uploads
from app.store.archive import StagedFiles
from app.store.measures import MeasureUpdate
from app.store.segments import SegmentReader
from app.store.sessions import StoredSession
from app.store.tickers import Ticker
from app.store.uploads import InForce, Series, StoredPiece, Upload
from volcast.errors import UnavailableError
from volcast.market.calendars import Calendar, get_calendar

T = TypeVar("T")

_READ_ATTEMPTS = 5


@dataclass
class StagedUpload:
    upload: Upload
    pieces: list[StoredPiece]
    series: Series


class Workspace:
    """What is stored, overlaid with changes that are not committed yet.

    All the computing happens here, outside any transaction, so that the commit is short and a job
    that fails leaves nothing behind.
    """

    def __init__(self, context: JobContext, ticker: Ticker, scratch: Path | None = None) -> None:
        self.context = context
        self.database = context.runtime.database
        self.scratch = scratch or context.scratch
        self.ticker = ticker
        self.files = StagedFiles(context.runtime.archive, self.scratch)
        self.reader = SegmentReader(self.files)
        self.in_force = InForce(ticker.id)
        self.staged: list[StagedUpload] = []
        self.session_changes: dict[date, StoredSession | None] = {}
        self.measure_updates: dict[str, MeasureUpdate] = {}
        self.changed_from: date | None = None
        self.first_sure_bars: Upload | None = None
        """While all files are read again, the one whose bars settle those of earlier files."""

    @property
    def calendar(self) -> Calendar:
        return get_calendar(self.ticker.calendar)

    def mark_changed(self, day: date) -> None:
        """Note that whatever was derived for ``day`` or later no longer holds."""
        self.changed_from = min(day, self.changed_from or day)

    def sessions(self, start: date, end: date = date.max) -> list[StoredSession]:
        """Oldest first."""
        with self.database.lookup() as connection:
            stored = sessions.between(connection, self.ticker.id, start, end)
        merged = {**stored, **self.session_changes}
        return [found for day in sorted(merged) if start <= day <= end and (found := merged[day])]

    def series(self, start: date) -> Series:
        """The extra series from ``start`` on."""
        with self.database.lookup() as connection:
            found = uploads.series_since(connection, self.in_force, start)
        for staged in self.staged:
            for name, values in staged.series.items():
                found.setdefault(name, {}).update({d: v for d, v in values.items() if d >= start})
        return found


def read_ticker(context: JobContext, symbol: str, read: Callable[[Workspace], T]) -> T:
    """Run ``read`` on one version of the ticker's data, and keep the measures that it computed.

    Readers do not hold up uploads, so one may land midway; the reading then starts again.
    """
    for _ in range(_READ_ATTEMPTS):
        with context.runtime.database.lookup() as connection:
            workspace = Workspace(context, require_ticker(connection, symbol))
        try:
            answer = read(workspace)
        except Exception:
            if _keep_measures_if_current(workspace):
                raise
        else:
            if _keep_measures_if_current(workspace):
                return answer
    raise UnavailableError("ticker_busy", f"{symbol} keeps changing. Try again when it is quiet.")


def _keep_measures_if_current(workspace: Workspace) -> bool:
    ticker = workspace.ticker
    with workspace.context.transaction() as connection:
        if tickers.lock_version(connection, ticker.id) != ticker.data_version:
            return False
        for update in workspace.measure_updates.values():
            measures.save(connection, ticker.id, ticker.data_version, update)
    return True
