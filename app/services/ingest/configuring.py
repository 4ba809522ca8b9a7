"""Changing a ticker's settings, and deleting it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import DAILY
from app.services.ingest.following import schedule_followers
from app.services.ingest.rebuilding import calendar_has_grown, read_again, rebuild_sessions
from app.services.ingest.revision import prepare_revision
from app.services.portfolios.following import schedule_updates
from app.services.research.studies import remove_study
from app.services.tickers.lookup import require_ticker
from app.services.tickers.stored import StoredTicker
from app.store import studies, tickers
from app.store.changes import Change, announce
from app.store.segments import StagedSegments
from app.store.tickers import Ticker
from volcast.errors import InputError
from volcast.market.calendars import Amended, get_calendar, spelled
from volcast.requests.prices import CALENDAR_FIELDS
from volcast.tickers.context import sessions_due
from volcast.tickers.forecasting import published_models


def configuration(symbol: str, changes: Mapping[str, Any]) -> Work:
    """Names are checked now, so that a slip is refused without a job."""
    changes = dict(changes)
    if "calendar" in changes:
        get_calendar(changes["calendar"])
    if "publish" in changes:
        published_models(changes["publish"])
    if changes.get("context") == symbol:
        raise InputError("invalid_request", f"{symbol} cannot be its own context. Name another.")
    return Work("configure", DAILY, changes, lane=symbol, writes=True)


def run_configuration(context: JobContext) -> Outcome:
    symbol = str(context.job.lane)
    with context.runtime.database.lookup() as connection:
        before = tickers.get(connection, symbol) or Ticker(symbol)
    after = _with_changes(before, context.job.parameters)
    files = StagedSegments(context.runtime.archive, context.scratch)
    data = StoredTicker.in_job(context, after, files)
    changes = data.changes
    if after.calendar != before.calendar or calendar_has_grown(data):
        changes = read_again(context, data, files, changes.in_force)
    elif after.cleaning != before.cleaning:
        changes = rebuild_sessions(context, data, files, changes.in_force)
    if after.sampling_seconds != before.sampling_seconds:
        changes = changes.reaching(date.min)
    verdicts = after.splits.items() ^ before.splits.items()
    changes = changes.reaching(*(date.fromisoformat(day) for day, _ in verdicts))
    revision = prepare_revision(data, changes, anew=after != before)
    files.commit(changes.file_keys())
    result = {"ticker": symbol, "data_version": revision.data.settings.data_version}
    return Outcome(result, revision.save)


def run_context_change(context: JobContext) -> Outcome:
    """Publish again, unless the ticker has seen the change, or closed before it."""
    with context.runtime.database.lookup() as connection:
        ticker = tickers.get(connection, str(context.job.lane))
    if ticker is None or ticker.last_session is None:
        return Outcome(None)
    data = StoredTicker.in_job(context, ticker)
    if market := data.context():
        last = np.array([ticker.last_session], "datetime64[D]")
        due = sessions_due(market.calendar, data.calendar, last)[0].item()
        too_early = due < date.fromisoformat(context.job.parameters["changed_from"])
        if too_early or market.settings.updated_at == ticker.context_seen:
            return Outcome(None)
    revision = prepare_revision(data, data.changes, anew=True)
    result = {"ticker": ticker.symbol, "data_version": revision.data.settings.data_version}
    return Outcome(result, revision.save)


def deletion(runtime: Runtime, symbol: str) -> Work:
    with runtime.database.lookup() as connection:
        require_ticker(connection, symbol)
    return Work("delete", DAILY, {}, lane=symbol, writes=True)


def run_deletion(context: JobContext) -> Outcome:
    symbol, database = str(context.job.lane), context.runtime.database
    with database.read() as connection:
        found = tickers.get(connection, symbol)
        held = studies.of_ticker(connection, found.id) if found else []
    for table, study_id in held:  # they may have millions of rows
        remove_study(database, context.transaction, table, study_id)

    def save(connection: Connection) -> None:
        if ticker := tickers.get(connection, symbol):
            tickers.remove(connection, ticker.id)
            schedule_updates(connection, symbol)
            schedule_followers(connection, {symbol: date.min})
            announce(connection, Change("deleted", ticker=symbol))

    return Outcome({"ticker": symbol}, save)


def _with_changes(ticker: Ticker, changes: Mapping[str, Any]) -> Ticker:
    """Cleaning steps and split decisions are changed one by one, the other settings whole."""
    cleaning = {**ticker.cleaning, **changes.get("cleaning", {})}
    splits = {**ticker.splits, **changes.get("splits", {})}
    changes = dict(changes)
    days = Amended.parse(ticker.calendar).changed(*(changes.pop(n, None) for n in CALENDAR_FIELDS))
    merged = {
        "calendar": spelled(days),
        "cleaning": {step: on for step, on in cleaning.items() if not on},
        "splits": {day: verdict for day, verdict in splits.items() if verdict is not None},
    }
    return replace(ticker, **{**changes, **merged})
