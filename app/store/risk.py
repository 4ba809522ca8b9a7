"""Issued value at risk, which is only ever appended."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, insert, select, true

from app.store.bulk import insert_columns
from app.store.forecasts import Issued, named
from app.store.issues import IssueTables
from app.store.paging import Page, PageRequest, Record, select_page
from app.store.tables.market_data import tickers
from app.store.tables.risk import risk_forecasts, risk_issues
from volcast.tickers.risk import Risk, RiskForecast


@dataclass(frozen=True)
class RiskIssue(Issued, Risk):
    """The risk from one version of a ticker's data, or the reason that there is none."""


@dataclass(frozen=True)
class Published:
    """Some of a ticker's publications. ``start`` and ``end`` bound their `as_of`."""

    ticker_id: int
    start: date | None
    end: date | None
    issued_by: date | None
    """The last day of issue, in UTC."""

    def conditions(self) -> list[ColumnElement[bool]]:
        own = risk_issues.c
        found = [own.ticker_id == self.ticker_id, own.published == true()]
        if self.start or self.end:
            found.append(own.as_of.between(self.start or date.min, self.end or date.max))
        if self.issued_by:
            found.append(own.issued_at <= datetime.combine(self.issued_by, time.max, UTC))
        return found


TABLES = IssueTables(risk_issues, RiskIssue, risk_forecasts, RiskForecast, ("horizon", "level"))

_ORIGIN = (
    risk_issues.c.id.label("issue_id"),
    *risk_issues.c["issued_at", "as_of", "data_version", "software_version"],
)
_HEADER = tuple(risk_issues.c[f.name] for f in fields(RiskIssue) if f.name != "forecasts")
_BODY = tuple(risk_forecasts.c[field.name] for field in fields(RiskForecast))
_CURRENT = and_(
    risk_issues.c.ticker_id == tickers.c.id, risk_issues.c.data_version == tickers.c.data_version
)
_ISSUES = (
    select(*_HEADER, *_BODY)
    .select_from(tickers.join(risk_issues, _CURRENT).outerjoin(risk_forecasts))
    .where(tickers.c.symbol == bindparam("symbol"))
    .order_by(risk_forecasts.c.horizon, risk_forecasts.c.level)
)
_PUBLISHED = _ISSUES.where(risk_issues.c.published == true())
_REQUESTED = _ISSUES.where(risk_issues.c.request_key == bindparam("key"))
_ADD_ISSUE = insert(risk_issues).returning(risk_issues.c.id)


def add(connection: Connection, ticker_id: int, issue: RiskIssue) -> int:
    """Gives the issue's id."""
    header = {column.name: getattr(issue, column.name) for column in _HEADER}
    issue_id = connection.execute(_ADD_ISSUE, {**header, "ticker_id": ticker_id}).scalar_one()
    columns = {c.name: [getattr(each, c.name) for each in issue.forecasts] for c in _BODY}
    insert_columns(connection, risk_forecasts, columns, issue_id=issue_id)
    return int(issue_id)


def published(connection: Connection, symbol: str) -> RiskIssue | None:
    """What was published from the ticker's current data."""
    return _issue(connection, _PUBLISHED, symbol=symbol)


def requested(connection: Connection, symbol: str, request_key: str) -> RiskIssue | None:
    """The answer to this very request from the ticker's current data."""
    return _issue(connection, _REQUESTED, symbol=symbol, key=request_key)


def history(
    connection: Connection, chosen: Published, request: PageRequest, **among: object
) -> Page:
    """A row for each issue, horizon and level, oldest first. ``among`` must name one `side`."""
    own = risk_forecasts.c
    query = (
        select(*_ORIGIN, *risk_issues.c["model", "n_returns", "warnings", "events"], *_BODY)
        .join_from(risk_issues, risk_forecasts)
        .where(*chosen.conditions())
        .where(*(own[name] == value for name, value in among.items() if value is not None))
    )
    return select_page(connection, query, (risk_issues.c.id, own.horizon, own.level), request)


def refusals(connection: Connection, chosen: Published) -> list[Record]:
    """The publications that gave a reason in place of figures."""
    refusal = risk_issues.c.refusal
    reason = (refusal[name].as_string().label(name) for name in ("code", "detail"))
    query = select(*_ORIGIN, *reason).where(*chosen.conditions(), refusal.is_not(None))
    return [dict(row) for row in connection.execute(query.order_by(risk_issues.c.id)).mappings()]


def _issue(connection: Connection, query: Select[Any], **parameters: str) -> RiskIssue | None:
    rows: Sequence[Any] = connection.execute(query, parameters).all()
    body = len(_HEADER)
    forecasts = [RiskForecast(*row[body:]) for row in rows if row[body] is not None]
    return RiskIssue(**named(_HEADER, rows[0]), forecasts=forecasts) if rows else None
