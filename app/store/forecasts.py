"""Issued forecasts, which are only ever appended, and their outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Column, Connection, Select, and_, bindparam, delete, insert, select, true

from app.store import releases
from app.store.bulk import insert_columns
from app.store.issues import IssueTables
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.forecasts import (
    daily_forecasts,
    forecast_issues,
    forecast_outcomes,
    forecasts,
)
from app.store.tables.market_data import tickers
from volcast import __version__
from volcast.tickers.answers import Answer, Document
from volcast.tickers.forecasting import Forecast, HorizonForecast


@dataclass(frozen=True)
class Issued(Answer):
    """An answer as it is kept: with the data and the software that it came from."""

    data_version: int
    published: bool
    request_key: str
    software_version: str
    issued_at: datetime

    def header(self, symbol: str) -> Document:
        origin = ("data_version", "issued_at", "software_version")
        header = super().header(symbol) | {name: getattr(self, name) for name in origin}
        if releases.is_outdated(self.software_version):
            header["warnings"] = [vars(releases.PENDING), *header["warnings"]]
        return header


@dataclass(frozen=True)
class Issue(Issued, Forecast):
    """One model's forecasts from one version of a ticker's data, or its reason for giving none."""


TABLES = IssueTables(forecast_issues, Issue, forecasts, HorizonForecast, ("horizon",))

_HEADER = tuple(forecast_issues.c[f.name] for f in fields(Issue) if f.name != "forecasts")
_BODY = tuple(forecasts.c[field.name] for field in fields(HorizonForecast))
_CURRENT = and_(
    forecast_issues.c.ticker_id == tickers.c.id,
    forecast_issues.c.data_version == tickers.c.data_version,
)
_IS_PUBLISHED = forecast_issues.c.published == true()
_ISSUES = (
    select(tickers.c.symbol, forecast_issues.c.id, *_HEADER, *_BODY)
    .select_from(tickers.join(forecast_issues, _CURRENT).outerjoin(forecasts))
    .order_by(forecast_issues.c.id, forecasts.c.horizon)
)
_OF_TICKER = _ISSUES.where(tickers.c.symbol == bindparam("symbol"))
_PUBLISHED = _OF_TICKER.where(_IS_PUBLISHED, forecast_issues.c.model == bindparam("model"))
_REQUESTED = _OF_TICKER.where(forecast_issues.c.request_key == bindparam("key"))
_DAILY = (
    select(tickers.c.symbol, daily_forecasts.c.document, tickers.c.stale_after)
    .join_from(tickers, daily_forecasts)
    .where(
        tickers.c.symbol.in_(bindparam("symbols")),
        daily_forecasts.c.data_version == tickers.c.data_version,
        daily_forecasts.c.software_version == __version__,
    )
)
_ADD_ISSUE, _ADD_FORECASTS = (
    insert(forecast_issues).returning(forecast_issues.c.id),
    insert(forecasts),
)
_REMOVE_DAILY = delete(daily_forecasts).filter_by(ticker_id=bindparam("ticker"))
_ADD_DAILY = insert(daily_forecasts)
_FORGET = delete(forecast_outcomes).where(
    forecast_outcomes.c.ticker_id == bindparam("ticker"),
    forecast_outcomes.c.last_session >= bindparam("start"),
)
_AWAITING = (
    select(forecasts.c.id, forecast_issues.c.as_of, forecasts.c.horizon, forecast_issues.c.target)
    .select_from(forecast_issues.join(forecasts).outerjoin(forecast_outcomes))
    .where(forecast_issues.c.ticker_id == bindparam("ticker"), _IS_PUBLISHED)
    .where(forecast_issues.c.as_of >= bindparam("since"), forecast_outcomes.c.forecast_id.is_(None))
)


def add(connection: Connection, ticker_id: int, issue: Issue) -> None:
    header = {column.name: getattr(issue, column.name) for column in _HEADER}
    header |= {"ticker_id": ticker_id, "target": issue.specification["model"].get("target")}
    issue_id = connection.execute(_ADD_ISSUE, header).scalar_one()
    if issue.forecasts:
        rows = [{**vars(forecast), "issue_id": issue_id} for forecast in issue.forecasts]
        connection.execute(_ADD_FORECASTS, rows)


def set_daily(connection: Connection, ticker_id: int, issue: Issue, document: object) -> None:
    connection.execute(_REMOVE_DAILY, {"ticker": ticker_id})
    versions = {"data_version": issue.data_version, "software_version": issue.software_version}
    connection.execute(_ADD_DAILY, {"ticker_id": ticker_id, "document": document, **versions})


def daily(connection: Connection, symbols: Sequence[str]) -> dict[str, tuple[Any, datetime]]:
    """The default forecast's document and when it turns stale, for the tickers that have one."""
    found = connection.execute(_DAILY, {"symbols": symbols}).all()
    return {symbol: (document, stale_after) for symbol, document, stale_after in found}


