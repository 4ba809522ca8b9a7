"""Closes apart from realized measures, and the release that each ticker's results come from."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("tickers", sa.Column("software_version", sa.Text()))
    op.add_column("sessions", sa.Column("closing", sa.Text()))
    for name, kind in (
        ("doubt", sa.Text()),
        ("return_sessions", sa.Integer()),
        ("contract", sa.Integer()),
        ("adjustment", sa.Double()),
        ("range", sa.Double()),
        ("traded_value", sa.Double()),
    ):
        op.add_column("daily_measures", sa.Column(name, kind))
