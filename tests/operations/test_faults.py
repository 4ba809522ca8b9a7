"""A desk of real processes that share no disk, with its archive on S3, under every kind of fault.

After each, the numbers must be those of an undisturbed run, stored once. To catch a job at a known
point, a test locks a table that the job is about to use.
"""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import psycopg
import pytest

from tests.operations.faults import (
    BARS,
    CSV,
    files_limited,
    half_sent_upload,
    numbers,
    wait_until_put_back,
)
from tests.operations.kit import metric, settings_for
from tests.support.deployment import Client, Deployment, problem, served
from tests.support.processes import eventually
from tests.support.servers import Postgres
from tests.support.simulated import daily

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")

COMPUTING, COMMITTING = "sessions", "ticker_changes"
ATTEMPTS = 3


class Desk(Deployment):
    def start(self):
        self.workers = [self.start_own_worker(name) for name in ("one", "two")]
        watching = {"watch_dir": self.folder / "drop", "watch_settle_seconds": 0.2}
        self.scheduler = self.spawn("scheduler", data_dir=self.folder / "scheduler", **watching)
        self.start_api()
        self.client.upload("CALM", CSV)
        self.undisturbed = numbers(self.client, "CALM")
        return self

    def start_api(self):
        """It would sweep too, and so hide a scheduler that had stopped."""
        return super().start_api(sweep_seconds=3600)

    def start_own_worker(self, name):
        return self.start_worker("--concurrency", 1, data_dir=self.folder / name, warm_up=True)

    @contextmanager
    def locked(self, table):
        with psycopg.connect(self.settings["database_url"]) as connection:
            connection.execute(f"LOCK TABLE {table}")

            def is_awaited():
                query = "SELECT 1 FROM pg_locks WHERE relation = %s::regclass AND NOT granted"
                return connection.execute(query, [table]).fetchone()

            yield lambda: eventually(is_awaited, f"a job to reach {table}")

    def runner(self, response, attempt=1):
        """The worker, and the child of it, that has begun this attempt at the job."""

        def find():
            line = {"message": "Job started", "job_id": response.json()["id"], "attempt": attempt}
            found = [(w, e["process"]) for w in self.workers for e in w.events(**line)]
            return found and found[-1]

        worker, child = eventually(find, f"attempt {attempt}")
        assert os.getpgid(child) == worker.popen.pid
        return worker, child

    def assert_unharmed(self, response):
        job = self.client.finished(response)
        assert job["state"] == "succeeded", job
        assert numbers(self.client, job["ticker"]) == self.undisturbed
        return job

    def parts_down(self):
        parts = self.client.get("/readyz").json()["parts"]
        return {part for part, up in parts.items() if not up}


@pytest.fixture(scope="module")
def own_postgres():
    server = Postgres("fsync=off")
    yield server
    server.close()


@pytest.fixture(scope="module")
def started(tmp_path_factory, own_postgres, s3):
    quick = {"lease_seconds": 3, "sweep_seconds": 0.5, "max_attempts": ATTEMPTS}
    folder = tmp_path_factory.mktemp("faults")
    with Desk(folder, own_postgres, storage_url=s3.new_url(), **quick) as desk:
        yield desk.start()
        assert not any(s3.SECRET in process.output() for process in desk.processes)
        assert not list(folder.glob("*/archive"))


@pytest.fixture
def desk(started):
    eventually(lambda: not started.parts_down(), "every part to be up")
    return started


def test_a_worker_frozen_past_its_lease_and_resumed(desk, new_ticker):
    for point in (COMPUTING, COMMITTING):
        with desk.locked(point) as reached:
            response = desk.client.submit(new_ticker(), CSV)
            reached()
            worker, child = desk.runner(response)
            os.kill(child, signal.SIGSTOP)
        try:
            assert desk.assert_unharmed(response)["attempts"] > 1
        finally:
            os.kill(child, signal.SIGCONT)
        line = {"message": "Job lost its lease", "job_id": response.json()["id"]}
        worker.wait_until(lambda: worker.events(**line), "the frozen run ends")  # noqa: B023
        desk.assert_unharmed(response)


def test_two_workers_and_two_servers_racing_on_one_ticker(desk, new_ticker, tmp_path):
    raced, calm = new_ticker(), new_ticker()
    versions = [daily(130 + seed, seed=seed) for seed in range(6)]
    urls = {name: desk.settings[name] for name in ("database_url", "broker_url", "storage_url")}
    with served(settings_for(tmp_path, **urls)) as other, ThreadPoolExecutor(6) as pool:
        clients = [desk.client, other] * 3
        responses = list(pool.map(Client.submit, clients, [raced] * 6, versions))
        sent = {desk.client.finished(r)["id"]: v for r, v in zip(responses, versions, strict=True)}
        figures = [metric(each, "volcast_job_outcomes_total") for each in clients[:2]]

    accepted = [job["id"] for job in desk.client.rows("/jobs", ticker=raced)][::-1]
    for job_id in accepted:
        desk.client.upload(calm, sent[job_id])
    assert [row["job_id"] for row in desk.client.rows(f"/tickers/{raced}/uploads")] == accepted
    assert numbers(desk.client, raced) == numbers(desk.client, calm)
    assert figures[0] == figures[1] > 6


