"""Listing the stored events."""

from datetime import date
from typing import Any

from app.runtime import Runtime
from app.services.results import Table, paged
from app.services.tickers.lookup import require_ticker
from app.services.tickers.stored import StoredTicker, archive_reader
from app.store import events
from app.store.paging import Page, PageRequest, slice_page
from volcast.market.events import place_events


def listing(runtime: Runtime, request: PageRequest, **filters: Any) -> Table:
    def read(asked: PageRequest) -> Page:
        with runtime.database.lookup() as connection:
            return events.page(connection, events.Selection(**filters), asked)

    return paged(read, request)


def of_ticker(
    runtime: Runtime, symbol: str, request: PageRequest, start: date | None, end: date | None
) -> Table:
    """Those that the ticker's present data version has, each with the session that holds it."""
    with runtime.database.read() as connection:
        ticker = require_ticker(connection, symbol)
        data = StoredTicker.in_snapshot(connection, ticker, archive_reader(runtime))
        known = data.events()
        traded = data.measures(["date"])["date"] if known and data.span() else None
    placed = place_events(known, data.calendar, traded)
    rows = [
        {**events.record(event), "session": session, "night": night}
        for event, session, night in zip(
            known, placed.sessions.tolist(), placed.night.tolist(), strict=True
        )
        if (start or date.min) <= session <= (end or date.max)
    ]
    about = {"ticker": symbol, "data_version": ticker.data_version, "warnings": []}
    return Table(slice_page(rows, request), about)
