"""The feed of what was published. It names no other row, since it outlives what it tells of."""

from sqlalchemy import BigInteger, Column, Date, Integer, Table, Text

from app.store.tables.base import Instant, Serial, metadata, required

changes = Table(
    "changes",
    metadata,
    Column("position", Serial, primary_key=True),
    required("changed_at", Instant),
    required("action", Text),
    Column("ticker", Text),
    Column("portfolio", Text),
    Column("as_of", Date),
    Column("data_version", Integer),
    Column("positions_version", Integer),
    Column("issue_id", BigInteger),
    Column("refusal", Text),
    sqlite_autoincrement=True,
)
