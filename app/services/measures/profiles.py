"""A ticker's periodicity curve and its volatility signature."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work, digest
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.measures.frames import frame
from app.services.measures.options import DEFAULT_OPTIONS, check_support, for_ticker
from app.services.measures.sampling import sample_sessions
from app.services.results import Table
from app.services.symbols import require_ticker
from app.services.workspace import Workspace, read_ticker
from app.store import answers, tickers
from app.store.paging import PageRequest, slice_page
from app.store.sessions import INTRADAY, StoredSession
from volcast import instants
from volcast.errors import ConflictError, InputError
from volcast.quant.measuring import periodicity_curve, signature_point
from volcast.quant.options import MeasureOptions

_SIGNATURE_SECONDS = (1, 5, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600)


def profile_table(
    runtime: Runtime, kind: str, symbol: str, parameters: Mapping[str, Any], request: PageRequest
) -> Table | Work:
    """``kind`` is ``periodicity`` or ``signature``; the parameters are JSON values."""
    with runtime.database.read() as connection:
        ticker = require_ticker(connection, symbol)
        options = MeasureOptions(sampling_seconds=parameters.get("sampling_seconds"))
        check_support(connection, ticker, for_ticker(options, ticker), intraday=True)
        result = answers.find(connection, ticker, digest([kind, parameters]))
    if result is None:
        return Work(kind, REQUESTS, parameters, lane=symbol)
    return Table(slice_page(result.pop("data"), request), result)


def run_periodicity(context: JobContext) -> Outcome:
    return _answer(context, _periodicity)


def run_signature(context: JobContext) -> Outcome:
    return _answer(context, _signature)


def _answer(context: JobContext, compute: Callable[[Workspace, Any], dict[str, Any]]) -> Outcome:
    job = context.job

    def read(workspace: Workspace) -> dict[str, Any]:
        ticker = workspace.ticker
        result = compute(workspace, job.parameters)
        result |= {"ticker": ticker.symbol, "data_version": ticker.data_version}
        with context.transaction() as connection:
            if tickers.lock_version(connection, ticker.id) == ticker.data_version:
                key = digest([job.kind, job.parameters])
                answers.save(connection, ticker, key, job.parameters, result)
        return result

    return Outcome(read_ticker(context, str(job.lane), read))


def _periodicity(workspace: Workspace, parameters: Mapping[str, Any]) -> dict[str, Any]:
    window = parameters["periodicity_window"]
    options = MeasureOptions(sampling_seconds=parameters["sampling_seconds"])
    sessions = _used_sessions(workspace, None, parameters["as_of"])[-window:]
    sampled = list(sample_sessions(workspace, sessions, options))
    curve = periodicity_curve([each.returns for each in sampled], window)
    # Times of day are those of the latest session that the curve's layout comes from.
    typical = next(each for each in reversed(sampled) if each.returns.layout == curve.layout)
    zone = workspace.calendar.timezone
    rows = [
        {"slot": slot, "time": instants.time_of_day(end, zone), "factor": factor}
        for slot, end, factor in zip(
            curve.slots.tolist(), typical.grid.times.tolist(), curve.factors.tolist(), strict=True
        )
    ]
    return {
        "data": rows,
        "as_of": sessions[-1].date,
        "sessions": curve.sessions,
        "sampling_seconds": curve.layout.interval_seconds,
        "timezone": zone,
        "warnings": list(curve.warnings),
    }


def _signature(workspace: Workspace, parameters: Mapping[str, Any]) -> dict[str, Any]:
    sessions = _used_sessions(workspace, parameters["start"], parameters["end"])
    # Every interval must be open to every session, or the rows would average different days.
    bars = {session.bar_seconds or 1 for session in sessions}
    asked = parameters["intervals"] or sorted({*_SIGNATURE_SECONDS, max(bars)})
    intervals = [seconds for seconds in asked if all(seconds % bar == 0 for bar in bars)]
    if not intervals or (parameters["intervals"] and intervals != asked):
        raise InputError(
            "interval_too_fine",
            f"The period holds bars of {' and '.join(map(str, sorted(bars)))} seconds. Give "
            "`intervals` that are multiples of that, or choose another period.",
        )
    rows = []
    for done, seconds in enumerate(intervals):
        workspace.context.progress(done / len(intervals))
        sampled = sample_sessions(workspace, sessions, MeasureOptions(sampling_seconds=seconds))
        point = signature_point(each.returns for each in sampled)
        rows.append({"sampling_seconds": seconds, **asdict(point)})
    return {"data": [row for row in rows if row["sessions"]], "warnings": []}


def _used_sessions(workspace: Workspace, start: str | None, end: str | None) -> list[StoredSession]:
    first = date.fromisoformat(start) if start else date.min
    last = date.fromisoformat(end) if end else date.max
    used = frame(workspace, DEFAULT_OPTIONS, ["date"], start=first, end=last, used_only=True)
    days = set(used["date"].tolist())
    found = [s for s in workspace.sessions(first, last) if s.date in days and s.source == INTRADAY]
    if not found:
        raise ConflictError(
            "insufficient_history",
            "There is no usable session of ticks or bars in this period. Upload some, or widen it.",
            sessions=0,
            needed=1,
        )
    return found
