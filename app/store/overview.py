"""Many tickers' recent numbers, in a statement for all of them."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection, and_, select, true

from app.store.paging import Record
from app.store.tables.forecasts import forecast_issues, forecasts
from app.store.tables.market_data import tickers
from app.store.tables.measures import daily_measures, measure_sets
from app.store.tables.risk import risk_forecasts, risk_issues
from volcast.tickers.fields import USED


def realized_variances(
    connection: Connection, ticker_ids: Sequence[int], key: str, start: date
) -> dict[int, dict[date, float]]:
    """Each ticker's RV on its used sessions from ``start`` on, oldest first."""
    query = (
        select(measure_sets.c.ticker_id, *daily_measures.c["date", "rv"])
        .select_from(measure_sets.join(daily_measures))
        .where(measure_sets.c.ticker_id.in_(ticker_ids), measure_sets.c.key == key)
        .where(daily_measures.c.date >= start, daily_measures.c.status.in_(USED))
        .where(daily_measures.c.rv.is_not(None))
        .order_by(daily_measures.c.date)
    )
    found: dict[int, dict[date, float]] = {}
    for ticker_id, day, rv in connection.execute(query):
        found.setdefault(ticker_id, {})[day] = rv
    return found


def current_issues(
    connection: Connection, ticker_ids: Sequence[int], model: str
) -> dict[int, Record]:
    """What was published from each ticker's current data, without the fits, which are large."""
    issues = forecast_issues.c
    query = (
        select(issues.ticker_id, issues.warnings, issues.refusal, issues.id)
        .select_from(forecast_issues.join(tickers))
        .where(issues.ticker_id.in_(ticker_ids), issues.data_version == tickers.c.data_version)
        .where(issues.published == true(), issues.model == model)
    )
    by_id: dict[int, Record] = {
        row.id: row._asdict() | {"horizons": {}} for row in connection.execute(query)
    }
    numbers = select(
        *forecasts.c["issue_id", "horizon", "volatility_annualized", "total_volatility_annualized"]
    )
    for issue_id, horizon, *volatilities in connection.execute(
        numbers.where(forecasts.c.issue_id.in_(by_id))
    ):
        by_id[issue_id]["horizons"][horizon] = volatilities
    return {issue["ticker_id"]: issue for issue in by_id.values()}


def current_risk(
    connection: Connection, ticker_ids: Sequence[int], level: float
) -> dict[int, Record]:
    """A long position's one-session risk as published from the current data, or its refusal."""
    issues, figures = risk_issues.c, risk_forecasts.c
    chosen = and_(
        figures.issue_id == issues.id,
        figures.side == "long",
        figures.horizon == 1,
        figures.level == level,
    )
    query = (
        select(*issues["ticker_id", "warnings", "refusal"])
        .add_columns(*figures["value_at_risk", "expected_shortfall"])
        .select_from(risk_issues.join(tickers).outerjoin(risk_forecasts, chosen))
        .where(issues.ticker_id.in_(ticker_ids), issues.data_version == tickers.c.data_version)
        .where(issues.published == true())
        .order_by(issues.id)
    )
    return {row.ticker_id: row._asdict() for row in connection.execute(query)}


def published_volatilities(
    connection: Connection, ticker_ids: Sequence[int], model: str, start: date
) -> dict[tuple[int, date], float | None]:
    """By ticker and origin from ``start`` on, the one-session forecast that was published last."""
    issues = forecast_issues.c
    query = (
        select(issues.ticker_id, issues.as_of, forecasts.c.volatility_annualized)
        .select_from(forecast_issues.join(forecasts))
        .where(issues.ticker_id.in_(ticker_ids), issues.as_of >= start)
        .where(issues.published == true(), issues.model == model, forecasts.c.horizon == 1)
        .order_by(issues.id)
    )
    return {(ticker_id, day): value for ticker_id, day, value in connection.execute(query)}
