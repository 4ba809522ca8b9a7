"""What housekeeping remembers. It belongs to one deployment, so a backup leaves it out."""

from sqlalchemy import Column, Table, Text

from app.store.tables.base import Instant, metadata, required

# A claim that lapses unless it is renewed, such as a running backup's on the archive.
holds = Table(
    "holds",
    metadata,
    Column("name", Text, primary_key=True),
    Column("holder", Text, primary_key=True),
    required("since", Instant),
    required("until", Instant),
    info={"transient": True},
)

# Archive files that no row named at the last cleaning.
orphans = Table(
    "orphans",
    metadata,
    Column("key", Text, primary_key=True),
    required("noticed_at", Instant),
    info={"transient": True},
)
