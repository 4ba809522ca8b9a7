"""Quantiles, total variance, value at risk and its backtests."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

INSTANT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    quantiles = [f"quantile_{percent}" for percent in ("05", "25", "50", "75", "95")]
    for name in ("total_variance", "total_volatility_annualized", *quantiles):
        op.add_column("forecasts", sa.Column(name, sa.Double()))
    op.create_table(
        "risk_backtests",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("ticker_id", SERIAL),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("data_versions", sa.JSON(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_risk_backtests_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_risk_backtests"),
    )
    op.create_index("ix_risk_backtests_ticker_id", "risk_backtests", ["ticker_id"])
    op.create_table(
        "risk_issues",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("published", sa.Boolean(), nullable=False),
        sa.Column("request_key", sa.Text(), nullable=False),
        sa.Column("specification", sa.JSON(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("issued_at", INSTANT, nullable=False),
        sa.Column("as_of", sa.Date()),
        sa.Column("stale_after", INSTANT),
        sa.Column("n_returns", sa.Integer(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("refusal", sa.JSON()),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_risk_issues_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_risk_issues"),
        sqlite_autoincrement=True,
    )
    op.create_index(
        "ix_risk_issues_ticker_id_data_version", "risk_issues", ["ticker_id", "data_version"]
    )
    op.create_table(
        "risk_backtest_paths",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("study_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("origin", sa.Date(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("value_at_risk", sa.Double(), nullable=False),
        sa.Column("expected_shortfall", sa.Double(), nullable=False),
        sa.Column("return", sa.Double(), nullable=False),
        sa.Column("exception", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["study_id"],
            ["risk_backtests.id"],
            name="fk_risk_backtest_paths_study_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_risk_backtest_paths"),
    )
    op.create_index("ix_risk_backtest_paths_study_id_id", "risk_backtest_paths", ["study_id", "id"])
    op.create_table(
        "risk_forecasts",
        sa.Column("issue_id", SERIAL, nullable=False),
        sa.Column("side", sa.Text(), nullable=False),
        sa.Column("horizon", sa.Integer(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("start_date", sa.Date(), nullable=False),
        sa.Column("end_date", sa.Date(), nullable=False),
        sa.Column("value_at_risk", sa.Double(), nullable=False),
        sa.Column("expected_shortfall", sa.Double(), nullable=False),
        sa.Column("total_variance", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["issue_id"], ["risk_issues.id"], name="fk_risk_forecasts_issue_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("issue_id", "side", "horizon", "level", name="pk_risk_forecasts"),
    )
    op.create_table(
        "daily_forecasts",
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("document", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["ticker_id"], ["tickers.id"], name="fk_daily_forecasts_ticker_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("ticker_id", name="pk_daily_forecasts"),
    )
