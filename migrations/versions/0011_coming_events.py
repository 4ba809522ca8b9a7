"""The events inside each horizon of a forecast or of risk, and a forecast's single sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("forecasts", sa.Column("events", sa.JSON()))
    op.add_column("forecast_issues", sa.Column("daily", sa.JSON()))
    op.add_column("risk_issues", sa.Column("events", sa.JSON()))
