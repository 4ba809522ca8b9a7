"""What a process needs in order to serve or to work."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import Event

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
        embedded = URL.create("sqlite", database=str(settings.data_dir / "volcast.db"))
        return cls(
            settings,
            Database(settings.database_url or embedded, stall_seconds=settings.lease_seconds),
            Archive(settings.data_dir, settings.storage_url),
            BrokerDispatcher(settings.broker_url) if settings.broker_url else LocalDispatcher(),
        )

    def migrate(self, target: str = "head") -> None:
        with self.explaining_database_errors():
            schema.migrate(self.database, target)

    @contextmanager
    def explaining_database_errors(self) -> Iterator[None]:
        """For commands, whose user needs the driver's own words."""
        try:
            yield
        except DBAPIError as error:
            cause = redactor(self.settings)(str(error.orig)).partition("\n")[0]
            raise UnavailableError(
                "database_unavailable",
                f"Cannot use the database ({cause}). Check that it runs, and VOLCAST_DATABASE_URL.",
            ) from None

    def close(self) -> None:
        self.dispatcher.close()
        self.database.close()
