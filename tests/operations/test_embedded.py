"""The embedded server through a kill, a full disk and a shutdown."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta

import pytest

from app.jobs import queueing
from app.jobs.context import LeaseLostError
from app.jobs.execution import claim
from app.runtime.dispatch import DAILY
from app.services.handlers import HANDLERS
from app.store import tickers
from tests.operations.faults import CSV, files_limited, numbers
from tests.operations.kit import FRAME, WORKER, accept, metric, opened, run, settings_for
from tests.support.deployment import Client, Deployment, problem, served
from tests.support.processes import eventually
from volcast import instants

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")


def hold_lane(runtime, ticker):
    """An upload that is running, as far as the database knows, under the store's long lease."""
    job = accept(runtime, ticker, CSV)
    assert claim(runtime, WORKER, job.id)
    return job


def test_a_kill_after_202_then_a_full_disk_then_a_shutdown(tmp_path):
    """In one test, because each start of the server takes seconds."""
    with (
        Deployment(tmp_path, sweep_seconds=3600) as deployment,
        opened(deployment.data_dir, lease_seconds=3600) as store,
    ):
        run(store, accept(store, "CALM", CSV))
        client = deployment.start().client
        undisturbed = numbers(client, "CALM")
        running = hold_lane(store, "KILLED")
        accepted = client.submit("KILLED", CSV)
        deployment.api.kill()
        assert queueing.get(store, accepted.json()["id"]).state == "queued"

        server = deployment.start_api()
        assert client.finished(accepted)["state"] == "succeeded"
        assert queueing.get(store, running.id).attempts == 2
        assert numbers(client, "KILLED") == undisturbed

        # Room for a small file, but not for one page of the database.
        with files_limited([server.popen.pid], 4000):
            problem(client.submit("FULL", FRAME), 503, "database_unavailable")
            assert numbers(client, "CALM") == undisturbed
        client.upload("FULL", CSV)
        assert numbers(client, "FULL") == undisturbed

        hold_lane(store, "WAITING")
        with ThreadPoolExecutor(1) as pool:
            waiting = pool.submit(client.submit, "WAITING", CSV, wait=300)
            eventually(lambda: len(client.rows("/jobs", ticker="WAITING")) == 2, "the second job")
            assert server.stop() == 0
        assert waiting.result().status_code == 202


def test_a_job_cut_off_by_a_shutdown_is_queued_again_at_no_cost(tmp_path, monkeypatch):
    begun, ended = threading.Event(), threading.Event()

    def slow(_context):
        begun.set()
        ended.wait()
        raise LeaseLostError

    monkeypatch.setitem(HANDLERS, "slow", slow)
    with opened(tmp_path, shutdown_seconds=0) as store:
        job = queueing.submit(store, queueing.Work("slow", DAILY, {}))
        with served(store.settings):
            assert begun.wait(120)
        job = queueing.get(store, job.id)
    ended.set()
    assert (job.state, job.attempts) == ("queued", 0)


def test_processes_on_one_port_add_up_their_requests_and_leave_each_others_jobs(tmp_path):
    with (
        Deployment(tmp_path) as deployment,
        opened(deployment.data_dir, lease_seconds=3600) as store,
        served(settings_for(deployment.data_dir)),
    ):
        running = hold_lane(store, "HELD")
        server = deployment.start_api("--workers", 2)

        def ask():
            with Client(deployment.url) as fresh:
                fresh.read("/models", limit=1)
            return len({event["process"] for event in server.events(path="/v1/models")}) == 2

        asked = []
        eventually(lambda: asked.append(None) or ask(), "both processes to answer")
        count = "volcast_request_seconds_count"
        eventually(
            lambda: metric(deployment.client, count, route="/v1/models") == len(asked), count
        )
        assert queueing.get(store, running.id).attempts == 1
        assert server.stop() == 0


def test_stale_tickers_are_counted(runtime):
    for ticker in "AB":
        run(runtime, accept(runtime, ticker))
    with runtime.database.write() as connection:
        tomorrow = instants.now() + timedelta(days=1)
        tickers.save(connection, replace(tickers.get(connection, "B"), stale_after=tomorrow))
    with served(runtime.settings) as client:
        assert [metric(client, f"volcast_{name}") for name in ("tickers", "stale_tickers")] == [
            2,
            1,
        ]
        assert metric(client, "volcast_longest_stale_seconds") > 86_400 * 365
