"""Listing, configuring and deleting tickers."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.jobs.queueing import Work
from app.runtime import Runtime
from app.runtime.dispatch import DAILY
from app.services.forecasts.issuing import published_models
from app.services.forecasts.serving import is_stale
from app.services.ingest.rebuilding import read_again, rebuild_sessions
from app.services.revision import prepare_revision
from app.services.symbols import require_ticker
from app.services.workspace import Workspace
from app.store import tickers
from app.store.paging import Page, PageRequest
from app.store.tickers import Ticker
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleaningSteps


def listing(runtime: Runtime, request: PageRequest) -> Page:
    with runtime.database.lookup() as connection:
        page = tickers.page(connection, request)
    return Page([_describe(Ticker(**row)) for row in page.rows], page.next)


def get(runtime: Runtime, symbol: str) -> dict[str, Any]:
    with runtime.database.lookup() as connection:
        return _describe(require_ticker(connection, symbol))


def configuration(symbol: str, changes: Mapping[str, Any]) -> Work:
    """Names are checked now, so that a slip is refused without a job."""
    changes = dict(changes)
    if "calendar" in changes:
        changes["calendar"] = get_calendar(changes["calendar"]).name
    if "publish" in changes:
        published_models(changes["publish"])
    return Work("configure", DAILY, changes, lane=symbol, writes=True)


def run_configuration(context: JobContext) -> Outcome:
    symbol = str(context.job.lane)
    with context.runtime.database.lookup() as connection:
        before = tickers.get(connection, symbol) or Ticker(symbol)
    after = _with_changes(before, context.job.parameters)
    workspace = Workspace(context, after)
    if after.calendar != before.calendar:
        read_again(workspace)
    elif after.cleaning != before.cleaning:
        rebuild_sessions(workspace)
    if after.sampling_seconds != before.sampling_seconds:
        workspace.mark_changed(date.min)
    for day, _ in after.splits.items() ^ before.splits.items():
        workspace.mark_changed(date.fromisoformat(day))
    revision = prepare_revision(workspace, settings_changed=after != before)
    workspace.files.commit()
    result = {"ticker": symbol, "data_version": workspace.ticker.data_version}
    return Outcome(result, revision.save)


def deletion(runtime: Runtime, symbol: str) -> Work:
    with runtime.database.lookup() as connection:
        require_ticker(connection, symbol)
    return Work("delete", DAILY, {}, lane=symbol, writes=True)


def run_deletion(context: JobContext) -> Outcome:
    symbol = str(context.job.lane)

    def save(connection: Connection) -> None:
        if ticker := tickers.get(connection, symbol):
            tickers.remove(connection, ticker.id)

    return Outcome({"ticker": symbol}, save)


def _with_changes(ticker: Ticker, changes: Mapping[str, Any]) -> Ticker:
    """Cleaning steps and split decisions are changed one by one, the other settings whole."""
    cleaning = {**ticker.cleaning, **changes.get("cleaning", {})}
    splits = {**ticker.splits, **changes.get("splits", {})}
    merged = {
        "cleaning": {step: on for step, on in cleaning.items() if not on},
        "splits": {day: verdict for day, verdict in splits.items() if verdict is not None},
    }
    return replace(ticker, **{**changes, **merged})


def _describe(ticker: Ticker) -> dict[str, Any]:
    facts = {k: v for k, v in vars(ticker).items() if k not in ("id", "symbol")}
    return {
        "ticker": ticker.symbol,
        **facts,
        "cleaning": asdict(CleaningSteps(**ticker.cleaning)),
        "stale": is_stale(ticker.stale_after),
    }
