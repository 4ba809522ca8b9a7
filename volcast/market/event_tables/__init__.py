"""From a table of events, as its writer saved it, to checked events."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from volcast.errors import InputError
from volcast.market.clock import get_zone
from volcast.market.event_tables.kinds import read_kinds, read_values
from volcast.market.event_tables.moments import read_moments
from volcast.market.events import AFTER_CLOSE, BEFORE_OPEN, Event
from volcast.market.reading.formats.plain import Headings, PlainTable, read_plain
from volcast.market.reading.formats.typed_tables import Frame
from volcast.market.reading.table import ReadLimits, listed
from volcast.market.reading.table.cells import BLANKS
from volcast.notices import Notice
from volcast.symbols import normalize

_HEADINGS = Headings(
    {
        "symbol": "ticker symbols tickers sym ric instrument security stock underlying",
        "kind": "event_type type event action",
        "date": "ex_date event_date effective_date datetime timestamp day",
        "time": "event_time timing when hour",
        "timezone": "zone tz",
        "value": "ratio amount factor",
        "announced": "announced_on announced_date announcement_date declared declaration_date",
    },
    required=("kind", "date"),
)
_SPELT_LIKE_BLANKS = ("NA", "NAN")  # both are listed shares
_DEFAULT_LIMITS = ReadLimits()


@dataclass(frozen=True)
class EventOptions:
    """What the user said about the table."""

    timezone: str | None = None
    symbol: str | None = None
    """The ticker of the rows that name none."""
    day_first: bool | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class EventTable:
    events: Sequence[Event]
    """Each key once."""
    rows_read: int
    warnings: Sequence[Notice]


def read_events(
    data: Path | bytes | Frame,
    options: EventOptions,
    scratch: Path,
    limits: ReadLimits = _DEFAULT_LIMITS,
    *,
    for_one_ticker: bool = False,
) -> EventTable:
    """All of the rows, or a refusal that names the first faulty one.

    A corporate action must name its ticker, unless the table is read ``for_one_ticker``.
    """
    zone = get_zone(options.timezone).name if options.timezone else None
    tables, warnings = read_plain(data, _HEADINGS, scratch, options.encoding, limits)
    found: dict[object, Event] = {}
    for table in tables:
        for row, event in enumerate(_events(table, options, zone, warnings)):
            if event.adjusts_returns and not (event.symbol or for_one_ticker):
                detail = f"a {event.kind} needs its ticker. Fill in `symbol`, or pass symbol=."
                raise table.fault(row, "missing_symbol", detail)
            if found.get(event.key, event) != event:
                warnings.append(_repeated(table, row, event))
            found[event.key] = event
    events = list(found.values())
    warnings += _doubts(tables, events, for_one_ticker=for_one_ticker)
    first_of_each = {notice.code: notice for notice in reversed(warnings)}
    return EventTable(events, sum(map(len, tables)), list(reversed(first_of_each.values())))


def _events(
    table: PlainTable, options: EventOptions, zone: str | None, warnings: list[Notice]
) -> Iterator[Event]:
    kinds = read_kinds(table)
    moments = read_moments(table, zone, options.day_first)
    values = read_values(table, kinds, options.decimal, warnings)
    rows = zip(_symbols(table, options.symbol), kinds, moments, values, strict=True)
    for symbol, kind, moment, value in rows:
        yield Event(symbol, kind, moment.date, moment.time, moment.zone, value, moment.announced)


def _symbols(table: PlainTable, default: str | None) -> Iterator[str | None]:
    for row, cell in enumerate(table.cells("symbol")):
        blank = cell == "*" or (cell in BLANKS and cell not in _SPELT_LIKE_BLANKS)
        name = default if blank else unicodedata.normalize("NFKC", cell)
        try:
            # As an upload of many tickers names them.
            yield normalize(name.replace("/", "-")) if name else None
        except InputError as error:
            raise table.fault(row, error.code, error.detail) from None


def _repeated(table: PlainTable, row: int, event: Event) -> Notice:
    what = f"{event.symbol or 'every ticker'} has a different {event.kind} on {event.date} above."
    if event.adjusts_returns:
        raise table.fault(row, "repeated_event", f"{what} Make one row of them.")
    detail = table.fault(row, "repeated_event", f"{what} The last such row stands.").detail
    return Notice("repeated_event", detail)


def _doubts(
    tables: Sequence[PlainTable], events: Sequence[Event], *, for_one_ticker: bool
) -> Iterator[Notice]:
    # `id` is in the service's own listing, which may be edited and sent back.
    if unread := sorted({name for table in tables for name in table.unread} - {"id"}):
        yield Notice("columns_not_read", f"These columns were not read: {listed(unread)}.")
    clocks = (e for e in events if e.time not in (None, BEFORE_OPEN, AFTER_CLOSE))
    if any(event.zone is None for event in clocks):
        yield Notice(
            "timezone_assumed",
            "Clock times have no zone, so each ticker reads them on its own calendar's clock. "
            "If they are those of one place, pass timezone=, such as America/New_York.",
        )
    earnings = [event for event in events if event.kind == "earnings"]
    if not for_one_ticker and any(event.symbol is None for event in earnings):
        yield Notice(
            "earnings_for_all",
            "Some earnings name no ticker, and so count for every ticker. If that is not meant, "
            "delete them, and send them with a `symbol` column or with symbol=.",
        )
    if untimed := sum(event.time is None for event in earnings):
        yield Notice(
            "earnings_time_unknown",
            f"{untimed} of the earnings have no time, and are taken to fall on their date. After "
            "the close, they move the next session: write before_open or after_close under `time`.",
        )
