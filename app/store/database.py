"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
import psycopg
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

from volcast.errors import InputError

_PING_AFTER_IDLE_SECONDS = 1.0
_SQLITE_BUSY_SECONDS = 120
_STREAMED_ROWS = 5000
_SQLITE_OUTAGES = ("BUSY", "LOCKED", "NOMEM", "READONLY", "IOERR", "FULL", "CANTOPEN", "PROTOCOL")
# Lost connections, a standby or a stalled transaction, deadlocks, lack of room, shutdowns and I/O.
_POSTGRES_OUTAGES = ("08", "25006", "25P03", "40", "53", "57", "58")


class Database:
    """One connection pool."""

    def __init__(self, url: str | URL, stall_seconds: float = 60) -> None:
        """``stall_seconds`` is how long a frozen client may hold PostgreSQL's locks."""
        address = _parse(url)
        self.is_sqlite = address.get_backend_name() == "sqlite"
        # SQLite's own busy handler polls; a lock hands the writer's turn over at once.
        self._writers: AbstractContextManager[Any]
        if self.is_sqlite:
            self.engine, self._writers = _sqlite_engine(address), threading.Lock()
        else:
            self.engine, self._writers = _postgres_engine(address, stall_seconds), nullcontext()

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
        with self._writers, self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def patiently(self, *, writing: bool = False) -> Iterator[Connection]:
        """A snapshot or a write that may pause between statements for as long as it needs."""
        with self.write() if writing else self.read() as connection:
            if not self.is_sqlite:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield connection

    def close(self) -> None:
        self.engine.dispose()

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


def stream(connection: Connection, query: Executable) -> Iterator[Sequence[Row[Any]]]:
    """A large result in batches, within a transaction."""
    with connection.execute(query.execution_options(yield_per=_STREAMED_ROWS)) as result:
        yield from result.partitions()


def is_outage(error: BaseException) -> bool:
    """Whether the database was down, full or busy, as against refusing the statement itself."""
    if isinstance(error, exc.DBAPIError):
        return error.connection_invalidated or (error.orig is not None and is_outage(error.orig))
    if isinstance(error, sqlite3.Error):
        name = getattr(error, "sqlite_errorname", "")
        return name.removeprefix("SQLITE_").startswith(_SQLITE_OUTAGES)
    if isinstance(error, psycopg.Error):
        if error.sqlstate is None:
            return isinstance(error, psycopg.OperationalError)
        return error.sqlstate.startswith(_POSTGRES_OUTAGES)
    return isinstance(error, exc.TimeoutError)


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


def _dump_json(value: object) -> str:
    return to_json(value, inf_nan_mode="null", fallback=_plain).decode()


def _engine(address: URL, **connect_args: object) -> Engine:
    return create_engine(
        address,
        connect_args=connect_args,
        json_serializer=_dump_json,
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


def _postgres_engine(address: URL, stall_seconds: float) -> Engine:
    engine = _engine(address, autocommit=True, connect_timeout=5)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        connection.execute(f"SET idle_in_transaction_session_timeout = {stall_seconds * 1000:.0f}")

    @event.listens_for(engine, "checkout")
    def ping_if_idle(connection: Any, record: Any, _proxy: Any) -> None:
        # Finds connections that a restart closed, without doubling a busy server's round trips.
        now = time.monotonic()
        if now - record.info.get("used_at", now) > _PING_AFTER_IDLE_SECONDS:
            try:
                connection.execute("")
            except engine.dialect.loaded_dbapi.Error as error:
                raise exc.DisconnectionError from error
        record.info["used_at"] = now

    return engine
