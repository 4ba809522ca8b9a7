"""Connections to PostgreSQL on which no call waits for ever.

A frozen server keeps its connections open and enforces no limit of its own, so from here it looks
like a long statement. A second connection tells the two apart: only a live server greets it.
"""

import math
import threading
import time
from contextlib import suppress
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from sqlalchemy import Connection, Engine, event, exc, text

from volcast.errors import InputError

T = TypeVar("T")

_NAME = "volcast"
_PING_AFTER_IDLE_SECONDS = 1.0
# How long a statement waits between looks at the server, and for how long one look stands.
_LOOK_SECONDS = 1.0


class _Server:
    """What a process knows of the server. While it is silent, calls fail without each waiting."""

    def __init__(self, timeout: float) -> None:
        self._timeout = math.ceil(timeout)
        self._parameters: dict[str, Any] = {}
        self._looking = threading.Lock()
        self._seen_at = self._missed_at = -math.inf

    def connect(self, parameters: dict[str, Any]) -> "_Connection":
        # Keepalives find a connection whose other end is gone while the server itself is well.
        limits = {
            "connect_timeout": self._timeout,
            "keepalives_idle": self._timeout,
            "keepalives_interval": self._timeout,
            "keepalives_count": 3,
        }
        self._parameters = {**limits, **parameters, "autocommit": True}
        return self._open()

    def require_heard(self) -> None:
        if time.monotonic() - self._missed_at < _LOOK_SECONDS:
            raise psycopg.errors.ConnectionTimeout("the server does not answer")

    def look(self) -> None:
        """Raises if the server is silent. A refusal, as for too many connections, is an answer."""
        with self._looking:
            if time.monotonic() - self._seen_at > _LOOK_SECONDS:
                with suppress(psycopg.Error):
                    self._open().close()
                self.require_heard()
                self._seen_at = time.monotonic()

    def _open(self) -> "_Connection":
        self.require_heard()
        try:
            connection = _Connection.connect(**self._parameters)
        except psycopg.errors.ConnectionTimeout:
            self._missed_at = time.monotonic()
            raise
        connection.server = self
        return connection


class _Connection(psycopg.Connection[Any]):
    server: _Server
    longest = math.inf
    """Seconds that one call may take, however well the server is."""

    def wait(self, gen: PQGen[T], *arguments: Any, **options: Any) -> T:
        """Every exchange with the server passes through here."""
        return super().wait(self._watched(gen), *arguments, **options)

    def _watched(self, exchange: PQGen[T]) -> PQGen[T]:
        started = heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                ready = yield wanted
                if not ready and time.monotonic() - heard > _LOOK_SECONDS:
                    self._check(time.monotonic() - started)
                    heard = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value

    def _check(self, waited: float) -> None:
        try:
            if waited > self.longest:
                raise psycopg.errors.ConnectionTimeout("the statement was never answered")
            self.server.look()
        except psycopg.Error:
            self.pgconn.finish()
            raise


def watch(engine: Engine, timeout: float, statement_seconds: float, stall_seconds: float) -> None:
    """Put the time limits on all of the engine's connections."""
    server = _Server(timeout)

    @event.listens_for(engine, "do_connect")
    def connect(_dialect: Any, _record: Any, _arguments: Any, parameters: Any) -> _Connection:
        connection = server.connect(parameters)
        if connection.info.encoding == "ascii":
            connection.close()
            raise InputError(
                "invalid_setting",
                "The database's encoding is SQL_ASCII, which cannot tell one character from "
                "another. Make one with CREATE DATABASE ... ENCODING 'UTF8' TEMPLATE template0.",
            )
        connection.execute(
            f"SET statement_timeout = {statement_seconds * 1000:.0f};"
            f"SET idle_in_transaction_session_timeout = {stall_seconds * 1000:.0f};"
            f"SET application_name = '{_NAME}'"
        )
        return connection

    @event.listens_for(engine, "checkout")
    def check(connection: _Connection, record: Any, _proxy: Any) -> None:
        # The server's own limit comes first, unless the process that serves this one is frozen.
        connection.longest = statement_seconds + timeout
        now = time.monotonic()
        try:
            server.require_heard()
            # Finds connections that a restart closed, without doubling a busy server's round trips.
            if now - record.info.get("used_at", now) > _PING_AFTER_IDLE_SECONDS:
                connection.execute("")
        except psycopg.Error as error:
            raise exc.DisconnectionError from error
        record.info["used_at"] = now


def lift_limits(connection: Connection) -> None:
    """This transaction may take as long as it needs, while the server lives."""
    driver: Any = connection.connection.driver_connection
    driver.longest = math.inf
    connection.exec_driver_sql(
        "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0;"
        f"SET LOCAL application_name = '{_NAME} (patient)'"
    )


def end_stalled(connection: Connection, seconds: float) -> None:
    """End the sessions of clients that froze while sending rows, which no limit of the server's
    reaches, and which would keep their locks."""
    query = text(
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
        "WHERE datname = current_database() AND usename = current_user "
        "AND application_name = :name AND state = 'active' AND wait_event = 'ClientRead' "
        "AND query_start < now() - make_interval(secs => :seconds)"
    )
    connection.execute(query, {"name": _NAME, "seconds": float(seconds)})
