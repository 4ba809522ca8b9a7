"""Turning a workspace's changes into the ticker's next data version, in one transaction."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection

from app.services.baskets.following import schedule_updates
from app.services.forecasts.caveats import stale_after
from app.services.forecasts.issuing import issue_published
from app.services.forecasts.outcomes import score_outcomes
from app.services.forecasts.serving import save_published
from app.services.ingest.reports import final_report
from app.services.measures.computing import bring_up_to_date
from app.services.measures.options import DEFAULT_OPTIONS, options_key
from app.services.workspace import Workspace
from app.store import baskets, measures, sessions, tickers, uploads
from app.store.forecasts import Issue
from app.store.tickers import UNSAVED, Ticker
from volcast import instants


@dataclass(frozen=True)
class Revision:
    workspace: Workspace
    issues: list[Issue]

    def save(self, connection: Connection) -> Ticker:
        """The workspace's files must be committed first."""
        workspace = self.workspace
        # Written first, the ticker's row also locks out readers that are storing measures.
        ticker = replace(workspace.ticker, id=tickers.save(connection, workspace.ticker))
        for staged in workspace.staged:
            uploads.save(connection, ticker.id, staged.upload, staged.pieces, staged.series)
        sessions.apply(connection, ticker.id, workspace.session_changes)
        if workspace.changed_from:
            measures.outdate(connection, ticker.id, workspace.changed_from)
        for update in workspace.measure_updates.values():
            measures.save(connection, ticker.id, ticker.data_version, update)
        save_published(connection, ticker, self.issues)

        default_key = options_key(DEFAULT_OPTIONS)
        default_set = measures.find_set(connection, ticker.id, default_key)
        assert default_set is not None
        ticker = replace(ticker, **measures.extent(connection, default_set.id))
        ticker = replace(ticker, stale_after=stale_after(workspace.calendar, ticker.as_of))
        tickers.save(connection, ticker)
        if workspace.changed_from:
            score_outcomes(connection, ticker.id, default_set.id, workspace.changed_from)
            measured_from = workspace.measure_updates[default_key].start
            baskets.log_change(connection, ticker, workspace.changed_from, measured_from)
        schedule_updates(connection, ticker.symbol)
        return ticker


def prepare_revision(workspace: Workspace, *, settings_changed: bool = False) -> Revision:
    """Raise the version, measure and forecast, unless the change leaves everything as it was."""
    ticker = workspace.ticker
    issues = []
    if settings_changed or workspace.changed_from or ticker.id == UNSAVED:
        version = ticker.data_version + 1
        workspace.ticker = replace(ticker, data_version=version, updated_at=instants.now())
        bring_up_to_date(workspace, DEFAULT_OPTIONS)
        issues = issue_published(workspace)
    for staged in workspace.staged:
        staged.upload = replace(staged.upload, report=final_report(workspace, staged, issues))
    return Revision(workspace, issues)
