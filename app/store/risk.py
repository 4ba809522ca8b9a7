"""Issued value at risk, which is only ever appended."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, Select, and_, bindparam, insert, select, true

from app.store.forecasts import Issued, named
from app.store.tables.market_data import tickers
from app.store.tables.risk import risk_forecasts, risk_issues
from volcast.tickers.risk import Risk, RiskForecast


@dataclass(frozen=True)
class RiskIssue(Issued, Risk):
    """The risk from one version of a ticker's data, or the reason that there is none."""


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


def add(connection: Connection, ticker_id: int, issue: RiskIssue) -> None:
    header = {column.name: getattr(issue, column.name) for column in _HEADER}
    issue_id = connection.execute(
        insert(risk_issues).returning(risk_issues.c.id), {**header, "ticker_id": ticker_id}
    ).scalar_one()
    if issue.forecasts:
        rows = [{**vars(forecast), "issue_id": issue_id} for forecast in issue.forecasts]
        connection.execute(insert(risk_forecasts), rows)


def published(connection: Connection, symbol: str) -> RiskIssue | None:
    """What was published from the ticker's current data."""
    return _issue(connection, _PUBLISHED, symbol=symbol)


def requested(connection: Connection, symbol: str, request_key: str) -> RiskIssue | None:
    """The answer to this very request from the ticker's current data."""
    return _issue(connection, _REQUESTED, symbol=symbol, key=request_key)


def _issue(connection: Connection, query: Select[Any], **parameters: str) -> RiskIssue | None:
    rows: Sequence[Any] = connection.execute(query, parameters).all()
    body = len(_HEADER)
    forecasts = [RiskForecast(*row[body:]) for row in rows if row[body] is not None]
    return RiskIssue(**named(_HEADER, rows[0]), forecasts=forecasts) if rows else None
