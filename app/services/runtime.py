"""What a process needs in order to serve or to work."""

from dataclasses import dataclass

from sqlalchemy import URL
from sqlalchemy.exc import OperationalError

from app.errors import InputError, UnavailableError
from app.services.jobs.dispatch import BrokerDispatcher, Dispatcher, LocalDispatcher
from app.settings import Settings
from app.store import schema
from app.store.archive import Archive
from app.store.database import Database


@dataclass(frozen=True)
class Runtime:
    settings: Settings
    database: Database
    archive: Archive
    dispatcher: Dispatcher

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

    def migrate(self) -> None:
        try:
            schema.migrate(self.database)
        except OperationalError as error:
            cause = str(error.orig).splitlines()[0]
            raise UnavailableError(
                "database_unavailable",
                f"Cannot use the database ({cause}). Check that it runs, and VOLCAST_DATABASE_URL.",
            ) from None

    def close(self) -> None:
        self.dispatcher.close()
        self.database.close()
