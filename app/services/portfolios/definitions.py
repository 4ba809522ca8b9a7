"""Defining, listing and deleting portfolios."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from app.jobs.queueing import Work
from app.runtime import Runtime, limits
from app.services.portfolios.following import schedule_update, update_work
from app.services.portfolios.holdings import Holdings, TracksMissingError, require_portfolio
from app.services.portfolios.publishing import bring_up_to_date
from app.store import portfolio_risk, portfolios
from app.store.changes import Change, announce
from app.store.paging import Page, PageRequest
from app.store.portfolios import Portfolio
from app.store.tickers import UNSAVED
from volcast import instants
from volcast.errors import InputError
from volcast.notices import Notice
from volcast.portfolios.positions import read_positions
from volcast.portfolios.risk import with_staleness
from volcast.requests.portfolios import DEFAULT_CURRENCY, PortfolioChanges, PositionsFileOptions


def listing(runtime: Runtime, request: PageRequest) -> Page:
    with runtime.database.read() as connection:
        page = portfolios.page(connection, request)
        return Page([_describe(connection, Portfolio(**row)) for row in page.rows], page.next)


def get(runtime: Runtime, name: str, notices: Sequence[Notice] = ()) -> dict[str, Any] | Work:
    """Once its risk is published from the latest data, or else the work that will see to that."""
    try:
        bring_up_to_date(runtime, name)
    except TracksMissingError:
        return update_work(name)
    with runtime.database.read() as connection:
        view = _describe(connection, require_portfolio(connection, name))
    return view | {"warnings": [*map(asdict, notices), *view["warnings"]]}


def from_table(
    runtime: Runtime, file: Path, options: PositionsFileOptions
) -> tuple[PortfolioChanges, list[Notice]]:
    bounds = limits.read_limits(runtime.settings)
    positions, notices = read_positions(
        file, file.parent, options.decimal, options.encoding, bounds
    )
    return PortfolioChanges(positions=positions), notices


def define(
    runtime: Runtime, name: str, currency: str | None, positions: Mapping[str, float] | None
) -> None:
    """Create the portfolio or change it. What is None keeps its value; a repeat changes nothing."""
    with runtime.database.write() as connection:
        portfolios.lock(connection)
        before = portfolios.get(connection, name)
        if before and positions is None:
            positions = before.positions
        if positions is None:
            detail = 'A new portfolio needs positions, as in {"positions": {"SPY": 1000000}}.'
            raise InputError("invalid_positions", detail)
        currency = currency or (before.currency if before else DEFAULT_CURRENCY)
        holdings = Holdings.read(connection, positions, currency)
        holdings.book  # noqa: B018  (refuses a missing ticker or rate)
        if before and (before.currency, before.positions) == (currency, positions):
            return
        portfolio_id, version = (before.id, before.positions_version) if before else (UNSAVED, 0)
        after = Portfolio(portfolio_id, name, version + 1, currency, positions, instants.now())
        portfolios.watch(connection, portfolios.save(connection, after), holdings.watched)
        # In case the request that goes on to publish it is cut short.
        schedule_update(connection, name)


def delete(runtime: Runtime, name: str) -> None:
    with runtime.database.write() as connection:
        portfolios.lock(connection)
        portfolios.remove(connection, require_portfolio(connection, name).id)
        announce(connection, Change("deleted", portfolio=name))


def _describe(connection: Connection, portfolio: Portfolio) -> dict[str, Any]:
    holdings, issue = (
        Holdings.of(connection, portfolio),
        portfolio_risk.get(connection, portfolio.id),
    )
    current = issue is not None and issue.source_key == holdings.source_key
    now: dict[str, Any] = {"as_of": None, "stale_after": None, "stale": True, "warnings": []}
    now["state"] = "current" if current else "updating"
    if issue and issue.refusal:
        now["warnings"] = [{name: issue.refusal[name] for name in ("code", "detail")}]
        now["state"] = "broken" if current else "updating"
    elif issue:
        fresh = {"as_of": issue.as_of, "stale_after": issue.stale_after, "warnings": issue.warnings}
        now |= with_staleness({**fresh, "stale": not current})
    values = portfolio.positions.values()
    return {
        "portfolio": portfolio.name,
        **{name: value for name, value in vars(portfolio).items() if name not in ("id", "name")},
        "gross": sum(map(abs, values)),
        "net": sum(values),
        **now,
    }
