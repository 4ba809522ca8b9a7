"""A stored ticker as the library reads it, with a job's pending changes laid over it."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property, partial
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.jobs.context import JobContext
from app.runtime import Runtime
from app.services.tickers.changes import Changes
from app.services.tickers.lookup import require_ticker
from app.services.tickers.outdated import require_upgraded
from app.store import events, measures, sessions, tickers, uploads
from app.store.archive import StagedFiles
from app.store.measures import MeasureSet, MeasureUpdate, options_key
from app.store.segments import SegmentReader, StagedSegments
from app.store.tickers import Ticker
from app.store.uploads import InForce
from volcast.errors import UnavailableError
from volcast.market.events import Event
from volcast.market.piece import Columns, join
from volcast.progress import Progress, unreported
from volcast.quant.options import MeasureOptions
from volcast.tickers.closes import CHAIN_FIELDS, CONTEXT
from volcast.tickers.data import (
    DEFAULT_OPTIONS,
    INTRADAY,
    ExtraSeries,
    SessionEntry,
    TickerData,
    for_ticker,
)
from volcast.tickers.fields import select_rows
from volcast.tickers.measuring import DatedReturns, measure, reach, sample_sessions

T = TypeVar("T")

_READ_ATTEMPTS = 5
# Returns are cached a little beyond the trailing windows, so that a recent correction finds them.
_SPARE_GRIDS = 10


@dataclass(frozen=True, eq=False)
class StoredTicker(TickerData):
    """Measures that are not stored yet are computed from the first session that changed."""

    settings: Ticker
    changes: Changes
    connect: Callable[[], AbstractContextManager[Connection]]
    reader: SegmentReader
    progress: Progress = unreported
    _sets: dict[str, tuple[MeasureSet | None, MeasureUpdate | None]] = field(
        default_factory=dict, init=False
    )

    def __post_init__(self) -> None:
        require_upgraded(self.settings)

    @classmethod
    def in_job(
        cls, context: JobContext, ticker: Ticker, files: StagedSegments | None = None
    ) -> "StoredTicker":
        """Each read stands alone, so the job must hold the ticker's lane or check its version."""
        reader = files or archive_reader(context.runtime)
        unchanged, lookup = Changes(InForce(ticker.id)), context.lookup
        return cls(ticker, unchanged, lookup, reader, lambda _: context.check_lease())

    @classmethod
    def in_snapshot(
        cls, connection: Connection, ticker: Ticker, reader: SegmentReader
    ) -> "StoredTicker":
        return cls(ticker, Changes(InForce(ticker.id)), lambda: nullcontext(connection), reader)

    def changed(self, changes: Changes) -> "StoredTicker":
        return replace(self, changes=changes)

    def updates(self) -> list[MeasureUpdate]:
        """The measures that were computed so far, and are not stored."""
        return [update for _, update in self._sets.values() if update]

    def span(self) -> tuple[date, date] | None:
        added = (day for day, session in self.changes.sessions.items() if session)
        days = [*filter(None, (self.settings.first_session, self.settings.last_session)), *added]
        return (min(days), max(days)) if days else None

    def finest_bars(self) -> int | None:
        added = [
            s.bar_seconds for s in self.changes.sessions.values() if s and s.source == INTRADAY
        ]
        with self.connect() as connection:
            stored = sessions.finest_bars(connection, self.settings.id)
        return min(added if stored is None else [stored, *added], default=None)

    def sessions(self, start: date = date.min, end: date = date.max) -> list[SessionEntry]:
        with self.connect() as connection:
            stored = sessions.between(connection, self.settings.id, start, end)
        merged = {**stored, **self.changes.sessions}
        return [
            found.entry(self.reader)
            for day in sorted(merged)
            if start <= day <= end and (found := merged[day])
        ]

    def series(self, start: date) -> ExtraSeries:
        with self.connect() as connection:
            found = uploads.series_since(connection, self.changes.in_force, start)
        for staged in self.changes.uploads:
            for name, values in staged.series.items():
                found.setdefault(name, {}).update({d: v for d, v in values.items() if d >= start})
        return found

    def events(self) -> Sequence[Event]:
        return self._events

    @cached_property
    def _events(self) -> Sequence[Event]:
        if not (revision := self.settings.events_revision):
            return ()
        with self.connect() as connection:
            return events.of_ticker(connection, self.settings.symbol, revision)

    def context(self) -> "StoredTicker | None":
        return self._context

    @cached_property
    def _context(self) -> "StoredTicker | None":
        if not self.settings.context:
            return None
        with self.connect() as connection:
            found = tickers.get(connection, self.settings.context)
        return replace(self, settings=found, changes=Changes(InForce(found.id))) if found else None

    def measures(
        self,
        names: Sequence[str],
        start: date | None = None,
        end: date | None = None,
        *,
        options: MeasureOptions = DEFAULT_OPTIONS,
        used_only: bool = False,
        having: str | None = None,
        last: int | None = None,
    ) -> Columns:
        stored, update = self.measure_set(options)
        wanted: dict[str, Any] = {"used_only": used_only, "having": having, "last": last}
        parts = [select_rows(update.columns, names, start, end, **wanted)] if update else []
        if stored and (until := _stored_until(update, start, end)):
            with self.connect() as connection:
                older = measures.columns(connection, stored.id, names, start, until, **wanted)
            parts.insert(0, older)
        return {name: values[-last if last else 0 :] for name, values in join(parts).items()}

    def jumps(
        self,
        start: date | None = None,
        end: date | None = None,
        *,
        options: MeasureOptions = DEFAULT_OPTIONS,
    ) -> Columns:
        stored, update = self.measure_set(options)
        parts = [select_rows(update.jumps, list(update.jumps), start, end)] if update else []
        if stored and (until := _stored_until(update, start, end)):
            with self.connect() as connection:
                parts.insert(0, measures.jumps(connection, stored.id, start, until))
        return join(parts)

    def measure_set(
        self, options: MeasureOptions = DEFAULT_OPTIONS
    ) -> tuple[MeasureSet | None, MeasureUpdate | None]:
        """What is stored under these options, and the rows that bring it up to date."""
        options = for_ticker(options, self.settings)
        if (key := options_key(options)) not in self._sets:
            with self.connect() as connection:
                stored = measures.find_set(connection, self.settings.id, key)
                outdated = [stored.stale_from, self.changes.start] if stored else [date.min]
                if start := min(filter(None, outdated), default=None):
                    # One session earlier, because being the newest decides a session's status.
                    start = sessions.last_before(connection, self.settings.id, start) or date.min
            self._sets[key] = stored, self._measure(options, stored, start) if start else None
        return self._sets[key]

    def _measure(
        self, options: MeasureOptions, stored: MeasureSet | None, start: date
    ) -> MeasureUpdate:
        earlier: list[DatedReturns] = []
        previous = None
        if stored and start > date.min:
            end = start - timedelta(days=1)
            earlier, previous = self._grids(options, stored, end), self._closes(stored, end)
        found = measure(
            self.settings,
            self.sessions(start),
            options,
            events=self.events(),
            earlier=earlier,
            previous=previous,
            spare=_SPARE_GRIDS,
            progress=self.progress,
        )
        return MeasureUpdate(
            key=options_key(options),
            options=asdict(options),
            start=start,
            columns=found.rows,
            jumps=found.jumps,
            grids={day: returns for day, returns in found.trailing if day >= start},
            oldest_grid=found.trailing[0][0] if found.trailing else date.min,
        )

    def _closes(self, stored: MeasureSet, end: date) -> Columns:
        """The rows up to ``end`` that the returns after it rest on."""
        with self.connect() as connection:
            fetch = partial(measures.columns, connection, stored.id, CHAIN_FIELDS, end=end)
            first = measures.first_of_last_closes(connection, stored.id, end, CONTEXT)
            return fetch(start=first) if first else fetch(last=1)

    def _grids(self, options: MeasureOptions, stored: MeasureSet, end: date) -> list[DatedReturns]:
        """The latest usable sessions up to ``end``."""
        count = reach(options) + _SPARE_GRIDS // 2
        with self.connect() as connection:
            days: list[date] = measures.columns(
                connection,
                stored.id,
                ["date"],
                end=end,
                used_only=True,
                source=INTRADAY,
                last=count,
            )["date"].tolist()
            known = measures.grids(connection, stored.id, min(days, default=end), end)
        if missing := set(days) - known.keys():
            archived = [s for s in self.sessions(min(missing), max(missing)) if s.date in missing]
            sampled = sample_sessions(self.settings, archived, options)
            known |= {each.entry.date: each.returns for each in sampled}
        return [(day, known[day]) for day in days]


