"""A desk of real processes whose parts are slow, silent, copied or asked for too much.

The service is seen only from outside, so these tests can also be run against another version.
"""

import io
import re
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import psycopg
import pytest
import redis

from tests.operations.faults import BARS, CSV, files_limited, numbers
from tests.operations.kit import metric
from tests.support.deployment import Deployment, problem
from tests.support.processes import eventually
from tests.support.servers import Postgres
from tests.support.simulated import bars, daily

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")

SWEEP, TIMEOUT = 0.2, 2
READINESS_STANDS = 0.6
SOON = 30
"""Seconds: ample on a busy machine, and far short of for ever."""


class Desk(Deployment):
    def sql(self, statement, url=None):
        with psycopg.connect(url or self.settings["database_url"], autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def ended(self, response):
        assert response.status_code == 202, response.text
        return self.client.read(f"/jobs/{response.json()['id']}", wait=SOON)

    def wait_until_ready(self):
        eventually(lambda: self.client.get("/readyz").is_success, "every part to be up")

    def api_growth(self, step):
        """What ``step`` gives, and the megabytes by which the API's memory rose at most."""
        folder = Path(f"/proc/{self.api.popen.pid}")

        def peak():
            return int(re.search(r"VmHWM:\s*(\d+)", (folder / "status").read_text())[1]) / 1024

        (folder / "clear_refs").write_text("5")
        before = peak()
        return step(), peak() - before


@pytest.fixture(scope="module")
def own_postgres():
    server = Postgres("fsync=off")
    yield server
    server.close()


@pytest.fixture(scope="module")
def started(tmp_path_factory, own_postgres, s3):
    quick = {"sweep_seconds": SWEEP, "timeout_seconds": TIMEOUT, "max_answer_bytes": 200_000}
    folder = tmp_path_factory.mktemp("hardships")
    with Desk(folder, own_postgres, storage_url=s3.new_url(), **quick) as desk:
        desk.start_worker("--concurrency", 1)
        desk.start_api()
        desk.client.upload("CALM", CSV)
        yield desk


@pytest.fixture
def desk(started):
    started.wait_until_ready()
    return started


def test_a_scheduler_on_a_dump_of_the_database_removes_no_file(desk, own_postgres, ticker):
    live, copy = desk.settings["database_url"], own_postgres.new_database()
    dump = subprocess.run([own_postgres.bin / "pg_dump", live], capture_output=True, check=True)
    load = [own_postgres.bin / "psql", "--quiet", copy]
    subprocess.run(load, input=dump.stdout, capture_output=True, check=True)
    desk.client.upload(ticker, CSV)

    scheduler = desk.spawn("scheduler", database_url=copy, clean_seconds=0.1, keep_files_days=1e-9)

    def has_cleaned_often():
        desk.sql("UPDATE orphans SET noticed_at = '2020-01-01'", copy)
        return len(scheduler.events(message="Cleaned")) > 3

    scheduler.wait_until(has_cleaned_often, "it has cleaned")
    scheduler.kill()
    assert {event["files"] for event in scheduler.events(message="Cleaned")} == {0}
    assert "volcast adopt" in scheduler.output()
    assert len(desk.client.measures(ticker, sampling_seconds=1800)) == 130


def test_a_long_table_is_saved_and_sent_in_pieces(desk, ticker):
    desk.client.upload(ticker, daily(2400))
    asked = {"models": ["har", "shar"], "horizons": list(range(1, 61)), "window": 100}
    job = desk.client.ok(
        "POST", f"/tickers/{ticker}/evaluations", asked | {"mcs": {"draws": 100}}, wait=300
    )
    path = f"/v1/evaluations/{job['id']}/forecasts"
    sent, growth = desk.api_growth(lambda: desk.client.get(path, params={"format": "csv"}))

    by_transaction = desk.sql("SELECT count(*) FROM evaluation_forecasts GROUP BY xmin::text")
    table = pd.read_csv(io.BytesIO(sent.content))
    assert len(table) == sum(score["n"] for score in job["result"]["scores"]) > 200_000
    assert not table.duplicated(["model", "horizon", "origin"]).any()
    assert growth < 60
    assert max(by_transaction) < (50_000,)


def test_an_upload_waits_at_no_cost_while_storage_refuses_reads(desk, s3, ticker):
    desk.client.upload(ticker, BARS[:-10])
    before = metric(desk.client, "volcast_job_outcomes_total", outcome="put_back")
    s3.refuses = lambda method, path: method == "GET" and path.endswith(".parquet")
    try:
        response = desk.client.submit(ticker, BARS[-10:])

        def is_back_often():
            job = desk.client.read(f"/jobs/{response.json()['id']}")
            assert job["state"] != "failed", job["error"]
            put_back = metric(desk.client, "volcast_job_outcomes_total", outcome="put_back")
            return put_back > before + 3 and job["state"] == "queued" and job

        job = eventually(is_back_often, "more tries than it has attempts")
        behind = desk.client.read(f"/jobs/{desk.client.submit(ticker, CSV).json()['id']}")
    finally:
        s3.refuses = lambda _method, _path: False
    assert (job["waiting"]["code"], job["error"]) == ("storage_unavailable", None)
    assert (behind["waiting"]["code"], behind["waiting"]["job_id"]) == ("awaits_job", job["id"])
    assert desk.ended(response)["attempts"] == 1
    assert desk.client.measures(ticker) == desk.client.measures("CALM")


def test_a_file_too_large_for_the_disk_fails_and_frees_the_other_tickers(desk, new_ticker):
    days = bars(250, minutes=1).assign(symbol=(large := new_ticker())).to_csv(index=False)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("bars.csv", days)
    room = 2 << 20
    assert len(packed.getvalue()) < room < len(days)

    with files_limited([each.pid for each in desk.worker.family()], room):
        too_large = desk.client.submit(None, packed.getvalue())
        other = desk.ended(desk.client.submit(new_ticker(), CSV))
        job = desk.client.read(f"/jobs/{too_large.json()['id']}")
    assert other["state"] == "succeeded"
    assert job["error"]["code"] == "disk_too_small"

    again = desk.client.post(f"/v1/jobs/{job['id']}/retry?out_of_order=true")
    assert desk.ended(again)["state"] == "succeeded"
    assert desk.client.read(f"/tickers/{large}")["sessions"] == 250


def test_a_silent_database_gets_503s_in_seconds(desk, own_postgres, ticker):
    paths = ["/v1/tickers/CALM/forecast", "/v1/tickers", "/readyz", "/metrics"]
    with own_postgres.process.frozen(), ThreadPoolExecutor(60) as pool:
        time.sleep(READINESS_STANDS)
        upload = pool.submit(
            desk.client.post, f"/v1/tickers/{ticker}/uploads", content=CSV, timeout=SOON / 2
        )
        answers = list(pool.map(lambda path: desk.client.get(path, timeout=SOON / 2), paths * 14))
        problem(upload.result(), 503, "database_unavailable")
    assert [each.status_code for each in answers] == [503, 503, 503, 200] * 14
    assert 'volcast_up{part="database"} 0' in answers[3].text

    desk.wait_until_ready()
    desk.client.upload(ticker, CSV)
    assert numbers(desk.client, ticker) == numbers(desk.client, "CALM")


def test_a_silent_broker_delays_no_upload(desk, new_ticker):
    with desk.redis.process.frozen():
        responses = [desk.client.submit(new_ticker(), CSV) for _ in range(3)]
        time.sleep(READINESS_STANDS)
        parts = desk.client.get("/readyz", timeout=SOON / 2).json()["parts"]
    # Waiting for the broker would have cost each of them the whole time limit.
    assert min(each.elapsed.total_seconds() for each in responses) < TIMEOUT / 2
    assert not parts["broker"]
    assert {desk.ended(each)["state"] for each in responses} == {"succeeded"}


def test_messages_never_outnumber_jobs_and_lost_ones_are_sent_again(desk, new_ticker):
    with redis.Redis.from_url(desk.redis.url) as broker:
        with desk.worker.frozen():
            responses = [desk.client.submit(new_ticker(), "no,prices\n") for _ in range(10)]
            time.sleep(8 * SWEEP)
            # One that was on its way during a sweep may have been sent twice.
            assert 0 < broker.llen("daily") <= len(responses) + 1
            waiting = desk.client.read(f"/jobs/{responses[-1].json()['id']}")["waiting"]
            broker.delete("daily")
        assert {desk.ended(each)["state"] for each in responses} == {"failed"}
    assert waiting["code"] == "awaits_worker"


def test_a_list_of_jobs_reads_no_results(desk):
    listed = desk.client.rows("/jobs")
    large = "json_build_object('numbers', array_fill(0.5, ARRAY[3000000]))"
    desk.sql(f"UPDATE jobs SET result = {large} WHERE id = '{listed[-1]['id']}'")

    again, growth = desk.api_growth(lambda: desk.client.rows("/jobs"))
    assert again[-1] == listed[-1]
    assert growth < 30


def test_an_answer_past_the_limit_is_refused_before_it_is_computed(desk, new_ticker):
    members = [new_ticker() for _ in range(9)]
    for seed, member in enumerate(members):
        desk.client.upload(member, bars(3, minutes=30, seed=seed))
    desk.client.ok("PUT", "/baskets/WIDE", {"tickers": members}, wait=300)

    horizons = ",".join(map(str, range(1, 65)))
    response = desk.client.get("/v1/baskets/WIDE/forecast", params={"horizons": horizons})
    assert "VOLCAST_MAX_ANSWER_BYTES" in problem(response, 422, "answer_too_large")["detail"]


def test_no_worker_starts_or_commits_on_a_newer_schema(desk, ticker):
    [(current,)] = desk.sql("SELECT version_num FROM alembic_version")
    with desk.worker.frozen():
        response = desk.client.submit(ticker, CSV)
        desk.sql("UPDATE alembic_version SET version_num = 'later'")
    try:
        late = desk.spawn("worker")
        assert late.popen.wait(SOON) == 1
        assert "later Volcast" in late.output()
        eventually(lambda: desk.worker.events(code="schema_differs"), "a refusal", SOON)
        assert desk.sql(f"SELECT 1 FROM tickers WHERE symbol = '{ticker}'") == []
    finally:
        late.kill()
        desk.sql(f"UPDATE alembic_version SET version_num = '{current}'")
    assert desk.ended(response)["state"] == "succeeded"


def test_a_database_without_an_encoding_is_refused_in_one_line(desk, own_postgres):
    own_postgres.execute("CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0")
    command = desk.spawn("migrate", database_url=own_postgres.url("plain"))
    assert command.popen.wait(120) == 1
    [line] = command.output().splitlines()
    assert "SQL_ASCII" in line
