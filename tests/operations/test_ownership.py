"""No database removes files that may be another's, and none goes without days of grace."""

import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from sqlalchemy import delete, insert, select

from app.jobs import queueing
from app.operations import backups, housekeeping
from app.runtime import Runtime, ownership
from app.services.ingest.configuring import deletion
from app.store import holds
from app.store.archive import ASIDE
from app.store.tables import operations
from tests.operations.kit import accept, archived, opened, run, settings_for, with_settings
from tests.operations.test_housekeeping import clean_twice, stray
from volcast import instants


def aside(runtime):
    return set(runtime.archive.stored_keys(ASIDE))


def as_the_first_release_left_it(runtime):
    with runtime.database.write() as connection:
        holds.put(connection, holds.FIRST_SIGNATURE, "0a" * 16, instants.now(), holds.FOR_GOOD)
    runtime.archive.sign("0a" * 16)


def copy_database(source, folder):
    folder.mkdir()
    paths = (source.settings.data_dir / "volcast.db", folder / "volcast.db")
    with closing(sqlite3.connect(paths[0])) as old, closing(sqlite3.connect(paths[1])) as new:
        old.backup(new)
    return opened(folder, storage_url=str(source.settings.data_dir / "archive"))


@pytest.mark.parametrize("on_s3", [False, True])
def test_a_file_lies_aside_for_days_and_comes_back_if_it_is_named(tmp_path, request, on_s3):
    url = request.getfixturevalue("s3").new_url() if on_s3 else None
    with opened(tmp_path, storage_url=url) as runtime:
        ownership.sign(runtime)
        key, job = stray(runtime), accept(runtime)
        runtime.archive.move(job.file_key, ASIDE + job.file_key)  # as if by mistake
        assert run(runtime, job).state == "succeeded"

        clean_twice(runtime)
        clean_twice(runtime)
        assert (aside(runtime), job.file_key in archived(runtime)) == ({key}, True)

        clean_twice(with_settings(runtime, keep_files_days=1e-12))
        assert key not in aside(runtime) | archived(runtime)


def test_an_earlier_state_of_the_same_database_owns_nothing_until_it_adopts(runtime):
    """As after a recovery to a point in time, or on a copy of the whole disk."""
    ownership.sign(runtime)
    with runtime.database.read() as connection:
        then = [row._asdict() for row in connection.execute(select(operations.holds))]
    ownership.sign(runtime)
    key = stray(runtime)
    with runtime.database.write() as connection:
        connection.execute(delete(operations.holds))
        connection.execute(insert(operations.holds), then)

    assert (clean_twice(runtime), archived(runtime)) == ([0, 0], {key})
    assert ownership.adopt(runtime) == 1
    assert clean_twice(runtime) == [0, 1]
    assert len(runtime.archive.signatures()) == 1


@pytest.mark.parametrize("signed", [True, False])
def test_a_copy_that_is_upgraded_before_its_original_does_not_take_the_archive(tmp_path, signed):
    with opened(tmp_path / "live") as live:
        if signed:
            as_the_first_release_left_it(live)
        with copy_database(live, tmp_path / "copy") as copy:
            run(live, accept(live))
            files = archived(live)
            assert (clean_twice(copy), archived(live)) == ([0, 0], files)


def test_a_copy_keeps_the_file_of_a_job_that_it_refuses(tmp_path):
    with opened(tmp_path / "live") as live:
        ownership.sign(live)
        job = accept(live, calendar="XLON")
        with copy_database(live, tmp_path / "copy") as copy:
            queueing.cancel(copy, job.id)
            run(copy, accept(copy, calendar="XNYS"))
            again = queueing.retry(copy, job.id, out_of_order=True)
            assert run(copy, again).error["code"] == "calendar_conflict"
        assert run(live, job).state == "succeeded"


def test_an_embedded_store_of_the_first_release_goes_on_cleaning_wherever_it_is_moved(tmp_path):
    with opened(tmp_path / "old") as old:
        as_the_first_release_left_it(old)
        stray(old)
    shutil.copytree(tmp_path / "old", tmp_path / "new")
    with opened(tmp_path / "new") as moved:
        assert clean_twice(moved) == [0, 1]
        assert len(moved.archive.signatures()) == 1


def test_a_restore_into_a_new_archive_owns_it(tmp_path):
    with opened(tmp_path / "old") as old:
        run(old, accept(old))
        backups.back_up(old, tmp_path / "backup")
    settings = settings_for(tmp_path / "new", storage_url=str(tmp_path / "files"))
    with closing(Runtime.open(settings)) as new:
        backups.restore(new, tmp_path / "backup")
        run(new, queueing.submit(new, deletion(new, "A")))
        housekeeping.clear_orphans(new, timedelta(0))
        assert housekeeping.clear_orphans(new, timedelta(0)) > 0
