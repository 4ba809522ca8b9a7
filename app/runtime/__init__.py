"""What a process needs in order to serve or to work."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from threading import Event

import psycopg
from sqlalchemy import URL
from sqlalchemy.exc import DBAPIError

from app.logs import redactor
from app.runtime.dispatch import BrokerDispatcher, Dispatcher, LocalDispatcher
from app.settings import Settings
from app.store import schema
from app.store.archive import Archive
from app.store.database import Database
from volcast.errors import InputError, UnavailableError


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    database: Database
    archive: Archive
    dispatcher: Dispatcher
    closing: Event = field(default_factory=Event)
    """Set once the process has been asked to stop."""

    @classmethod
    def open(cls, settings: Settings) -> "Runtime":
        """Connections are made when first used, so a part that is down does not fail this."""
        try:
            settings.data_dir.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                "invalid_setting",
                f"Cannot use {settings.data_dir} as the data folder ({error.strerror}). "
                "Choose another with --data-dir or VOLCAST_DATA_DIR.",
            ) from None
        broker, timeout = settings.broker_url, settings.timeout_seconds
        return cls(
            settings,
            _database(settings),
            Archive(settings.data_dir, settings.storage_url, timeout),
            BrokerDispatcher(broker, timeout) if broker else LocalDispatcher(),
        )

    def require_schema(self) -> None:
        if (revision := schema.current_revision(self.database)) != schema.revisions()[0]:
            raise schema.differing(revision)

    def migrate(self, target: str = "head") -> None:
        with self.explaining_database_errors():
            schema.migrate(self.database, target)

    @contextmanager
    def explaining_database_errors(self) -> Iterator[None]:
        """For commands, whose user needs the driver's own words."""
        try:
            yield
        except (DBAPIError, psycopg.Error) as error:
            cause = redactor(self.settings)(str(getattr(error, "orig", error))).partition("\n")[0]
            raise UnavailableError(
                "database_unavailable",
                f"Cannot use the database ({cause}). Check that it runs, and VOLCAST_DATABASE_URL.",
            ) from None

    def close(self) -> None:
        self.dispatcher.close()
        self.database.close()


def refuse_newer_schema(settings: Settings) -> None:
    """A database that is down or not migrated yet may still come right, so it passes.

    Nothing else is opened, since the caller may be about to fork.
    """
    with closing(_database(settings)) as database, suppress(DBAPIError):
        schema.refuse_newer(schema.current_revision(database))


def _database(settings: Settings) -> Database:
    embedded = URL.create("sqlite", database=str(settings.data_dir / "volcast.db"))
    limits = (settings.lease_seconds, settings.timeout_seconds, settings.statement_seconds)
    return Database(settings.database_url or embedded, *limits)
