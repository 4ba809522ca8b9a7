"""`volcast verify` passes a sound store, and names each kind of damage."""

import pyarrow.parquet as pq
import pytest
from sqlalchemy import text

from app.operations.verifying import verify
from tests.operations.faults import BARS
from tests.operations.kit import accept, archived, opened, run


def filled(runtime):
    for part in (BARS[:-30], BARS[-30:]):
        assert run(runtime, accept(runtime, "BARS", part)).state == "succeeded"
    run(runtime, accept(runtime, "DAILY"))
    return accept(runtime, "QUEUED")


def test_a_sound_store_passes_and_a_changed_measure_does_not(runtime):
    filled(runtime)
    found = verify(runtime, 20)
    assert (found.faults, found.files, found.tickers) == ([], len(archived(runtime)), 2)

    with runtime.database.write() as connection:
        change = "UPDATE daily_measures SET rv = rv * 1.000001 WHERE date = '2022-03-01'"
        connection.execute(text(change))
    [fault] = verify(runtime, 20).faults
    assert fault.startswith("BARS: the stored rv differs in 1 rows; on 2022-03-01")


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("column", "harm", "said"),
    [
        ("file_key FROM uploads", lambda path: path.unlink(), "is missing"),
        ("file_key FROM uploads", flip_a_byte, "is not the file that was received"),
        ("file_key FROM jobs WHERE state = 'queued'", flip_a_byte, "is not the file"),
        ("rows_key FROM uploads", flip_a_byte, "is damaged"),
        ("file_key FROM sessions", lambda path: path.write_bytes(b"PAR1"), "is damaged"),
        ("file_key FROM sessions", lambda p: pq.write_table(pq.read_table(p)[:9], p), "has 9 rows"),
    ],
)
def test_the_command_names_a_damaged_file(tmp_path, volcast, column, harm, said):
    with opened(tmp_path / "data") as runtime:
        filled(runtime)
        with runtime.database.lookup() as connection:
            key = connection.scalar(text(f"SELECT {column}"))
    assert "All is well" in volcast("verify", "--sample", 0).out

    harm(tmp_path / "data/archive" / key)
    assert f"{key} {said}" in volcast("verify", status=1).out
