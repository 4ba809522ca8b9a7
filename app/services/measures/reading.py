"""Serving stored measures and jumps. What is not stored yet comes back as the work to do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.measures import quality
from app.services.measures.computing import bring_up_to_date
from app.services.measures.fields import TYPES, chosen_fields
from app.services.measures.options import check_support, for_ticker, options_key, resolve_options
from app.services.results import Table
from app.services.symbols import require_ticker
from app.services.workspace import Workspace, read_ticker
from app.store import measures
from app.store.paging import PageRequest, slice_page
from app.store.tickers import Ticker
from volcast import instants
from volcast.errors import InputError
from volcast.notices import Notice
from volcast.quant.measuring import summarize_jumps
from volcast.quant.options import MeasureOptions

T = TypeVar("T")


@dataclass(frozen=True)
class Selection:
    """Which of a ticker's measures are asked for."""

    symbol: str
    options: Mapping[str, Any]
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True)
class _Stored:
    connection: Connection
    ticker: Ticker
    options: MeasureOptions
    set_id: int
    selection: Selection

    def columns(self, names: Sequence[str], *, used_only: bool = False) -> dict[str, Any]:
        period = {"start": self.selection.start, "end": self.selection.end}
        return measures.columns(self.connection, self.set_id, names, used_only=used_only, **period)  # type: ignore[arg-type]

    def context(self, *, jumps: bool, activity: bool) -> dict[str, Any]:
        rows = self.columns(quality.QUALITY_FIELDS)
        warnings = quality.data_warnings(rows) + _about_the_interval(rows, self.options)
        if jumps:
            warnings += quality.jump_warnings(rows, self.options, activity=activity)
        interval = self.options.sampling_seconds or self.ticker.sampling_seconds
        return {
            "ticker": self.ticker.symbol,
            "data_version": self.ticker.data_version,
            "options": {**asdict(self.options), "sampling_seconds": interval},
            "warnings": list(dict.fromkeys(warnings)),
        }


def measure_table(
    runtime: Runtime, selection: Selection, fields: Sequence[str] | None, request: PageRequest
) -> Table | Work:
    names = chosen_fields(fields)
    activity = any(word in name for name in names for word in ("finite", "sfa", "activity"))
    jumps = activity or any("jump" in name or name == "continuous" for name in names)

    def read(stored: _Stored) -> Table:
        page = measures.page(
            stored.connection, stored.set_id, names, selection.start, selection.end, request
        )
        context = stored.context(jumps=jumps or bool(selection.options), activity=activity)
        return Table(page, context, names)

    return _read(runtime, selection, read)


def jump_table(runtime: Runtime, selection: Selection, request: PageRequest) -> Table | Work:
    test = resolve_options(selection.options).test
    if test is None or not test.locates:
        raise InputError(
            "test_does_not_locate",
            "This jump test judges whole days and cannot say when a jump came. Use abd-lm, lm, abd "
            "or bns-sequential, or read jump_detected from the measures.",
        )

    def read(stored: _Stored) -> Table:
        rows = measures.jumps(stored.connection, stored.set_id, selection.start, selection.end)
        for row in rows:
            row["time"] = instants.from_nanoseconds(row.pop("time_ns"))
        return Table(slice_page(rows, request), stored.context(jumps=True, activity=False))

    return _read(runtime, selection, read, intraday=True)


def jump_summary(runtime: Runtime, selection: Selection) -> dict[str, Any] | Work:
    def read(stored: _Stored) -> dict[str, Any]:
        numeric = [name for name, kind in TYPES.items() if kind in (float, int, bool)]
        summary = summarize_jumps(stored.columns(numeric, used_only=True))
        return {**asdict(summary), **stored.context(jumps=True, activity=True)}

    return _read(runtime, selection, read, intraday=selection.options.get("jump_test") != "none")


def run_measuring(context: JobContext) -> Outcome:
    options = resolve_options(context.job.parameters["options"])

    def measure(workspace: Workspace) -> dict[str, Any]:
        bring_up_to_date(workspace, options)
        return {"ticker": workspace.ticker.symbol, "data_version": workspace.ticker.data_version}

    return Outcome(read_ticker(context, str(context.job.lane), measure))


def _read(
    runtime: Runtime, selection: Selection, read: Callable[[_Stored], T], *, intraday: bool = False
) -> T | Work:
    asked = resolve_options(selection.options)
    with runtime.database.read() as connection:
        ticker = require_ticker(connection, selection.symbol)
        options = for_ticker(asked, ticker)
        check_support(connection, ticker, options, intraday=intraday)
        found = measures.find_set(connection, ticker.id, options_key(options))
        if found is None or found.stale_from:
            return Work("measure", REQUESTS, {"options": asdict(options)}, lane=ticker.symbol)
        return read(_Stored(connection, ticker, options, found.id, selection))


def _about_the_interval(rows: dict[str, Any], options: MeasureOptions) -> list[Notice]:
    asked = options.sampling_seconds
    if not asked or not (raised := rows["sampling_seconds"] > asked).any():
        return []
    detail = (
        f"{raised.sum()} sessions have bars that do not divide {asked} seconds, and were measured "
        "at the next multiple of their length. See the sampling_seconds field."
    )
    return [Notice("interval_raised", detail)]
