"""Baskets."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

INSTANT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "baskets",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("answers_revision", sa.Integer(), nullable=False),
        sa.Column("sessions", sa.Integer(), nullable=False),
        sa.Column("used_sessions", sa.Integer(), nullable=False),
        sa.Column("first_session", sa.Date()),
        sa.Column("last_session", sa.Date()),
        sa.Column("as_of", sa.Date()),
        sa.Column("stale_after", INSTANT),
        sa.Column("updated_at", INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_baskets"),
        sa.UniqueConstraint("name", name="uq_baskets_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "basket_members",
        sa.Column("basket_id", SERIAL, nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("symbol", sa.Text(), nullable=False),
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        _owner("basket_members", "basket_id", "baskets.id"),
        sa.PrimaryKeyConstraint("basket_id", "position", name="pk_basket_members"),
    )
    op.create_index("ix_basket_members_symbol", "basket_members", ["symbol"])
    op.create_table(
        "basket_sessions",
        sa.Column("basket_id", SERIAL, nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("status_reason", sa.Text()),
        sa.Column("synchronization", sa.Text()),
        sa.Column("digest", sa.Text()),
        sa.Column("file_key", sa.Text()),
        sa.Column("n_returns", sa.Integer()),
        sa.Column("slow_lag", sa.Integer()),
        sa.Column("sampling_seconds", sa.Integer()),
        sa.Column("shortest_bar", sa.Integer()),
        sa.Column("longest_bar", sa.Integer()),
        sa.Column("row_count", sa.Integer()),
        sa.Column("row_offset", sa.BigInteger()),
        sa.Column("coverage", sa.Double()),
        sa.Column("fresh_share", sa.Double()),
        sa.Column("thinnest", sa.Text()),
        sa.Column("cojump_detected", sa.Boolean()),
        sa.Column("cojumps", sa.JSON()),
        sa.Column("variances", sa.JSON()),
        sa.Column("returns", sa.JSON()),
        sa.Column("moments", sa.JSON()),
        _owner("basket_sessions", "basket_id", "baskets.id"),
        sa.PrimaryKeyConstraint("basket_id", "date", name="pk_basket_sessions"),
    )
    op.create_table(
        "basket_answers",
        sa.Column("basket_id", SERIAL, nullable=False),
        sa.Column("request_key", sa.Text(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        _owner("basket_answers", "basket_id", "baskets.id"),
        sa.PrimaryKeyConstraint("basket_id", "request_key", name="pk_basket_answers"),
    )
    op.create_table(
        "ticker_changes",
        sa.Column("ticker_id", SERIAL, nullable=False),
        sa.Column("data_version", sa.Integer(), nullable=False),
        sa.Column("changed_from", sa.Date(), nullable=False),
        sa.Column("measured_from", sa.Date(), nullable=False),
        _owner("ticker_changes", "ticker_id", "tickers.id"),
        sa.PrimaryKeyConstraint("ticker_id", "data_version", name="pk_ticker_changes"),
    )


def _owner(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    name = f"fk_{table}_{column}"
    return sa.ForeignKeyConstraint([column], [target], name=name, ondelete="CASCADE")
