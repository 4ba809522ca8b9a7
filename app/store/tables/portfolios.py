"""Portfolios, the risk that was published for them, and the tickers' tracks that it rests on."""

from sqlalchemy import Column, Date, Double, Index, Integer, LargeBinary, Table, Text

from app.store.tables.base import Instant, Json, Serial, metadata, owner, required

# Each data version replaces the rows of the one before. A job makes any that is missing.
risk_tracks = Table(
    "risk_tracks",
    metadata,
    owner("ticker_id", "tickers.id", primary_key=True),
    # The `as_of` that it was made for; 9999-12-31 for the latest close.
    Column("until", Date, primary_key=True),
    required("data_version", Integer),
    required("software_version", Text),
    required("made_at", Instant),
    required("arrays", LargeBinary),
    required("warnings", Json),
    Column("refusal", Json),
    Column("events", Json),
    info={"transient": True},
)

portfolios = Table(
    "portfolios",
    metadata,
    Column("id", Serial, primary_key=True),
    required("name", Text, unique=True),
    required("positions_version", Integer),
    sqlite_autoincrement=True,
)

# Only ever appended to. Tickers are named by symbol, so that deleting one cannot shrink a book.
portfolio_positions = Table(
    "portfolio_positions",
    metadata,
    owner("portfolio_id", "portfolios.id", primary_key=True),
    Column("positions_version", Integer, primary_key=True),
    required("currency", Text),
    required("positions", Json),
    required("updated_at", Instant),
)

# The tickers and rates, existing or not, whose change has the portfolio published again.
portfolio_watches = Table(
    "portfolio_watches",
    metadata,
    owner("portfolio_id", "portfolios.id", primary_key=True),
    Column("symbol", Text, primary_key=True, index=True),
)

portfolio_issues = Table(
    "portfolio_issues",
    metadata,
    Column("id", Serial, primary_key=True),
    owner("portfolio_id", "portfolios.id"),
    required("positions_version", Integer),
    required("data_versions", Json),
    # A digest of all that the figures come from.
    required("source_key", Text),
    required("software_version", Text),
    required("issued_at", Instant),
    Column("as_of", Date),
    Column("stale_after", Instant),
    required("n_returns", Integer),
    required("stale_members", Json),
    required("warnings", Json),
    Column("refusal", Json),
    Index(None, "portfolio_id", "id"),
    sqlite_autoincrement=True,
)

portfolio_risk = Table(
    "portfolio_risk",
    metadata,
    Column("id", Serial, primary_key=True),
    owner("issue_id", "portfolio_issues.id", index=True),
    required("horizon", Integer),
    required("level", Double),
    required("start_date", Date),
    required("end_date", Date),
    required("value_at_risk", Double),
    required("expected_shortfall", Double),
    required("total_variance", Double),
    # Two lists in the order of the positions: their parts of the VaR, and of the shortfall.
    required("contributions", Json),
    Column("events", Json),
    sqlite_autoincrement=True,
)

# Stress results, kept until the positions or their data change.
portfolio_answers = Table(
    "portfolio_answers",
    metadata,
    owner("portfolio_id", "portfolios.id", primary_key=True),
    Column("request_key", Text, primary_key=True),
    required("source_key", Text),
    required("result", Json),
)
