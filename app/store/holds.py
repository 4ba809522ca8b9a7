"""Claims that lapse by themselves, shared by every process through the database."""

from datetime import UTC, datetime
from uuid import uuid4

from sqlalchemy import Connection, delete, func, insert, select

from app.store.database import take_turn
from app.store.tables.operations import holds

BACKUP = "backup"
"""No archive file is deleted while this is held."""
CLEANING = "cleaning"
SCHEDULER = "scheduler"
SIGNATURE = "signature"
"""Its holders are the signatures that this database has lately put in the archive."""
FIRST_SIGNATURE = "identity"
"""Its holder is the one signature that version 0.1.0 used."""

FOR_GOOD = datetime(9999, 1, 1, tzinfo=UTC)


def put(connection: Connection, name: str, holder: str, now: datetime, until: datetime) -> None:
    """Take a hold beside any others of that name, or renew it."""
    take_turn(connection, "holds")
    replaced = (holds.c.holder == holder) | (holds.c.until <= now)
    connection.execute(delete(holds).where(holds.c.name == name, replaced))
    connection.execute(insert(holds).values(name=name, holder=holder, since=now, until=until))


def take(connection: Connection, name: str, now: datetime, until: datetime) -> bool:
    """Take a hold, unless somebody has it."""
    take_turn(connection, "holds")
    if is_held(connection, name, now):
        return False
    put(connection, name, uuid4().hex, now, until)
    return True


def release(connection: Connection, name: str, holder: str) -> None:
    connection.execute(delete(holds).filter_by(name=name, holder=holder))


def is_held(connection: Connection, name: str, now: datetime) -> bool:
    query = select(holds.c.holder).where(holds.c.name == name, holds.c.until > now)
    return connection.scalar(query.limit(1)) is not None


def last_taken(connection: Connection, name: str) -> datetime | None:
    return connection.scalar(select(func.max(holds.c.since)).where(holds.c.name == name))


def holders(connection: Connection, name: str, before: datetime = FOR_GOOD) -> set[str]:
    query = select(holds.c.holder).where(holds.c.name == name, holds.c.since < before)
    return set(connection.scalars(query))
