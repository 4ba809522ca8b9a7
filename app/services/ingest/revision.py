"""Turning a job's changes into the ticker's next data version, in one transaction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import Connection

from app.services.baskets import following as basket_following
from app.services.forecasts.publishing import publish, score_outcomes
from app.services.ingest.following import schedule_followers
from app.services.portfolios import following as portfolio_following
from app.services.tickers.changes import Changes, StagedUpload
from app.services.tickers.stored import StoredTicker
from app.store import baskets, events, measures, sessions, tickers, uploads
from app.store.tickers import UNSAVED, Ticker
from volcast import instants
from volcast.market.events import Event
from volcast.tickers.answers import stale_after
from volcast.tickers.data import DEFAULT_OPTIONS
from volcast.tickers.forecasting import Publication, publication
from volcast.tickers.loading import final_report


@dataclass(frozen=True)
class Revision:
    data: StoredTicker
    uploads: Sequence[StagedUpload]
    """With their final reports."""
    publication: Publication | None

    def save(self, connection: Connection) -> Ticker:
        return save_all(connection, [self])[0]

    def _store(self, connection: Connection) -> Ticker:
        data, changed_from = self.data, self.data.changes.start
        # Written first, the ticker's row also locks out readers that are storing measures.
        ticker = replace(data.settings, id=tickers.save(connection, data.settings))
        for staged in self.uploads:
            uploads.save(connection, ticker.id, staged.upload, staged.pieces, staged.series)
        sessions.apply(connection, ticker.id, data.changes.sessions)
        if changed_from:
            measures.outdate(connection, ticker.id, changed_from)
        for update in data.updates():
            measures.save(connection, ticker.id, ticker.data_version, update)
        if self.publication:
            publish(connection, ticker, self.publication)
        default = measures.find_set(connection, ticker.id, measures.options_key(DEFAULT_OPTIONS))
        assert default is not None
        ticker = replace(ticker, **measures.extent(connection, default.id))
        ticker = replace(ticker, stale_after=stale_after(data.calendar, ticker.as_of))
        tickers.save(connection, ticker)
        if changed_from and (measured := data.measure_set()[1]):
            score_outcomes(connection, ticker.id, default.id, changed_from)
            baskets.log_change(connection, ticker, changed_from, measured.start)
        return ticker


def save_all(connection: Connection, revisions: Sequence[Revision]) -> list[Ticker]:
    """The job's files must be committed first."""
    saved = [revision._store(connection) for revision in revisions]
    # Last, since this takes locks that other tickers' writers wait for.
    basket_following.schedule_updates(connection, *(ticker.symbol for ticker in saved))
    published = (each.data.settings.symbol for each in revisions if each.publication)
    portfolio_following.schedule_updates(connection, *published)
    starts = {each.data.settings.symbol: each.data.changes.start for each in revisions}
    schedule_followers(connection, {symbol: day for symbol, day in starts.items() if day})
    return saved


def prepare_revision(data: StoredTicker, changes: Changes, *, anew: bool = False) -> Revision:
    """Raise the version, measure and forecast, unless the changes leave everything as it was.

    ``anew`` does so all the same, as when a setting has changed. Every revision takes in the
    events as they stand.
    """
    ticker, differing = _with_latest_events(data)
    # From the day before, since a clock time in another zone may belong to that session.
    actions = (event.date - timedelta(days=1) for event in differing if event.adjusts_returns)
    changes, made = changes.reaching(*actions), None
    if anew := anew or bool(differing) or changes.start is not None or ticker.id == UNSAVED:
        ticker = replace(ticker, data_version=ticker.data_version + 1, updated_at=instants.now())
        context = data.context()
        ticker = replace(ticker, context_seen=context.settings.updated_at if context else None)
    data = replace(data, settings=ticker, changes=changes)
    if anew:
        made = publication(data, ticker.publish)
    return Revision(data, [_reported(data, staged, made) for staged in changes.uploads], made)


def _with_latest_events(data: StoredTicker) -> tuple[Ticker, set[Event]]:
    """The ticker at the latest revision of events, and those that it gains or loses by that."""
    with data.connect() as connection:
        ticker = replace(data.settings, events_revision=events.latest_revision(connection))
    if ticker.events_revision == data.settings.events_revision:
        return ticker, set()
    return ticker, set(data.events()) ^ set(replace(data, settings=ticker).events())


def _reported(data: StoredTicker, staged: StagedUpload, made: Publication | None) -> StagedUpload:
    upload, days = staged.upload, [piece.date for piece in staged.pieces]
    report = final_report(data, upload.report or {}, days, made.forecasts if made else ())
    report = {"upload_id": upload.id, **report, "data_version": data.settings.data_version}
    return replace(staged, upload=replace(upload, report=report))
