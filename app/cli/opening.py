"""Opening a deployment's store, for the commands that work on it directly."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from app.runtime import Runtime

DataDir = Annotated[
    Path | None, typer.Option(help="Folder for stored data.", show_default="./volcast-data")
]


@contextmanager
def opened(data_dir: Path | None, *, migrated: bool = True) -> Iterator["Runtime"]:
    from app.runtime import Runtime
    from app.settings import load_settings

    runtime = Runtime.open(load_settings(data_dir=data_dir))
    with closing(runtime), runtime.explaining_database_errors():
        if migrated:
            runtime.migrate()
        yield runtime
