"""API keys."""

from sqlalchemy import Column, Table, Text

from app.store.tables.base import Instant, metadata, required

api_keys = Table(
    "api_keys",
    metadata,
    # A key is 256 random bits, so a plain SHA-256 of it cannot be searched.
    Column("digest", Text, primary_key=True),
    required("name", Text),
    required("scope", Text),
    required("created_at", Instant),
    Column("revoked_at", Instant),
)
