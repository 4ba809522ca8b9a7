"""The feed of what was published."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "changes",
        sa.Column("position", _SERIAL, nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("ticker", sa.Text()),
        sa.Column("portfolio", sa.Text()),
        sa.Column("as_of", sa.Date()),
        sa.Column("data_version", sa.Integer()),
        sa.Column("positions_version", sa.Integer()),
        sa.Column("issue_id", sa.BigInteger()),
        sa.Column("refusal", sa.Text()),
        sa.PrimaryKeyConstraint("position", name=op.f("pk_changes")),
        sqlite_autoincrement=True,
    )
