"""API keys, by their digests."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, delete, insert, select, update

from app.store.tables.access import api_keys


@dataclass(frozen=True)
class Key:
    digest: str
    name: str
    scope: str
    created_at: datetime
    revoked_at: datetime | None = None


def every(connection: Connection) -> list[Key]:
    """Oldest first, revoked ones included."""
    query = select(api_keys).order_by(api_keys.c.created_at)
    return [Key(**row) for row in connection.execute(query).mappings()]


def add(connection: Connection, key: Key) -> None:
    connection.execute(insert(api_keys), vars(key))


def revoke(connection: Connection, key: Key, now: datetime) -> None:
    connection.execute(update(api_keys).filter_by(digest=key.digest).values(revoked_at=now))


def remove_revoked(connection: Connection) -> int:
    return connection.execute(delete(api_keys).where(api_keys.c.revoked_at.is_not(None))).rowcount
