"""Real market data, which may not be redistributed and so lives outside the project."""

import os
from pathlib import Path

import pytest

FOLDER = Path(
    os.environ.get("VOLCAST_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data")
)


def real_file(name):
    """The path of a real data file; the calling test is skipped where it is absent."""
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"real market data not found; set VOLCAST_TEST_DATA to a folder with {name}")
    return path
