"""Room for packed JSON, and no second copy of each risk figure's key in SQLite."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_PACKED = {
    "forecast_issues": ("specification",),
    "forecasts": ("fit", "events"),
    "risk_issues": ("specification", "events"),
    "uploads": ("options", "report"),
}


def upgrade() -> None:
    op.add_column("forecast_issues", sa.Column("target", sa.Text()))
    issues = sa.table("forecast_issues", sa.column("specification", sa.JSON()), sa.column("target"))
    target = issues.c.specification["model", "target"].as_string()
    op.execute(issues.update().values(target=target))
    is_sqlite = op.get_bind().dialect.name == "sqlite"
    for table, names in _PACKED.items():
        (_to_bytes_in_sqlite if is_sqlite else _to_bytes_in_postgresql)(table, names)
    if is_sqlite:
        clustered = {"sqlite_with_rowid": False}
        with op.batch_alter_table("risk_forecasts", recreate="always", table_kwargs=clustered):
            pass


def _to_bytes_in_sqlite(table: str, names: tuple[str, ...]) -> None:
    """Column by column, because making the table anew would delete the rows that refer to it."""
    for name in names:
        op.execute(f"ALTER TABLE {table} RENAME COLUMN {name} TO earlier")
        op.add_column(table, sa.Column(name, sa.LargeBinary()))
        op.execute(f"UPDATE {table} SET {name} = CAST(earlier AS BLOB), earlier = 0")
        op.execute(f"ALTER TABLE {table} DROP COLUMN earlier")


def _to_bytes_in_postgresql(table: str, names: tuple[str, ...]) -> None:
    changes = (
        f"ALTER {name} TYPE bytea USING convert_to({name}::text, 'UTF8'), "
        f"ALTER {name} DROP NOT NULL"
        for name in names
    )
    op.execute(f"ALTER TABLE {table} {', '.join(changes)}")
