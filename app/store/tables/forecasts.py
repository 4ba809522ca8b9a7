"""Forecasts as they were issued, which never change, and their outcomes, which may."""

from sqlalchemy import Boolean, Column, Date, Double, Index, Integer, Table, Text
from sqlalchemy.schema import SchemaItem

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required
from app.store.tables.packing import PackedJson


def issue_table(name: str, *own: SchemaItem) -> Table:
    """What one model gave from one version of a ticker's data; the numbers lie in another table."""
    return Table(
        name,
        metadata,
        Column("id", Serial, primary_key=True),
        owner("ticker_id", "tickers.id"),
        required("data_version", Integer),
        required("model", Text),
        # False for what was computed on request, perhaps long after its `as_of`.
        required("published", Boolean),
        required("request_key", Text),
        Column("specification", PackedJson),
        required("software_version", Text),
        required("issued_at", Instant),
        Column("as_of", Date),
        Column("stale_after", Instant),
        required("warnings", Json),
        # Why the model gave nothing; the issue then has no numbers.
        Column("refusal", Json),
        Index(None, "ticker_id", "data_version"),
        *own,
        sqlite_autoincrement=True,
    )


forecast_issues = issue_table(
    "forecast_issues",
    Column("daily", Json),
    # The measure that is forecast. Null is `rv`.
    Column("target", Text),
    Index(None, "ticker_id", "as_of"),
)

forecasts = Table(
    "forecasts",
    metadata,
    Column("id", Serial, primary_key=True),
    owner("issue_id", "forecast_issues.id", index=True),
    required("horizon", Integer),
    required("start_date", Date),
    required("end_date", Date),
    required("variance", Double),
    Column("volatility_annualized", Double),
    required("guarded", Boolean),
    Column("fit", PackedJson),
    Column("total_variance", Double),
    Column("total_volatility_annualized", Double),
    *(Column(f"quantile_{percent}", Double) for percent in ("05", "25", "50", "75", "95")),
    Column("events", PackedJson),
    sqlite_autoincrement=True,
)

forecast_outcomes = Table(
    "forecast_outcomes",
    metadata,
    owner("forecast_id", "forecasts.id", primary_key=True),
    required("ticker_id", Serial),
    required("actual", Double),
    required("last_session", Date),
    Index(None, "ticker_id", "last_session"),
)

# A copy of each ticker's default forecast as it is served, so that the call which risk systems
# make most reads one value. It counts only while its versions are the current ones.
daily_forecasts = Table(
    "daily_forecasts",
    metadata,
    owner("ticker_id", "tickers.id", primary_key=True),
    required("data_version", Integer),
    required("software_version", Text),
    required("document", Json),
)
