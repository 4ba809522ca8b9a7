"""A backup restores to the same answers, on either database and any storage."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from sqlalchemy import select

from app.jobs.execution import claim
from app.operations import backups, keys
from app.store import dumping
from tests.operations.kit import WORKER, accept, archived, opened, run, stored_ticker
from tests.support.deployment import served
from tests.support.processes import eventually
from tests.support.simulated import bars, daily
from volcast.errors import ConflictError, InputError

QUESTIONS = (
    "/tickers/A",
    "/tickers/A/uploads",
    "/tickers/A/measures?fields=all",
    "/tickers/A/measures?sampling_seconds=3600",
    "/tickers/A/jumps",
    "/tickers/B/forecast",
    "/tickers/D/forecasts",
    "/tickers/D/risk",
    "/baskets/PAIR/measures",
    "/baskets/PAIR/forecast",
)


def answers(client, questions):
    responses = {each: client.get(f"/v1{each}") for each in questions}
    assert all(each.status_code == 200 for each in responses.values()), responses
    return {question: response.text for question, response in responses.items()}


def every_row(runtime):
    with runtime.database.read() as connection:
        return {
            table.name: sorted(map(repr, connection.execute(select(table))))
            for table in dumping.lasting_tables()
        }


def fill(client):
    """Something of every kind, and the questions that read it."""
    for seed, ticker in enumerate("AB"):
        client.upload(ticker, bars(130, minutes=30, seed=seed))
    client.upload("D", daily(590))
    client.upload("D", daily(600))
    client.ok("PUT", "/baskets/PAIR", {"tickers": ["A", "B"]}, wait=300)
    study = client.run(
        "/tickers/D/evaluations", {"models": ["har"], "horizons": [1], "window": 300}
    )
    return [*QUESTIONS, f"/evaluations/{study['id']}/forecasts"]


def test_an_embedded_store_backed_up_during_writes_moves_to_postgresql_and_s3_and_back(
    tmp_path, postgres, s3
):
    frame, done, accepted = daily(1000), threading.Event(), []

    def keep_writing():
        for day in count():
            accepted.append(client.submit("BUSY", frame[5 * day : 5 * day + 5]).json()["id"])
            if day % 2:
                client.read(f"/jobs/{accepted[-1]}", wait=300)
            if done.is_set() or day == 199:
                return

    with opened(tmp_path / "embedded") as source:
        key = keys.create(source, "desk", "admin")
        with served(source.settings, key) as client, ThreadPoolExecutor(1) as pool:
            before = answers(client, questions := fill(client))
            writer = pool.submit(keep_writing)
            try:
                earlier = eventually(lambda: len(accepted) > 2 and len(accepted), "writes")
                backups.back_up(source, tmp_path / "first")
            finally:
                done.set()
            writer.result()

    remote = {"database_url": postgres.new_database(), "storage_url": s3.new_url()}
    with opened(tmp_path / "desk", sweep_seconds=0.2, **remote) as desk:
        backups.restore(desk, tmp_path / "first")
        with served(desk.settings, key) as client:
            assert answers(client, questions) == before
            jobs = client.rows("/jobs", ticker="BUSY")[::-1]
            assert [job["id"] for job in jobs] == accepted[: max(earlier, len(jobs))]
            assert client.read(f"/jobs/{jobs[-1]['id']}", wait=300)["state"] == "succeeded"
            expected = list(frame["rv"][: 5 * len(jobs)])
            assert [row["rv"] for row in client.measures("BUSY")] == pytest.approx(expected)
            assert client.measures("B", sampling_seconds=3600)[0]["rv"] > 0

        backups.back_up(desk, tmp_path / "second")
        with opened(tmp_path / "again") as again:
            backups.restore(again, tmp_path / "second")
            assert every_row(again) == every_row(desk)


@pytest.fixture
def backup(tmp_path):
    """One ticker, another that was deleted, and an upload that was running."""
    with opened(tmp_path / "source") as source:
        with served(source.settings) as client:
            for ticker in ("A", "GONE"):
                client.upload(ticker, daily(30))
            client.delete("/v1/tickers/GONE")
        job = claim(source, WORKER, accept(source, "B").id)
        backups.back_up(source, tmp_path / "backup")
    return tmp_path / "backup", job


def test_a_running_job_runs_again_and_no_id_is_used_twice(runtime, backup):
    folder, job = backup
    backups.restore(runtime, folder)
    assert run(runtime, job).attempts == 1
    assert stored_ticker(runtime, "B").id == 3
    with pytest.raises(ConflictError, match="already holds"):
        backups.restore(runtime, folder)


@pytest.mark.parametrize(
    "victim", ["tables/jobs.*", "archive/*/*/*", "SHA256SUMS", "manifest.json"]
)
def test_a_damaged_backup_restores_nothing(tmp_path, backup, victim):
    path = next(backup[0].glob(victim))
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]))
    with opened(tmp_path / "target") as target:
        with pytest.raises(InputError):
            backups.restore(target, backup[0])
        assert (stored_ticker(target), archived(target)) == (None, set())


def test_the_commands_restore_and_say_what_the_archive_has_lost(volcast, tmp_path, backup):
    assert "Restored 1 tickers" in volcast("restore", backup[0]).out
    (lost := next(tmp_path.glob("data/archive/uploads/*/*"))).unlink()

    assert "had lost 1 files" in volcast("backup", tmp_path / "copy", status=1).err
    [missing] = json.loads((tmp_path / "copy/manifest.json").read_text())["missing"]
    assert missing.endswith(lost.name)