def archive_reader(runtime: Runtime) -> SegmentReader:
    return SegmentReader(StagedFiles(runtime.archive, runtime.archive.scratch_root))


def read_ticker(
    context: JobContext, symbol: str, read: Callable[[StoredTicker], T]
) -> tuple[Ticker, T]:
    """Run ``read`` on one version of the ticker's data, and keep the measures that it computed.

    Readers do not hold up uploads, so one may land midway; the reading then starts again.
    """
    for _ in range(_READ_ATTEMPTS):
        with context.runtime.database.lookup() as connection:
            data = StoredTicker.in_job(context, require_ticker(connection, symbol))
        try:
            answer = read(data)
        except Exception:
            if _keep_measures_if_current(context, data):
                raise
        else:
            if _keep_measures_if_current(context, data):
                return data.settings, answer
    raise UnavailableError("ticker_busy", f"{symbol} keeps changing. Try again when it is quiet.")


def _keep_measures_if_current(context: JobContext, data: StoredTicker) -> bool:
    ticker = data.settings
    with context.transaction() as connection:
        if tickers.lock_version(connection, ticker.id) != ticker.data_version:
            return False
        for update in data.updates():
            measures.save(connection, ticker.id, ticker.data_version, update)
    return True


def _stored_until(
    update: MeasureUpdate | None, start: date | None, end: date | None
) -> date | None:
    """The last date of the period for which the stored rows stand, if they do for any."""
    if update is None:
        return end or date.max
    if update.start <= (start or date.min):
        return None
    return min(end or date.max, update.start - timedelta(days=1))
