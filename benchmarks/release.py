"""The last release, as the peer that a change is timed beside."""

import shutil
import subprocess
from pathlib import Path

from benchmarks.pages import DOCS
from tests.support.deployment import VOLCAST, clean_environment

COMMIT, NAME = "798fe22", "0.1.0"


def exported(folder: Path) -> Path:
    """Its code from git's history, with its kernels compiled. It runs on today's dependencies."""
    archive = folder.with_suffix(".zip")
    subprocess.run(["git", "archive", "--output", archive, COMMIT], cwd=DOCS.parent, check=True)
    shutil.unpack_archive(archive, folder)
    environment = clean_environment() | {"PYTHONPATH": str(folder)}
    subprocess.run([VOLCAST, "warm"], env=environment, cwd=folder, check=True, capture_output=True)
    return folder
