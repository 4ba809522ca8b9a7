"""The risk that was published for portfolios, which is only ever appended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, and_, insert, select

from app.store.paging import Page, PageRequest, Record, select_page
from app.store.tables.portfolios import portfolio_issues, portfolio_positions, portfolio_risk
from app.store.tickers import UNSAVED


@dataclass(frozen=True)
class PortfolioIssue:
    """One version of the positions on one version of their data. With a refusal it has no rows."""

    portfolio_id: int
    positions_version: int
    data_versions: Mapping[str, int]
    source_key: str
    software_version: str
    issued_at: datetime
    as_of: date | None = None
    stale_after: datetime | None = None
    n_returns: int = 0
    stale_members: Sequence[Mapping[str, Any]] = ()
    warnings: Sequence[Mapping[str, str]] = ()
    refusal: Mapping[str, Any] | None = None
    id: int = UNSAVED


_ISSUE, _RISK = portfolio_issues.c, portfolio_risk.c
_SELECT = select(*(_ISSUE[field.name] for field in fields(PortfolioIssue)))
_FIGURES = (
    *_RISK["horizon", "level"],
    _RISK.start_date.label("start"),
    _RISK.end_date.label("end"),
    *_RISK["value_at_risk", "expected_shortfall", "total_variance"],
)


def add(connection: Connection, issue: PortfolioIssue, rows: Sequence[Record]) -> int:
    """Gives the issue's id. ``rows`` are as `figures` gives them."""
    header = {name: value for name, value in vars(issue).items() if name != "id"}
    issue_id = connection.execute(
        insert(portfolio_issues).returning(_ISSUE.id), header
    ).scalar_one()
    if rows:
        dated = [{**row, "start_date": row["start"], "end_date": row["end"]} for row in rows]
        connection.execute(insert(portfolio_risk).values(issue_id=issue_id), dated)
    return int(issue_id)


def get(
    connection: Connection, portfolio_id: int, issue_id: int | None = None
) -> PortfolioIssue | None:
    """By default the latest."""
    query = _SELECT.filter_by(portfolio_id=portfolio_id).order_by(_ISSUE.id.desc()).limit(1)
    row = connection.execute(query if issue_id is None else query.filter_by(id=issue_id)).first()
    return PortfolioIssue(*row) if row else None


def figures(
    connection: Connection, issue_id: int, horizons: Sequence[int], levels: Sequence[float]
) -> list[Record]:
    query = select(*_FIGURES, _RISK.events, _RISK.contributions).where(
        _RISK.issue_id == issue_id, _RISK.horizon.in_(horizons), _RISK.level.in_(levels)
    )
    rows = connection.execute(query.order_by(_RISK.id)).mappings()
    return [{**row, "events": row["events"] or []} for row in rows]


def history(
    connection: Connection,
    portfolio_id: int,
    request: PageRequest,
    *,
    start: date | None,
    end: date | None,
    issued_before: datetime | None,
    horizon: int | None,
    level: float | None,
) -> Page:
    """A row for each issue, horizon and level, oldest first. The period bounds `as_of`."""
    positions = and_(
        portfolio_positions.c.portfolio_id == _ISSUE.portfolio_id,
        portfolio_positions.c.positions_version == _ISSUE.positions_version,
    )
    about = _ISSUE["issued_at", "as_of", "positions_version", "source_key", "software_version"]
    query = (
        select(_RISK.issue_id, *about, portfolio_positions.c.currency, *_FIGURES, _ISSUE.warnings)
        .select_from(portfolio_risk.join(portfolio_issues).join(portfolio_positions, positions))
        .where(_ISSUE.portfolio_id == portfolio_id)
        .where(_ISSUE.as_of.between(start or date.min, end or date.max))
    )
    if issued_before:
        query = query.where(_ISSUE.issued_at < issued_before)
    for column, value in ((_RISK.horizon, horizon), (_RISK.level, level)):
        query = query if value is None else query.where(column == value)
    return select_page(connection, query, _RISK.id, request)
