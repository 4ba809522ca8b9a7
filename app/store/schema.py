"""Bringing a database to the current schema with Alembic."""

import threading
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection

from app.store.database import Database, take_turn
from volcast.errors import ConflictError, UnavailableError

# Alembic keeps the running migration in module globals, and a process may have two databases.
_ALEMBIC = threading.Lock()


def alembic_config() -> Config:
    package = Path(__file__).resolve().parents[1]
    # The wheel carries the migrations inside the package; a checkout has them beside it.
    folder = package / "migrations"
    if not folder.exists():
        folder = package.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database, target: str = "head") -> None:
    """Upgrade in one transaction. Processes that start together take turns."""
    config = alembic_config()
    with _ALEMBIC, database.patiently(writing=True) as connection:
        take_turn(connection, "migrate")
        refuse_newer(MigrationContext.configure(connection).get_current_revision())
        config.attributes["connection"] = connection
        command.upgrade(config, target)


def refuse_newer(revision: str | None) -> None:
    if revision is not None and revision not in revisions():
        raise ConflictError(
            "schema_too_new",
            f"The database is at schema {revision}, which a later Volcast wrote. "
            "Upgrade Volcast, or restore a backup.",
        )


def require_current(connection: Connection) -> None:
    """For a process that may have outlived an upgrade, or started before it."""
    revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision != revisions()[0]:
        raise differing(revision)


def differing(revision: str | None) -> UnavailableError:
    state = f"at schema {revision}" if revision else "empty"
    return UnavailableError(
        "schema_differs",
        f"The database is {state}, and this Volcast needs schema {revisions()[0]}. Check "
        "VOLCAST_DATABASE_URL and the data folder, run one version everywhere, and run `volcast "
        "migrate` after an upgrade.",
    )


def current_revision(database: Database) -> str | None:
    with database.lookup() as connection:
        return MigrationContext.configure(connection).get_current_revision()


def is_current(database: Database) -> bool:
    return current_revision(database) == revisions()[0]


@cache
def revisions() -> list[str]:
    """Newest first."""
    scripts = ScriptDirectory.from_config(alembic_config())
    return [script.revision for script in scripts.walk_revisions()]
