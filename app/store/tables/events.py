"""Corporate actions and scheduled events. They name a symbol, and so outlive its ticker."""

from sqlalchemy import Column, Date, Double, Index, Integer, Table, Text

from app.store.tables.base import Instant, Serial, metadata, required

# Each change to the events has a revision number, and a ticker reads them as of one revision. So a
# row that is replaced or deleted stays, with the revision that removed it.
events = Table(
    "events",
    metadata,
    Column("sequence", Serial, primary_key=True),
    required("id", Text),
    Column("symbol", Text),
    required("kind", Text),
    required("date", Date),
    Column("time", Text),
    Column("timezone", Text),
    Column("value", Double),
    Column("announced", Date),
    required("added_in", Integer),
    Column("removed_in", Integer),
    required("created_at", Instant),
    Index(None, "id"),
    Index(None, "symbol", "date"),
    Index(None, "added_in"),
    Index(None, "removed_in"),
    sqlite_autoincrement=True,
)
