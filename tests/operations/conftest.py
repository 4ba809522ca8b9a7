import os
import sys

import pytest

from app.cli import main


@pytest.fixture
def volcast(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, on the folder `data`, and gives what it printed."""
    for name in [name for name in os.environ if name.startswith("VOLCAST_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("VOLCAST_DATA_DIR", str(tmp_path / "data"))

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["volcast", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert (ending.value.code or 0) == status, printed.err
        return printed

    return run
