"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import threading
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json
from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Executable,
    Row,
    create_engine,
    event,
    exc,
    func,
    make_url,
    select,
)

from app.store import postgres
from volcast.errors import InputError

_SQLITE_BUSY_SECONDS = 120
_GIVE_WAY_SECONDS = 0.02
_STREAMED_ROWS = 5000


class Encoded(str):
    """JSON text, made before a transaction so that the transaction is short."""


class Database:
    """One connection pool."""

    def __init__(
        self,
        url: str | URL,
        stall_seconds: float = 60,
        timeout: float = 4,
        statement_seconds: float = 600,
    ) -> None:
        """The limits are PostgreSQL's: for how long a frozen client may hold its locks, the server
        may be silent, and a statement may run."""
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        self._stall_seconds = stall_seconds
        self._writers = threading.Lock()
        self.engine = _sqlite_engine(address) if self.is_sqlite else _engine(address)
        if not self.is_sqlite:
            postgres.watch(self.engine, timeout, statement_seconds, stall_seconds)

    @contextmanager
    def lookup(self) -> Iterator[Connection]:
        """No transaction: for a single statement, which is consistent in itself."""
        with self.engine.connect() as connection:
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A snapshot: every statement sees the same committed state."""
        begin = "BEGIN" if self.is_sqlite else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        with self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits when the block ends well. Keep it short."""
        # A SQLite transaction that reads first and is then overtaken fails without waiting.
        begin = "BEGIN IMMEDIATE" if self.is_sqlite else "BEGIN"
        turn = self._writers_turn() if self.is_sqlite else nullcontext()
        last_steps: list[Callable[[], None]] = []
        with turn, self._transaction(begin) as connection:
            yield connection.execution_options(last_steps=last_steps)
            for step in last_steps:
                step()

    @contextmanager
    def patiently(self, *, writing: bool = False) -> Iterator[Connection]:
        """A snapshot or a write that may run and pause for as long as it needs."""
        with self.write() if writing else self.read() as connection:
            if not self.is_sqlite:
                postgres.lift_limits(connection)
            yield connection

    def give_way(self) -> None:
        """Between the transactions of a long write, so that SQLite's other writers get a turn."""
        if self.is_sqlite:
            time.sleep(_GIVE_WAY_SECONDS)

    def end_stalled(self) -> None:
        if not self.is_sqlite:
            with self.lookup() as connection:
                postgres.end_stalled(connection, self._stall_seconds)

    def whereabouts(self, connection: Connection) -> str:
        """What tells this database from a dump of it, by whatever address it is reached."""
        if self.is_sqlite:
            path = Path(self.engine.url.database or "").resolve()
            return f"{path} {path.stat().st_ino}"
        query = (
            "SELECT system_identifier || ' ' || oid FROM pg_control_system(), pg_database "
            "WHERE datname = current_database()"
        )
        return str(connection.exec_driver_sql(query).scalar_one())

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _writers_turn(self) -> Iterator[None]:
        """SQLite's own busy handler polls; a lock hands the turn over at once."""
        if not self._writers.acquire(timeout=_SQLITE_BUSY_SECONDS):
            raise exc.TimeoutError("Another thread has held the write lock for too long")
        try:
            yield
        finally:
            self._writers.release()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        # The drivers are in autocommit, so that a lookup is one round trip. Their commit and
        # rollback still end a transaction that was opened by hand.
        with self.engine.begin() as connection:
            connection.exec_driver_sql(begin)
            yield connection


def take_turn(connection: Connection, name: str) -> None:
    """Wait for every other transaction that named ``name``. SQLite's writers always take turns."""
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


def before_commit(connection: Connection, step: Callable[[], None]) -> None:
    """Run ``step`` last in this write. A lock that it takes is brief, and closes no cycle."""
    connection.get_execution_options()["last_steps"].append(step)


def stream(connection: Connection, query: Executable) -> Iterator[Sequence[Row[Any]]]:
    """A large result in batches, within a transaction."""
    with connection.execute(query.execution_options(yield_per=_STREAMED_ROWS)) as result:
        yield from result.partitions()


def encoded(value: object) -> Encoded:
    return Encoded(dump_json(value))


def _parse(url: str | URL) -> URL:
    try:
        address = make_url(url)
    except (exc.ArgumentError, ValueError):
        address = None
    if address is not None and address.get_backend_name() in ("postgres", "postgresql"):
        return address.set(drivername="postgresql+psycopg")
    if address is not None and address.get_backend_name() == "sqlite":
        return address
    raise InputError(
        "invalid_setting",
        "VOLCAST_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE; "
        "leave it unset for SQLite in the data folder.",
    )


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not JSON")


def dump_json(value: object) -> str:
    if isinstance(value, Encoded):
        return value
    return to_json(value, inf_nan_mode="null", fallback=_plain).decode()


def _engine(address: URL, **connect_args: object) -> Engine:
    return create_engine(
        address,
        connect_args=connect_args,
        json_serializer=dump_json,
        json_deserializer=from_json,
        pool_size=10,
        max_overflow=10,
        pool_use_lifo=True,
        hide_parameters=True,
    )


def _sqlite_engine(address: URL) -> Engine:
    engine = _engine(address, isolation_level=None, timeout=_SQLITE_BUSY_SECONDS)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
            connection.execute(f"PRAGMA {pragma}")

    return engine
