"""Commands that back up, restore and check what a deployment has stored."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.opening import DataDir, opened
from volcast.errors import ConflictError

if TYPE_CHECKING:
    from app.operations.backups import Manifest


def backup(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")], data_dir: DataDir = None
) -> None:
    """Copy the database and the archive as of one instant. The service may keep running."""
    from app.operations.backups import back_up

    with opened(data_dir, migrated=False) as runtime:
        _report("Backed up", back_up(runtime, folder))


def restore(
    folder: Annotated[Path, typer.Argument(help="What `backup` wrote.")], data_dir: DataDir = None
) -> None:
    """Load a backup into an empty deployment, on either database and any storage."""
    from app.operations import backups

    with opened(data_dir, migrated=False) as runtime:
        _report("Restored", backups.restore(runtime, folder))


def verify(
    sample: Annotated[int, typer.Option(min=0, help="Tickers to measure again.")] = 20,
    data_dir: DataDir = None,
) -> None:
    """Check that every file is there and whole, and that measures follow from the prices."""
    from app.operations import verifying

    with opened(data_dir, migrated=False) as runtime:
        found = verifying.verify(runtime, sample)
    for line in (*found.notes, *found.faults):
        print(line)
    checked = f"{found.files:,} files and the measures of {found.tickers:,} tickers"
    if found.faults:
        raise ConflictError(
            "store_damaged",
            f"Found {len(found.faults):,} faults in {checked}. A backup may hold the files; "
            "sending a ticker's files again with mode=replace rebuilds it.",
        )
    print(f"Checked {checked}. All is well.")


def adopt(data_dir: DataDir = None) -> None:
    """Declare this database the archive's only user, so that cleaning may remove files."""
    from app.runtime import ownership

    with opened(data_dir, migrated=False) as runtime:
        runtime.require_schema()
        print(f"This database owns the archive. Signatures removed: {ownership.adopt(runtime)}.")


def _report(verb: str, manifest: "Manifest") -> None:
    counts = f"{manifest.rows['tickers']:,} tickers, {sum(manifest.rows.values()):,} rows"
    print(f"{verb} {counts} and {manifest.files:,} files, as of {manifest.taken_at}.")
    if manifest.missing:
        raise ConflictError(
            "files_missing",
            f"The archive had lost {len(manifest.missing)} files that the database names. The rest "
            "is complete. manifest.json lists them; an older backup may hold them.",
        )
