"""Changing the events, and publishing again every ticker that they concern.

The job that the caller sees holds every ticker's lane, so that changes take effect in the order of
their acceptance. Its first part stores the change as one revision, and in the same transaction adds
parts for the tickers that are then behind, which run side by side. Should one fail, any later
change to its tickers takes the revision in too.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from pydantic import TypeAdapter
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work, new_job
from app.runtime import Runtime, limits
from app.runtime.dispatch import DAILY
from app.services.ingest.revision import prepare_revision, save_all
from app.services.tickers.stored import StoredTicker
from app.store import events, jobs, tickers
from app.store.events import Selection
from app.store.jobs import ALL_TICKERS, PARENTS_PLACE
from volcast import instants
from volcast.errors import ConflictError, InputError, NotFoundError, VolcastError, from_record
from volcast.market.event_tables import EventOptions, read_events
from volcast.market.events import Event
from volcast.notices import Notice, some

_TICKERS_A_PART = 20


def upload(options: EventOptions, file_key: str, sha256: str, *, dry_run: bool = False) -> Work:
    parameters = {"options": asdict(options), "sha256": sha256, "dry_run": dry_run}
    first = Work("events_store", DAILY, parameters, ALL_TICKERS, not dry_run, file_key)
    return Work("events", DAILY, parameters, ALL_TICKERS, not dry_run, children=[first])


def removal(runtime: Runtime, **chosen: Any) -> Work:
    """Of the event with an ``id``, or of all that the filters of a listing select."""
    selection = Selection(**chosen)
    if selection == Selection():
        detail = "Say which events to delete, with symbol, kind, start or end."
        raise InputError("invalid_request", detail)
    with runtime.database.lookup() as connection:
        if selection.id is not None and not events.selected(connection, selection):
            raise NotFoundError(
                "event_not_found", "No event has this id. GET /v1/events lists them."
            )
    first = Work("events_remove", DAILY, asdict(selection), ALL_TICKERS, writes=True)
    return Work("events", DAILY, asdict(selection), ALL_TICKERS, writes=True, children=[first])


def run_storing(context: JobContext) -> Outcome:
    runtime, asked = context.runtime, context.job.parameters
    assert context.job.file_key is not None
    path = runtime.archive.fetch(context.job.file_key, context.scratch)
    bounds = limits.read_limits(runtime.settings)
    table = read_events(path, EventOptions(**asked["options"]), context.scratch, bounds)
    with runtime.database.read() as connection:
        stored = set(events.with_keys_of(connection, table.events))
        known = tickers.symbols(connection)
    added = [event for event in table.events if event not in stored]
    replaced = stored.difference(table.events)
    warnings = list(table.warnings)
    if awaited := sorted({e.symbol for e in table.events if e.symbol}.difference(known)):
        detail = f"There is no ticker {some(awaited)} yet. Their events are kept for them."
        warnings.append(Notice("events_await_tickers", detail))
    if asked["dry_run"]:
        warnings.append(Notice("dry_run", "Nothing was stored."))
    report = {
        "rows_read": table.rows_read,
        "added": len(added) - len(replaced),
        "replaced": len(replaced),
        "unchanged": table.rows_read - len(added),
        "warnings": warnings,
    }
    return Outcome(report) if asked["dry_run"] else _revised(context, report, added, [*replaced])


def run_removal(context: JobContext) -> Outcome:
    selection = TypeAdapter(Selection).validate_python(context.job.parameters)
    with context.runtime.database.read() as connection:
        removed = events.selected(connection, selection)
    return _revised(context, {"deleted": len(removed), "warnings": []}, [], removed)


def run_applying(context: JobContext) -> Outcome:
    """If another job has taken the events in already, or deleted a ticker, nothing is left."""
    with context.one_connection():
        with context.lookup() as connection:
            found = tickers.get_many(connection, context.job.parameters["tickers"])
        stored = [StoredTicker.in_job(context, found[symbol]) for symbol in sorted(found)]
        revisions = [prepare_revision(data, data.changes) for data in stored]
    published = (revision.data.settings for revision in revisions)
    versions = [{"ticker": each.symbol, "data_version": each.data_version} for each in published]
    return Outcome({"tickers": versions}, partial(save_all, revisions=revisions))


def run_gathering(context: JobContext) -> Outcome:
    """The report, once every part has ended. It succeeds only if no ticker was left behind."""
    with context.runtime.database.read() as connection:
        first, *parts = jobs.children(connection, context.job.id)
    if first.error:
        # As an outage, the part's fault would only put this job back in the queue.
        ended = {"category": "internal"} if first.error["category"] == "unavailable" else {}
        raise from_record({**first.error, **ended})
    if first.state != "succeeded":
        raise ConflictError("job_cancelled", "The job was cancelled. Send it again.")
    if failed := [part for part in parts if part.state != "succeeded"]:
        cause = failed[0].error["detail"] if failed[0].error else "It was cancelled."
        left = some([symbol for part in failed for symbol in part.parameters["tickers"]])
        raise VolcastError(
            "events_not_applied",
            f"The change is stored, but {left} could not be published with it, and will be tried "
            f"again each minute. Job {failed[0].id}: {cause}",
        )
    published = [each for part in parts for each in part.result["tickers"]]
    return Outcome({**first.result, "tickers": published})


def catch_up(runtime: Runtime) -> None:
    """Give a job to each ticker that is behind because its own failed or was cancelled."""
    with runtime.database.read() as connection:
        if not events.tickers_behind(connection, idle_only=True):
            return
    with runtime.database.write() as connection:
        jobs.lock_queue(connection)
        _schedule(connection, events.tickers_behind(connection, idle_only=True), None)


def _revised(
    context: JobContext, report: Mapping[str, Any], added: Sequence[Event], removed: Sequence[Event]
) -> Outcome:
    def save(connection: Connection) -> None:
        if added or removed:
            events.revise(connection, added, removed, instants.now())
        behind = events.tickers_behind(connection)
        jobs.lock_queue(connection)
        # A first part that is retried by itself has outlived the parent that held the lanes.
        parent = jobs.get(connection, str(context.job.parent_id), brief=True)
        _schedule(connection, behind, parent.id if parent and not parent.finished_at else None)

    return Outcome(report, save)


def _schedule(connection: Connection, symbols: Sequence[str], parent_id: str | None) -> None:
    size = _TICKERS_A_PART if parent_id else 1
    parts = []
    for start in range(0, len(symbols), size):
        place = (PARENTS_PLACE, False) if parent_id else (symbols[start], True)
        work = Work("events_apply", DAILY, {"tickers": symbols[start : start + size]}, *place)
        parts.append(replace(new_job(work), parent_id=parent_id))
    if parts:
        jobs.add(connection, parts, dispatched_at=None)
