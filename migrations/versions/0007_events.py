"""Events and market context, and how much of each a ticker has taken in."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("sequence", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("symbol", sa.Text()),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("date", sa.Date(), nullable=False),
        sa.Column("time", sa.Text()),
        sa.Column("timezone", sa.Text()),
        sa.Column("value", sa.Double()),
        sa.Column("announced", sa.Date()),
        sa.Column("added_in", sa.Integer(), nullable=False),
        sa.Column("removed_in", sa.Integer()),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("sequence", name="pk_events"),
        sqlite_autoincrement=True,
    )
    for columns in (["id"], ["symbol", "date"], ["added_in"], ["removed_in"]):
        op.create_index(f"ix_events_{'_'.join(columns)}", "events", columns)
    op.add_column(
        "tickers", sa.Column("events_revision", sa.Integer(), nullable=False, server_default="0")
    )
    op.add_column("tickers", sa.Column("context", sa.Text()))
    op.add_column("tickers", sa.Column("context_seen", sa.DateTime(timezone=True)))
    op.create_index("ix_tickers_context", "tickers", ["context"])
