"""The events inside each horizon of a portfolio's risk."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    for table in ("risk_tracks", "portfolio_risk"):
        op.add_column(table, sa.Column("events", sa.JSON()))
