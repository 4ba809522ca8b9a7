"""A ticker's data held in memory."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from shutil import rmtree
from tempfile import gettempdir
from typing import Any
from uuid import uuid4

from volcast import instants
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleanedSession, CleaningSteps, clean_session
from volcast.market.closing import Closing
from volcast.market.daily import read_daily
from volcast.market.events import Event, events_of
from volcast.market.piece import Columns, Piece
from volcast.market.reading import open_source, select_symbol
from volcast.market.source import Source, UploadOptions
from volcast.quant.options import MeasureOptions
from volcast.tickers import loading
from volcast.tickers.answers import Document
from volcast.tickers.data import (
    DEFAULT_OPTIONS,
    INTRADAY,
    ExtraSeries,
    SessionEntry,
    TickerData,
    TickerSettings,
    for_ticker,
)
from volcast.tickers.fields import select_rows
from volcast.tickers.measuring import Measured, measure


@dataclass(frozen=True, eq=False)
class Prices(TickerData):
    """One ticker's cleaned sessions. Measures are computed when first needed, and kept."""

    settings: TickerSettings
    report: Document = field(repr=False)
    """What was read, assumed and dropped."""
    entries: Sequence[SessionEntry] = field(repr=False)
    extras: ExtraSeries = field(repr=False)
    measured: dict[MeasureOptions, Measured] = field(default_factory=dict, repr=False)
    known_events: Sequence[Event] = field(default=(), repr=False)
    market: "Prices | None" = field(default=None, repr=False)
    named: bool = field(default=True, repr=False)
    """False if the symbol was made up, as from a file's name."""

    def with_events(self, events: Iterable[Event]) -> "Prices":
        """The same, with those of ``events`` that concern this ticker too."""
        known = events_of(self.settings.symbol, [*self.known_events, *events])
        actions = [[e for e in each if e.adjusts_returns] for each in (known, self.known_events)]
        measured = self.measured if actions[0] == actions[1] else {}
        return replace(self, known_events=known, measured=measured)

    def with_context(self, market: "Prices") -> "Prices":
        """The same, with the closes of ``market`` as its context."""
        settings = replace(self.settings, context=market.settings.symbol)
        return replace(self, settings=settings, market=market)

    def context(self) -> "Prices | None":
        return self.market

    def renamed(self, symbol: str) -> "Prices":
        """The same under another name, with its events."""
        known = [replace(e, symbol=symbol) if e.symbol else e for e in self.known_events]
        settings = replace(self.settings, symbol=symbol)
        return replace(self, settings=settings, known_events=known, named=True)

    def events(self) -> Sequence[Event]:
        return self.known_events

    def span(self) -> tuple[date, date] | None:
        return (self.entries[0].date, self.entries[-1].date) if self.entries else None

    def finest_bars(self) -> int | None:
        return min((e.bar_seconds for e in self.entries if e.source == INTRADAY), default=None)

    def sessions(self, start: date = date.min, end: date = date.max) -> list[SessionEntry]:
        return [entry for entry in self.entries if start <= entry.date <= end]

    def series(self, start: date) -> ExtraSeries:
        since = (
            (name, {day: value for day, value in values.items() if day >= start})
            for name, values in self.extras.items()
        )
        return {name: values for name, values in since if values}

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
        rows = self._under(options).rows
        return select_rows(rows, names, start, end, used_only=used_only, having=having, last=last)

    def jumps(
        self,
        start: date | None = None,
        end: date | None = None,
        *,
        options: MeasureOptions = DEFAULT_OPTIONS,
    ) -> Columns:
        jumps = self._under(options).jumps
        return select_rows(jumps, list(jumps), start, end)

    def _under(self, options: MeasureOptions) -> Measured:
        options = for_ticker(options, self.settings)
        if options not in self.measured:
            self.measured[options] = measure(
                self.settings, self.entries, options, events=self.known_events
            )
        return self.measured[options]


Completion = Callable[[Prices], Prices]


def load(
    data: Any, options: UploadOptions, settings: TickerSettings, complete: Completion = replace
) -> Prices:
    """From a path, bytes or a table. ``complete`` adds what the first measuring must know of."""
    with scratch_folder() as scratch:
        source = open_source(data, options, scratch)
        own = select_symbol(source, settings.symbol, options.symbol)
        return _load_source(own, options, settings, scratch, complete)


def _load_source(
    source: Source,
    options: UploadOptions,
    settings: TickerSettings,
    scratch: Path,
    complete: Completion,
) -> Prices:
    entries: list[SessionEntry] = []
    extras: ExtraSeries = {}
    days: list[date] = []
    calendar, steps = get_calendar(settings.calendar), CleaningSteps(**settings.cleaning)

    received = instants.now()

    def hold(
        day: date, origin: str, rows: Columns, bars: int, fault: str | None, closing: Closing
    ) -> None:
        days.append(day)
        if (size := len(next(iter(rows.values())))) or closing.below_zero:
            closing = closing.received(calendar, day, received)
            entries.append(SessionEntry(day, origin, bars, fault, size, rows.copy, "", closing))

    def keep(piece: Piece) -> CleanedSession:
        session = calendar.session_of_data(piece.date)
        cleaned = clean_session([piece], session, steps)
        prices = cleaned.prices
        rows: Columns = {"time": prices.times, "price": prices.prices}
        hold(piece.date, INTRADAY, rows, prices.bar_seconds, prices.fault, cleaned.closing)
        return cleaned

    if source.layout.kind == "daily":
        daily = read_daily(source, calendar, options)
        for _, day, row in loading.daily_sessions(daily):
            hold(day, str(daily.estimator), row, 0, None, Closing())
        report, extras = loading.daily_report(settings, daily), loading.daily_series(daily)
    else:
        report, _ = loading.load_intraday(settings, source, options, scratch, keep)
    prices = complete(Prices(settings, report, entries, extras))
    return replace(prices, report=loading.final_report(prices, prices.report, days, ()))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """The name of a folder for the block's own use, which exists only once something needs it."""
    folder = Path(gettempdir(), f"volcast-{uuid4().hex}")
    try:
        yield folder
    finally:
        if folder.exists():
            rmtree(folder, ignore_errors=True)
