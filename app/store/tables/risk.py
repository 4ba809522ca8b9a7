"""Value at risk as it was issued, which never changes, and its backtests."""

from sqlalchemy import Boolean, Column, Date, Double, Index, Integer, Table, Text

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required
from app.store.tables.research import _rows_of, _study

risk_issues = Table(
    "risk_issues",
    metadata,
    Column("id", Serial, primary_key=True),
    owner("ticker_id", "tickers.id"),
    required("data_version", Integer),
    required("model", Text),
    # False for risk that was computed on request, perhaps long after its `as_of`.
    required("published", Boolean),
    required("request_key", Text),
    required("specification", Json),
    required("software_version", Text),
    required("issued_at", Instant),
    Column("as_of", Date),
    Column("stale_after", Instant),
    required("n_returns", Integer),
    required("warnings", Json),
    # Why there is no answer; the issue then has no rows in `risk_forecasts`.
    Column("refusal", Json),
    Index(None, "ticker_id", "data_version"),
    sqlite_autoincrement=True,
)

risk_forecasts = Table(
    "risk_forecasts",
    metadata,
    owner("issue_id", "risk_issues.id", primary_key=True),
    Column("side", Text, primary_key=True),
    Column("horizon", Integer, primary_key=True),
    Column("level", Double, primary_key=True),
    required("start_date", Date),
    required("end_date", Date),
    required("value_at_risk", Double),
    required("expected_shortfall", Double),
    required("total_variance", Double),
)

risk_backtests = _study("risk_backtests")
risk_backtest_paths = _rows_of(
    "risk_backtest_paths",
    "risk_backtests",
    required("level", Double),
    required("origin", Date),
    required("date", Date),
    required("value_at_risk", Double),
    required("expected_shortfall", Double),
    required("return", Double),
    required("exception", Boolean),
)
