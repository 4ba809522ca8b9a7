"""Value at risk as it was issued, which never changes, and its backtests."""

from sqlalchemy import Boolean, Column, Date, Double, Integer, Table, Text

from app.store.tables.base import metadata, owner, required
from app.store.tables.forecasts import issue_table
from app.store.tables.packing import PackedJson
from app.store.tables.research import study_rows, study_table

risk_issues = issue_table(
    "risk_issues", required("n_returns", Integer), Column("events", PackedJson)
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
    sqlite_with_rowid=False,
)

risk_backtests = study_table("risk_backtests")
risk_backtest_paths = study_rows(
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