def published(connection: Connection, symbol: str, model: str) -> Issue | None:
    """What was published under this label from the ticker's current data."""
    return _issues(connection, _PUBLISHED, symbol=symbol, model=model).get(symbol)


def requested(connection: Connection, symbol: str, request_key: str) -> Issue | None:
    """The answer to this very request from the ticker's current data."""
    return _issues(connection, _REQUESTED, symbol=symbol, key=request_key).get(symbol)


def published_for_many(
    connection: Connection, symbols: Sequence[str] | None, model: str
) -> dict[str, Issue]:
    query = _ISSUES.where(_IS_PUBLISHED, forecast_issues.c.model == model)
    if symbols is not None:
        query = query.where(tickers.c.symbol.in_(symbols))
    return _issues(connection, query)


def history(
    connection: Connection,
    ticker_id: int,
    request: PageRequest,
    *,
    model: str | None,
    horizons: Sequence[int] | None,
    start: date | None,
    end: date | None,
    published_only: bool,
) -> Page:
    """One row a forecast, in the order issued."""
    query = (
        select(
            *forecast_issues.c["model", "as_of", "issued_at", "data_version", "published"],
            forecast_issues.c.software_version,
            *(column for column in _BODY if column.name != "fit"),
            forecast_outcomes.c.actual,
        )
        .select_from(forecast_issues.join(forecasts).outerjoin(forecast_outcomes))
        .where(forecast_issues.c.ticker_id == ticker_id)
        .where(forecast_issues.c.as_of.between(start or date.min, end or date.max))
    )
    if published_only:
        query = query.where(_IS_PUBLISHED)
    if model is not None:
        query = query.where(forecast_issues.c.model == model)
    if horizons is not None:
        query = query.where(forecasts.c.horizon.in_(horizons))
    return select_page(connection, query, forecasts.c.id, request)


def forget_outcomes(connection: Connection, ticker_id: int, start: date) -> None:
    """Remove the outcomes that rest on a session from ``start`` on."""
    connection.execute(_FORGET, {"ticker": ticker_id, "start": start})


def awaiting_outcome(
    connection: Connection, ticker_id: int, since: date
) -> list[tuple[int, date, int, str]]:
    """The id, origin, horizon and target of unscored published forecasts from ``since`` on."""
    found = connection.execute(_AWAITING, {"ticker": ticker_id, "since": since}).all()
    return [(number, origin, horizon, target or "rv") for number, origin, horizon, target in found]


def add_outcomes(
    connection: Connection, ticker_id: int, outcomes: Sequence[tuple[int, float, date]]
) -> None:
    """Each outcome is a forecast's id, the realized value and the last session that it covers."""
    if outcomes:
        names = ("forecast_id", "actual", "last_session")
        columns = dict(zip(names, zip(*outcomes, strict=True), strict=True))
        insert_columns(connection, forecast_outcomes, columns, ticker_id=ticker_id)


def named(columns: Sequence[Column[Any]], row: Sequence[Any]) -> dict[str, Any]:
    """The row's first values, by the names of these columns."""
    return {column.name: value for column, value in zip(columns, row, strict=False)}


def _issues(connection: Connection, query: Select[Any], **parameters: str) -> dict[str, Issue]:
    """Each ticker's first matching issue."""
    body = 2 + len(_HEADER)
    first: dict[str, tuple[int, Any, list[HorizonForecast]]] = {}
    row: Any
    for row in connection.execute(query, parameters):
        issue_id, _, found = first.setdefault(row[0], (row[1], row[2:body], []))
        if issue_id == row[1] and row[body] is not None:
            found.append(HorizonForecast(*row[body:]))
    return {
        symbol: Issue(**named(_HEADER, header), forecasts=found)
        for symbol, (_, header, found) in first.items()
    }
