"""Backing up the database and the archive as of one instant, and restoring them."""

import hashlib
import json
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import timedelta
from pathlib import Path
from uuid import uuid4

from sqlalchemy import Connection, Table
from sqlalchemy.exc import SQLAlchemyError

from app.runtime import Runtime, ownership
from app.store import dumping, holds, jobs, references, schema
from app.store.archive import KEY, sync
from volcast import __version__, instants
from volcast.errors import ConflictError, InputError

_MANIFEST = "manifest.json"
_SUMS = "SHA256SUMS"
_FILES = "archive/"
_HOLD = timedelta(hours=1)
_RENEW_SECONDS = 60


@dataclass(frozen=True)
class Manifest:
    """Written last: a folder without one is not a backup."""

    software_version: str
    schema: str
    taken_at: str
    rows: dict[str, int]
    counters: dict[str, int]
    files: int
    missing: list[str]
    """Files that the database names and the archive had already lost."""


def back_up(runtime: Runtime, folder: Path) -> Manifest:
    """The service may keep running: files never change, and none is deleted meanwhile."""
    if not schema.is_current(runtime.database):
        raise ConflictError(
            "schema_differs",
            "The database is empty, or another version of Volcast wrote it. Check --data-dir and "
            "VOLCAST_DATABASE_URL, and back up with the version that is deployed.",
        )
    if folder.exists() and any(folder.iterdir()):
        raise InputError("folder_not_empty", f"{folder} is not empty. Name a new folder.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / "tables").mkdir()
    with holding_archive(runtime), runtime.archive.scratch() as scratch:
        with runtime.database.patiently() as connection, (scratch / "keys").open("w") as keys:
            taken_at = instants.now().isoformat()
            rows = {
                table.name: dumping.dump(connection, table, folder / _table_file(table.name))
                for table in dumping.lasting_tables()
            }
            counters = dumping.counters(connection)
            keys.writelines(f"{key}\n" for key in references.named_keys(connection))
        files, missing = _copy_files(runtime, scratch / "keys", folder)
    manifest = Manifest(
        __version__, schema.revisions()[0], taken_at, rows, counters, files, missing
    )
    _seal(folder, manifest)
    return manifest


def restore(runtime: Runtime, folder: Path) -> Manifest:
    """Into an empty deployment. The rows come last and together, so a failure can be rerun.

    They are loaded at the backup's own schema, and then migrated like any other database.
    """
    manifest = _read_manifest(folder)
    _verify(folder, manifest)
    if schema.current_revision(runtime.database) not in (None, manifest.schema):
        raise ConflictError(
            "schema_differs",
            f"The backup is at schema {manifest.schema}, and this database is already at another. "
            "Restore into a new database or data folder, before anything else has opened it.",
        )
    runtime.migrate(manifest.schema)
    with runtime.database.read() as connection:
        tables = dumping.tables_as_they_are(connection, manifest.rows)
        _require_empty(connection, tables)
    is_new = ownership.is_empty(runtime) and not runtime.archive.signatures()
    with runtime.archive.scratch() as scratch:
        for _, name in _sums(folder):
            if name.startswith(_FILES):
                copy = shutil.copyfile(folder / name, scratch / "file")
                runtime.archive.put(copy, name.removeprefix(_FILES))
    with runtime.database.patiently(writing=True) as connection:
        jobs.lock_queue(connection)
        _require_empty(connection, tables)
        for table in tables:
            dumping.load(connection, table, folder / _table_file(table.name))
        dumping.set_counters(connection, tables, manifest.counters)
    runtime.migrate()
    with runtime.database.write() as connection:
        jobs.hand_back(connection)
    if is_new:
        ownership.adopt(runtime)
    return manifest


@contextmanager
def holding_archive(runtime: Runtime) -> Iterator[None]:
    """No file is removed while the block runs."""
    holder, done = uuid4().hex, threading.Event()

    def hold() -> None:
        with runtime.database.write() as connection:
            holds.put(connection, holds.BACKUP, holder, instants.now(), instants.now() + _HOLD)

    def renew() -> None:
        while not done.wait(_RENEW_SECONDS):
            with suppress(SQLAlchemyError):
                hold()

    hold()
    threading.Thread(target=renew, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        with suppress(SQLAlchemyError), runtime.database.write() as connection:
            holds.release(connection, holds.BACKUP, holder)


def _copy_files(runtime: Runtime, listing: Path, folder: Path) -> tuple[int, list[str]]:
    copied, missing = 0, []
    with listing.open() as keys:
        for key in map(str.rstrip, keys):
            target = folder / _FILES / key
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                runtime.archive.copy(key, target)
                copied += 1
            except FileNotFoundError:
                missing.append(key)
    return copied, missing


def _seal(folder: Path, manifest: Manifest) -> None:
    with (folder / _SUMS).open("w") as sums:
        for path in folder.glob("*/**/*"):
            if path.is_file():
                sums.write(f"{_sha256(path)}  {path.relative_to(folder)}\n")
            sync(path)
    for path in folder.iterdir():
        sync(path)
    (folder / _MANIFEST).write_text(json.dumps(asdict(manifest), indent=1))
    for path in (folder / _MANIFEST, folder, folder.parent):
        sync(path)


def _read_manifest(folder: Path) -> Manifest:
    try:
        manifest = Manifest(**json.loads((folder / _MANIFEST).read_text()))
    except (FileNotFoundError, NotADirectoryError, ValueError, TypeError):
        raise InputError(
            "not_a_backup", f"{folder} has no readable {_MANIFEST}, so it is no finished backup."
        ) from None
    if manifest.schema not in schema.revisions():
        raise ConflictError(
            "schema_too_new",
            f"The backup is at schema {manifest.schema}, which a later Volcast wrote. Restore it "
            f"with version {manifest.software_version} or later.",
        )
    return manifest


def _verify(folder: Path, manifest: Manifest) -> None:
    tables = set(map(_table_file, manifest.rows))
    files = 0
    for expected, name in _sums(folder):
        is_archived = name.startswith(_FILES) and KEY.fullmatch(name.removeprefix(_FILES))
        known = (is_archived or name in tables) and (folder / name).is_file()
        if not known or _sha256(folder / name) != expected:
            raise _damaged(name)
        tables.discard(name)
        files += bool(is_archived)
    if tables or files != manifest.files:
        raise _damaged(_SUMS)


def _damaged(name: str) -> InputError:
    detail = f"{name[:200]!r} in the backup is missing or altered. Nothing was restored."
    return InputError("backup_damaged", detail)


def _require_empty(connection: Connection, tables: list[Table]) -> None:
    if filled := dumping.filled_tables(connection, tables):
        raise ConflictError(
            "not_empty",
            f"The database already holds {', '.join(filled[:5])}. Restore into a new database or "
            "data folder.",
        )


def _sums(folder: Path) -> Iterator[tuple[str, str]]:
    with (folder / _SUMS).open(errors="replace") as lines:
        for line in lines:
            expected, _, name = line.rstrip("\n").partition("  ")
            yield expected, name


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _table_file(name: str) -> str:
    return f"tables/{name}.parquet"
