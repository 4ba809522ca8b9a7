"""Baskets, their sessions, and the log by which they follow their members."""

from sqlalchemy import BigInteger, Boolean, Column, Date, Double, Integer, Table, Text

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required

baskets = Table(
    "baskets",
    metadata,
    Column("id", Serial, primary_key=True),
    required("name", Text, unique=True),
    required("settings", Json),
    required("revision", Integer),
    required("answers_revision", Integer),
    required("sessions", Integer),
    required("used_sessions", Integer),
    Column("first_session", Date),
    Column("last_session", Date),
    Column("as_of", Date),
    Column("stale_after", Instant),
    required("updated_at", Instant),
    sqlite_autoincrement=True,
)

# A member is named by its symbol, so that deleting the ticker cannot shrink the basket unseen.
basket_members = Table(
    "basket_members",
    metadata,
    owner("basket_id", "baskets.id", primary_key=True),
    Column("position", Integer, primary_key=True),
    required("symbol", Text, index=True),
    # The ticker and version that the basket's sessions come from; 0 before they are measured.
    required("ticker_id", Serial),
    required("data_version", Integer),
)

# A session's matrices are a range of rows in the archive, one for each pair of members.
basket_sessions = Table(
    "basket_sessions",
    metadata,
    owner("basket_id", "baskets.id", primary_key=True),
    Column("date", Date, primary_key=True),
    required("status", Text),
    *(Column(name, Text) for name in ("status_reason", "synchronization", "digest", "file_key")),
    *(Column(name, Integer) for name in ("n_returns", "slow_lag", "sampling_seconds")),
    *(Column(name, Integer) for name in ("shortest_bar", "longest_bar", "row_count")),
    Column("row_offset", BigInteger),
    *(Column(name, Double) for name in ("coverage", "fresh_share")),
    Column("thinnest", Text),
    Column("cojump_detected", Boolean),
    *(Column(name, Json) for name in ("cojumps", "variances", "returns", "moments")),
)

# Forecasts and risk figures, kept until a change of the members' data reaches them.
basket_answers = Table(
    "basket_answers",
    metadata,
    owner("basket_id", "baskets.id", primary_key=True),
    Column("request_key", Text, primary_key=True),
    required("result", Json),
)

# What each data version of a ticker changed. It is only appended to, so uploads wait for no basket.
ticker_changes = Table(
    "ticker_changes",
    metadata,
    owner("ticker_id", "tickers.id", primary_key=True),
    Column("data_version", Integer, primary_key=True),
    required("changed_from", Date),
    # Earlier by a session, whose status depends on whether another follows it.
    required("measured_from", Date),
)
