"""Publishing a portfolio's risk, once for each version of its positions and their data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from app.jobs.context import JobContext, Outcome
from app.runtime import Runtime
from app.services.portfolios.following import schedule_update
from app.services.portfolios.holdings import Holdings, making_tracks, require_portfolio
from app.store import changes, portfolio_risk, portfolios
from app.store.changes import Change
from app.store.portfolio_risk import PortfolioIssue
from app.store.portfolios import Portfolio
from volcast import __version__, instants
from volcast.errors import ConflictError, NotFoundError, to_record
from volcast.portfolios.risk import risk
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS


def publish(
    connection: Connection, portfolio: Portfolio, issue: PortfolioIssue, rows: Sequence[Any]
) -> int:
    """Every figure of a portfolio, and every refusal of one, is published here. Gives its id."""
    stored = [row | {"contributions": _as_lists(row["contributions"])} for row in rows]
    issue_id = portfolio_risk.add(connection, issue, stored)
    change = Change(
        "published",
        portfolio=portfolio.name,
        as_of=issue.as_of,
        positions_version=issue.positions_version,
        issue_id=issue_id,
        refusal=issue.refusal["code"] if issue.refusal else None,
    )
    changes.announce(connection, change)
    return issue_id


def bring_up_to_date(runtime: Runtime, name: str) -> None:
    """Afterwards the latest issue is from no older data than there were at the call."""
    while True:
        with runtime.database.read() as connection:
            portfolio = require_portfolio(connection, name)
            holdings = Holdings.of(connection, portfolio)
            before = portfolio_risk.get(connection, portfolio.id)
            if before and before.source_key == holdings.source_key:
                return
            issue, rows = _assessed(connection, portfolio, holdings)
        with runtime.database.write() as connection:
            portfolios.lock(connection)
            latest = portfolio_risk.get(connection, portfolio.id)
            # Whoever published meanwhile may have seen newer data, which must stay the last word.
            if latest == before and portfolios.get(connection, name) == portfolio:
                portfolios.watch(connection, portfolio.id, holdings.watched)
                publish(connection, portfolio, issue, rows)
                return


def run_update(context: JobContext) -> Outcome:
    name = context.job.parameters["portfolio"]
    with suppress(NotFoundError):
        making_tracks(context, partial(bring_up_to_date, context.runtime, name))

    def follow_up(connection: Connection) -> None:
        """A ticker that changed while this job ran scheduled no other."""
        portfolios.lock(connection)
        if portfolio := portfolios.get(connection, name):
            latest = portfolio_risk.get(connection, portfolio.id)
            if not latest or latest.source_key != Holdings.of(connection, portfolio).source_key:
                schedule_update(connection, name)

    return Outcome({"portfolio": name}, follow_up)


def _assessed(
    connection: Connection, portfolio: Portfolio, holdings: Holdings
) -> tuple[PortfolioIssue, Sequence[Any]]:
    own: dict[str, Any]
    try:
        tracks = partial(holdings.tracks, connection)
        found = risk(holdings.book, tracks, DEFAULT_HORIZONS, DEFAULT_LEVELS, None)
    except ConflictError as error:
        own, rows = {"refusal": to_record(error)}, []
    else:
        own = {name: found[name] for name in ("as_of", "stale_after", "n_returns", "warnings")}
        own["stale_members"], rows = to_jsonable_python(found["stale_members"]), found["risk"]
    origin = portfolio.id, portfolio.positions_version, holdings.data_versions, holdings.source_key
    return PortfolioIssue(*origin, __version__, instants.now(), **own), rows


def _as_lists(parts: Sequence[Mapping[str, Any]]) -> list[list[float]]:
    return [[part[name] for part in parts] for name in ("value_at_risk", "expected_shortfall")]
