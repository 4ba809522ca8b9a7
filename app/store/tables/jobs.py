"""The job queue."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Index, Integer, Table, Text

from app.store.tables.base import Instant, Json, Serial, metadata, required

jobs = Table(
    "jobs",
    metadata,
    Column("sequence", Serial, primary_key=True),
    required("id", Text, unique=True),
    required("kind", Text),
    required("queue", Text),
    # Jobs of one lane wait for its earlier writers. A lane is a ticker, or "*" for all of them.
    Column("lane", Text),
    required("writes", Boolean),
    Column("parent_id", Text, index=True),
    Column("idempotency_key", Text, unique=True),
    required("fingerprint", Text),
    required("parameters", Json),
    Column("file_key", Text),
    required("state", Text),
    required("progress", Double),
    Column("result", Json),
    Column("error", Json),
    required("attempts", Integer),
    Column("worker", Text),
    Column("lease", Text),
    Column("lease_expires_at", Instant),
    Column("dispatched_at", Instant),
    required("created_at", Instant),
    Column("started_at", Instant),
    Column("finished_at", Instant),
    Index(None, "state", "lane", "sequence"),
    Index(None, "state", "queue", "sequence"),
    sqlite_autoincrement=True,
)

# Counts that only rise, and outlive the jobs' own rows.
job_totals = Table(
    "job_totals",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("outcome", Text, primary_key=True),
    required("jobs", BigInteger),
    required("seconds", Double),
)
