"""Tickers, their uploads, and where each session's prices lie in the archive."""

from sqlalchemy import (
    BigInteger,
    Column,
    Date,
    Double,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required
from app.store.tables.packing import PackedJson

tickers = Table(
    "tickers",
    metadata,
    Column("id", Serial, primary_key=True),
    required("symbol", Text, unique=True),
    required("calendar", Text),
    required("sampling_seconds", Integer),
    required("cleaning", Json),
    required("splits", Json),
    Column("currency", Text),
    required("publish", Json),
    required("data_version", Integer),
    required("sessions", Integer),
    required("used_sessions", Integer),
    Column("first_session", Date),
    Column("last_session", Date),
    Column("as_of", Date),
    Column("stale_after", Instant),
    required("updated_at", Instant),
    # The release that read the files and made the results. Null is 0.1.0, which did not say.
    Column("software_version", Text),
    required("events_revision", Integer, server_default="0"),
    Column("context", Text, index=True),
    Column("context_seen", Instant),
    sqlite_autoincrement=True,
)

uploads = Table(
    "uploads",
    metadata,
    Column("sequence", Serial, primary_key=True),
    required("id", Text, unique=True),
    owner("ticker_id", "tickers.id"),
    required("job_id", Text),
    required("state", Text),
    Column("replaced_by", Text),
    required("mode", Text),
    Column("options", PackedJson),
    required("file_key", Text),
    Column("file_name", Text),
    required("file_bytes", BigInteger),
    required("sha256", Text),
    Column("symbol", Text),
    required("calendar", Text),
    required("kind", Text),
    required("bar_seconds", Integer),
    Column("stamp", Text),
    Column("estimator", Text),
    Column("rows_key", Text),
    Column("report", PackedJson),
    required("created_at", Instant),
    Index(None, "ticker_id", "sequence"),
    UniqueConstraint("job_id", "ticker_id"),
    sqlite_autoincrement=True,
)

# One upload's rows in one session, before cleaning: a range of the upload's `rows_key` file.
pieces = Table(
    "pieces",
    metadata,
    owner("upload_id", "uploads.id", primary_key=True),
    Column("date", Date, primary_key=True),
    required("ticker_id", Serial),
    required("bar_seconds", Integer),
    required("first_stamp", BigInteger),
    required("last_stamp", BigInteger),
    required("row_offset", BigInteger),
    required("row_count", BigInteger),
    Index(None, "ticker_id", "date"),
)

# What stands for a session once its pieces are merged and cleaned.
sessions = Table(
    "sessions",
    metadata,
    owner("ticker_id", "tickers.id", primary_key=True),
    Column("date", Date, primary_key=True),
    required("source", Text),
    required("bar_seconds", Integer),
    Column("fault", Text),
    required("file_key", Text),
    required("row_offset", BigInteger),
    required("row_count", BigInteger),
    required("digest", Text),
    # Those fields of a `Closing` that differ from its defaults, as JSON.
    Column("closing", Text),
)

series_values = Table(
    "series_values",
    metadata,
    owner("upload_id", "uploads.id", primary_key=True),
    Column("name", Text, primary_key=True),
    Column("date", Date, primary_key=True),
    required("ticker_id", Serial),
    required("value", Double),
    Index(None, "ticker_id", "date"),
)
