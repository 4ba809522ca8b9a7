"""Many tickers' measures as one table, read a group of tickers at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date

from sqlalchemy import Connection

from app.jobs.queueing import Work
from app.runtime import Runtime
from app.services.results import Table
from app.services.tickers import many
from app.services.tickers.outdated import require_upgraded
from app.services.tickers.stored import StoredTicker, archive_reader
from app.store import measures, tickers
from app.store.paging import PageRequest, Record
from app.store.tickers import Ticker
from volcast import instants
from volcast.errors import InputError, UnavailableError, to_record
from volcast.quant.options import MeasureOptions
from volcast.tickers import tables
from volcast.tickers.data import check_support, for_ticker, resolve_options
from volcast.tickers.fields import chosen_fields
from volcast.tickers.quality import QUALITY_FIELDS
from volcast.tickers.tables import Selection


def table(
    runtime: Runtime,
    symbols: Sequence[str] | None,
    selection: Selection,
    fields: Sequence[str] | None,
    request: PageRequest,
) -> Table | Work:
    """One row a ticker and session."""
    reader = _Reader(selection, chosen_fields(fields), resolve_options(selection.options))
    with runtime.database.read() as connection:
        require_upgraded(*(listed := many.chosen(connection, symbols)))
        refusals = _unsupported(runtime, connection, listed, reader.options)
        usable = [ticker for ticker in listed if ticker.symbol not in refusals]
        sets = reader.sets(connection, usable)
        if missing := [ticker for ticker in usable if ticker.symbol not in sets]:
            given = {t.symbol: {"options": asdict(for_ticker(reader.options, t))} for t in missing}
            return many.computing("many_measures", given)
        stale = [ticker.symbol for ticker in usable if instants.has_passed(ticker.stale_after)]
        beside = many.gaps(refusals, stale, "tickers_without_measures")
        by_symbol = {ticker.symbol: ticker for ticker in listed}
        sizes = {s: _most_rows(t, selection) * (s in sets) for s, t in by_symbol.items()}
        groups = list(many.groups(sizes, request))
        if request.limit is None:
            # A file's header has only the codes, but has them before its first row.
            for group in groups:
                found = reader.warnings(connection, [by_symbol[s] for s in group], sets)
                beside["warnings"] += {each["code"]: each for each in found}.values()
            whole = many.table(_afresh(runtime, reader, groups), request, beside)
        else:
            batches = (reader.rows(connection, group, sets) for group in groups)
            whole = many.table(batches, request, beside)
            served = [by_symbol[s] for s in dict.fromkeys(row["ticker"] for row in whole.page.rows)]
            beside["data_versions"] = {ticker.symbol: ticker.data_version for ticker in served}
            for group in many.groups({t.symbol: sizes[t.symbol] for t in served}, PageRequest()):
                beside["warnings"] += reader.warnings(
                    connection, [by_symbol[s] for s in group], sets
                )
    return replace(whole, columns=("ticker", *reader.names))


@dataclass(frozen=True)
class _Reader:
    selection: Selection
    names: tuple[str, ...]
    options: MeasureOptions

    def sets(self, connection: Connection, listed: Sequence[Ticker]) -> dict[str, int]:
        """By symbol, the id of each set that is up to date."""
        found: dict[str, int] = {}
        for interval in {ticker.sampling_seconds for ticker in listed}:
            alike = {ticker.id: ticker for ticker in listed if ticker.sampling_seconds == interval}
            key = measures.options_key(for_ticker(self.options, next(iter(alike.values()))))
            current = measures.current_sets(connection, list(alike), key)
            found |= {alike[ticker_id].symbol: set_id for ticker_id, set_id in current.items()}
        return found

    def rows(
        self, connection: Connection, symbols: Sequence[str], sets: dict[str, int]
    ) -> list[many.Placed]:
        period = self.selection.start, self.selection.end
        found = measures.rows_of_sets(connection, [sets[s] for s in symbols], self.names, *period)
        return [
            (row["date"].toordinal(), row | {"ticker": symbol})
            for symbol in symbols
            for row in found[sets[symbol]]
        ]

    def warnings(
        self, connection: Connection, listed: Sequence[Ticker], sets: dict[str, int]
    ) -> list[Record]:
        ids, period = [sets[t.symbol] for t in listed], (self.selection.start, self.selection.end)
        found = measures.columns_of_sets(connection, ids, QUALITY_FIELDS, *period)
        topics = tables.topics(self.selection, self.names)
        return [
            {"ticker": ticker.symbol, **vars(notice)}
            for ticker, rows in zip(listed, found.values(), strict=True)
            for notice in tables.table_warnings(rows, for_ticker(self.options, ticker), *topics)
        ]


def _unsupported(
    runtime: Runtime, connection: Connection, listed: Sequence[Ticker], options: MeasureOptions
) -> dict[str, Record]:
    refusals, archive = {}, archive_reader(runtime)
    for ticker in listed:
        try:
            data = StoredTicker.in_snapshot(connection, ticker, archive)
            check_support(data, for_ticker(options, ticker))
        except InputError as error:
            refusals[ticker.symbol] = to_record(error)
    return refusals


def _most_rows(ticker: Ticker, selection: Selection) -> int:
    first = max(selection.start or date.min, ticker.first_session or date.max)
    last = min(selection.end or date.max, ticker.last_session or date.min)
    return max(0, min(ticker.sessions, (last - first).days + 1))


def _afresh(
    runtime: Runtime, reader: _Reader, groups: Sequence[Sequence[str]]
) -> Iterator[list[many.Placed]]:
    """Each group from a snapshot of its own, so that a slow download holds no connection."""
    for group in groups:
        with runtime.database.read() as connection:
            sets = reader.sets(connection, list(tickers.get_many(connection, group).values()))
            if changed := [symbol for symbol in group if symbol not in sets]:
                detail = f"{changed[0]} changed while the file was being read. Ask again."
                raise UnavailableError("ticker_busy", detail)
            batch = reader.rows(connection, group, sets)
        yield batch
