"""Cleaning removes what nothing names, and nothing else."""

from datetime import timedelta

import pytest

from app.jobs import queueing
from app.jobs.execution import claim
from app.operations import backups, housekeeping
from app.runtime import ownership
from app.services.ingest.configuring import deletion
from app.store.archive import new_key
from tests.operations.kit import WORKER, accept, archived, opened, run


@pytest.fixture
def runtime(runtime):
    ownership.sign(runtime)  # as a server does when it starts
    return runtime


def clean_twice(runtime):
    return [housekeeping.clear_orphans(runtime, grace=timedelta(0)) for _ in range(2)]


def stray(runtime):
    with runtime.archive.scratch() as folder:
        (folder / "file").write_text("stray")
        runtime.archive.put(folder / "file", key := new_key("prices", ".parquet"))
    return key


def test_only_files_that_no_row_names_go_and_only_at_a_second_pass(runtime):
    run(runtime, accept(runtime, "KEPT"))
    accept(runtime, "QUEUED")
    named = archived(runtime)
    run(runtime, accept(runtime, "GONE"))
    run(runtime, queueing.submit(runtime, deletion(runtime, "GONE")))
    unnamed = archived(runtime) - named
    (notes := runtime.settings.data_dir / "archive/uploads/ab/notes.txt").parent.mkdir(
        exist_ok=True
    )
    notes.touch()

    assert clean_twice(runtime) == [0, len(unnamed)]
    assert len(unnamed) > 1
    assert archived(runtime) == named
    assert notes.exists()


def test_a_file_gets_time_to_be_named(runtime):
    key = stray(runtime)
    for _ in range(2):
        housekeeping.clear_orphans(runtime)
    assert archived(runtime) == {key}


def test_a_running_job_keeps_what_it_may_have_made_however_long_it_takes(runtime):
    job = claim(runtime, WORKER, accept(runtime).id)
    key = stray(runtime)
    assert clean_twice(runtime) == [0, 0]

    queueing.cancel(runtime, job.id)
    clean_twice(runtime)
    assert key not in archived(runtime)


def test_nothing_goes_from_under_a_backup(runtime, tmp_path, monkeypatch):
    run(runtime, accept(runtime))
    dry_run = accept(runtime, "B", dry_run=True)
    named, copy = archived(runtime), runtime.archive.copy

    def meddle_then_copy(key, target):
        monkeypatch.undo()
        run(runtime, dry_run)
        run(runtime, queueing.submit(runtime, deletion(runtime, "A")))
        clean_twice(runtime)
        copy(key, target)

    monkeypatch.setattr(runtime.archive, "copy", meddle_then_copy)
    manifest = backups.back_up(runtime, tmp_path / "backup")

    assert (manifest.files, manifest.missing) == (len(named), [])
    clean_twice(runtime)
    assert archived(runtime) == set()


def test_a_database_pointed_at_anothers_archive_deletes_nothing(runtime, tmp_path):
    housekeeping.clean_if_due(runtime)
    run(runtime, accept(runtime))
    with opened(tmp_path / "other", storage_url=str(tmp_path / "archive")) as other:
        assert archived(other)
        assert clean_twice(other) == [0, 0]


def test_cleaning_comes_once_a_period(runtime, monkeypatch):
    passes = []
    monkeypatch.setattr(housekeeping, "clear_orphans", passes.append)
    for _ in range(2):
        housekeeping.clean_if_due(runtime)
    assert passes == [runtime]


def test_only_dead_scratch_folders_are_removed(runtime):
    with runtime.archive.scratch() as live:
        (dead := runtime.archive.scratch_root / "dead").mkdir()
        (dead / "upload").touch()
        runtime.archive.clear_dead_scratch()
        assert (live.exists(), dead.exists()) == (True, False)
    assert not any(runtime.archive.scratch_root.iterdir())
