"""Serving stored measures, jumps and profiles. What is not stored comes back as the work to do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work, digest
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.results import Table
from app.services.tickers.lookup import require_ticker
from app.services.tickers.stored import StoredTicker, archive_reader, read_ticker
from app.store import answers, measures, tickers
from app.store.paging import PageRequest, slice_page
from app.store.tickers import Ticker
from volcast.tickers import doubts, profiles, tables
from volcast.tickers.answers import Document
from volcast.tickers.data import resolve_options
from volcast.tickers.fields import chosen_fields
from volcast.tickers.tables import Selection


def measure_table(
    runtime: Runtime,
    symbol: str,
    selection: Selection,
    fields: Sequence[str] | None,
    request: PageRequest,
) -> Table | Work:
    names = chosen_fields(fields)

    def read(data: StoredTicker, set_id: int) -> Document:
        with data.connect() as connection:
            page = measures.page(connection, set_id, names, selection.start, selection.end, request)
        return {"data": page, **tables.about_measures(data, selection, names)}

    found = _read(runtime, symbol, selection, read)
    return found if isinstance(found, Work) else Table(found.pop("data"), found, names)


def jump_table(
    runtime: Runtime, symbol: str, selection: Selection, request: PageRequest
) -> Table | Work:
    tables.require_locating(selection)
    found = _read(runtime, symbol, selection, lambda data, _: tables.jump_table(data, selection))
    return found if isinstance(found, Work) else _paged(found, request)


def jump_summary(runtime: Runtime, symbol: str, selection: Selection) -> Document | Work:
    return _read(runtime, symbol, selection, lambda data, _: tables.jump_summary(data, selection))


def doubtful_moves(
    runtime: Runtime, symbol: str, start: date | None, end: date | None, request: PageRequest
) -> Table | Work:
    found = _read(
        runtime, symbol, Selection(), lambda data, _: doubts.doubtful_moves(data, start, end)
    )
    return found if isinstance(found, Work) else _paged(found, request)


def statistics(
    runtime: Runtime, symbol: str, selection: Selection, fields: Sequence[str]
) -> Document | Work:
    chosen_fields(fields)
    return _read(
        runtime,
        symbol,
        selection,
        lambda data, _: tables.describe_measures(data, selection, fields),
    )


def profile_table(
    runtime: Runtime, kind: str, symbol: str, parameters: Mapping[str, Any], request: PageRequest
) -> Table | Work:
    """``kind`` is ``periodicity`` or ``signature``; the parameters are JSON values."""
    with runtime.database.read() as connection:
        ticker = require_ticker(connection, symbol)
        data = StoredTicker.in_snapshot(connection, ticker, archive_reader(runtime))
        profiles.check_profile(data, parameters.get("sampling_seconds"))
        found = answers.find(connection, ticker, digest([kind, parameters]))
    return _paged(found, request) if found else Work(kind, REQUESTS, parameters, lane=symbol)


def run_measuring(context: JobContext) -> Outcome:
    ticker = store_measures(context, str(context.job.lane), context.job.parameters)
    return Outcome({"ticker": ticker.symbol, "data_version": ticker.data_version})


def store_measures(context: JobContext, symbol: str, given: Mapping[str, Any]) -> Ticker:
    options = resolve_options(given["options"])
    return read_ticker(context, symbol, lambda data: data.measure_set(options))[0]


def run_profile(context: JobContext) -> Outcome:
    job = context.job
    given: dict[str, Any] = {
        name: date.fromisoformat(value) if isinstance(value, str) and value else value
        for name, value in job.parameters.items()
    }

    def profile(data: StoredTicker) -> Document:
        if job.kind == "periodicity":
            return profiles.periodicity(data, **given)
        return profiles.signature(data, **given, progress=context.progress)

    ticker, result = read_ticker(context, str(job.lane), profile)
    result["data_version"] = ticker.data_version
    with context.transaction() as connection:
        if tickers.lock_version(connection, ticker.id) == ticker.data_version:
            key = digest([job.kind, job.parameters])
            answers.save(connection, ticker, key, job.parameters, result)
    return Outcome(result)


def _read(
    runtime: Runtime,
    symbol: str,
    selection: Selection,
    read: Callable[[StoredTicker, int], Document],
) -> Document | Work:
    with runtime.database.read() as connection:
        ticker = require_ticker(connection, symbol)
        data = StoredTicker.in_snapshot(connection, ticker, archive_reader(runtime))
        options = selection.resolve(data)
        found = measures.find_set(connection, ticker.id, measures.options_key(options))
        if found is None or found.stale_from:
            return Work("measure", REQUESTS, {"options": asdict(options)}, lane=symbol)
        return {**read(data, found.id), "data_version": ticker.data_version}


def _paged(found: Document, request: PageRequest) -> Table:
    return Table(slice_page(found.pop("data"), request), found)