def test_a_job_that_always_kills_its_worker_fails_and_can_be_retried(desk, ticker):
    with desk.locked(COMPUTING):
        response = desk.client.submit(ticker, CSV)
        for attempt in range(1, ATTEMPTS + 1):
            os.kill(desk.runner(response, attempt)[1], signal.SIGKILL)
        job = desk.client.finished(response)
    assert (job["state"], job["error"]["code"], job["attempts"]) == ("failed", "worker_lost", 3)
    assert metric(desk.client, "volcast_held_uploads") == 1

    desk.assert_unharmed(desk.client.post(f"/v1/jobs/{job['id']}/retry"))
    assert metric(desk.client, "volcast_held_uploads") == 0
    assert metric(desk.client, "volcast_job_outcomes_total", kind="upload", outcome="failed") == 1


def test_redis_killed_and_emptied_and_down_at_upload_time(desk, new_ticker):
    with desk.locked(COMPUTING):
        responses = [desk.client.submit(new_ticker(), CSV) for _ in range(3)]
        desk.runner(responses[0])
        assert metric(desk.client, "volcast_jobs", queue="daily", state="queued") > 0
        desk.redis.kill()
    try:
        responses.append(desk.client.submit(new_ticker(), CSV))
        eventually(lambda: desk.parts_down() == {"broker"}, "readiness to name the broker")
        assert numbers(desk.client, "CALM") == desk.undisturbed
        assert desk.client.variances("CALM")
    finally:
        desk.redis.start()
    for response in responses:
        desk.assert_unharmed(response)


def test_postgresql_restarted_in_the_middle_of_a_commit(desk, own_postgres, ticker):
    with pytest.raises(psycopg.OperationalError), desk.locked(COMMITTING) as reached:  # noqa: PT012
        response = desk.client.submit(ticker, CSV)
        reached()
        own_postgres.stop()
    try:
        problem(desk.client.submit(ticker, CSV), 503, "database_unavailable")
        eventually(lambda: desk.parts_down() == {"database"}, "readiness to name the database")
        assert metric(desk.client, "volcast_up") == 2
    finally:
        own_postgres.start()
    desk.assert_unharmed(response)


def test_a_full_disk_and_then_storage_that_is_down(desk, s3, ticker, new_ticker):
    with files_limited([desk.api.popen.pid], len(CSV) // 2):
        problem(desk.client.submit(ticker, CSV), 503, "storage_full")
    children = [c.pid for w in desk.workers for c in psutil.Process(w.popen.pid).children()]
    with files_limited(children, len(CSV) // 2):
        response = desk.client.submit(ticker, CSV)
        wait_until_put_back(desk.client, response)
        s3.stop()
    try:
        problem(desk.client.submit(new_ticker(), CSV), 503, "storage_unavailable")
        eventually(lambda: desk.parts_down() == {"storage"}, "readiness to name the storage")
        assert desk.client.variances("CALM")
    finally:
        s3.start()
    desk.assert_unharmed(response)


def test_the_api_killed_mid_upload_while_the_scheduler_takes_a_file(desk, ticker):
    with half_sent_upload(desk, ticker):
        desk.api.kill()
    (desk.folder / "drop/DROPPED").mkdir(parents=True)
    BARS.to_csv(desk.folder / "drop/DROPPED/bars.csv", index=False)
    desk.start_api()

    assert desk.client.rows("/jobs", ticker=ticker) == []
    assert not any(desk.data_dir.glob("scratch/*/upload"))
    desk.assert_unharmed(desk.client.submit(ticker, CSV))
    desk.scheduler.wait_until(lambda: any(desk.folder.glob("drop/_done/*")), "the file is taken")
    assert numbers(desk.client, "DROPPED") == desk.undisturbed


def test_a_worker_killed_mid_job_and_then_one_asked_to_stop(desk, new_ticker):
    """Last, because it leaves no worker."""
    with desk.locked(COMMITTING) as reached:
        response = desk.client.submit(new_ticker(), CSV)
        reached()
        desk.runner(response)[0].kill()
    assert desk.assert_unharmed(response)["attempts"] > 1

    with desk.locked(COMPUTING) as reached:
        response = desk.client.submit(new_ticker(), CSV)
        reached()
        worker, _ = desk.runner(response)
        worker.popen.terminate()
    desk.assert_unharmed(response)
    assert worker.popen.wait(120) == 0
    assert desk.scheduler.stop() == 0
