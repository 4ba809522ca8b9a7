"""Bringing a database to the current schema with Alembic."""

import threading
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.store.database import Database, take_turn
from volcast.errors import ConflictError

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
    with _ALEMBIC, database.write() as connection:
        take_turn(connection, "migrate")
        revision = MigrationContext.configure(connection).get_current_revision()
        if revision is not None and revision not in revisions():
            raise ConflictError(
                "schema_too_new",
                f"The database is at schema {revision}, which a later Volcast wrote. "
                "Upgrade Volcast, or restore a backup.",
            )
        config.attributes["connection"] = connection
        command.upgrade(config, target)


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
