"""Portfolios, tickers' currencies, and the tracks that portfolio risk is worked out from."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

INSTANT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _owned(table: str, owner: str, parent: str, key: list[str], *columns: Any) -> None:
    op.create_table(
        table,
        *columns,
        sa.Column(owner, SERIAL, nullable=False),
        sa.ForeignKeyConstraint(
            [owner], [f"{parent}.id"], name=f"fk_{table}_{owner}", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint(*key, name=f"pk_{table}"),
        sqlite_autoincrement=key == ["id"],
    )


def upgrade() -> None:
    op.add_column("tickers", sa.Column("currency", sa.Text()))
    _owned(
        *("risk_tracks", "ticker_id", "tickers", ["ticker_id", "until"]),
        *_required(sa.Date(), "until"),
        *_required(sa.Integer(), "data_version"),
        *_required(sa.Text(), "software_version"),
        *_required(INSTANT, "made_at"),
        *_required(sa.LargeBinary(), "arrays"),
        *_required(sa.JSON(), "warnings"),
        sa.Column("refusal", sa.JSON()),
    )
    op.create_table(
        "portfolios",
        *_required(SERIAL, "id"),
        *_required(sa.Text(), "name"),
        *_required(sa.Integer(), "positions_version"),
        sa.PrimaryKeyConstraint("id", name="pk_portfolios"),
        sa.UniqueConstraint("name", name="uq_portfolios_name"),
        sqlite_autoincrement=True,
    )
    of_portfolio = "portfolio_id", "portfolios"
    _owned(
        *("portfolio_positions", *of_portfolio, ["portfolio_id", "positions_version"]),
        *_required(sa.Integer(), "positions_version"),
        *_required(sa.Text(), "currency"),
        *_required(sa.JSON(), "positions"),
        *_required(INSTANT, "updated_at"),
    )
    _owned(
        *("portfolio_watches", *of_portfolio, ["portfolio_id", "symbol"]),
        *_required(sa.Text(), "symbol"),
    )
    _owned(
        *("portfolio_issues", *of_portfolio, ["id"]),
        *_required(SERIAL, "id"),
        *_required(sa.Integer(), "positions_version", "n_returns"),
        *_required(sa.JSON(), "data_versions", "stale_members", "warnings"),
        *_required(sa.Text(), "source_key", "software_version"),
        *_required(INSTANT, "issued_at"),
        sa.Column("as_of", sa.Date()),
        sa.Column("stale_after", INSTANT),
        sa.Column("refusal", sa.JSON()),
    )
    _owned(
        *("portfolio_risk", "issue_id", "portfolio_issues", ["id"]),
        *_required(SERIAL, "id"),
        *_required(sa.Integer(), "horizon"),
        *_required(sa.Date(), "start_date", "end_date"),
        *_required(sa.Double(), "level", "value_at_risk", "expected_shortfall", "total_variance"),
        *_required(sa.JSON(), "contributions"),
    )
    _owned(
        *("portfolio_answers", *of_portfolio, ["portfolio_id", "request_key"]),
        *_required(sa.Text(), "request_key", "source_key"),
        *_required(sa.JSON(), "result"),
    )
    op.create_index("ix_portfolio_watches_symbol", "portfolio_watches", ["symbol"])
    op.create_index(
        "ix_portfolio_issues_portfolio_id_id", "portfolio_issues", ["portfolio_id", "id"]
    )
    op.create_index("ix_portfolio_risk_issue_id", "portfolio_risk", ["issue_id"])
