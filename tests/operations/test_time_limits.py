"""What is slow is left to finish, and what is stuck holds nothing up."""

import io
import socket
from contextlib import closing

import pandas as pd
import pytest
from sqlalchemy import func, select, text
from sqlalchemy.exc import DBAPIError

from app.api import responses
from app.jobs import queueing
from app.jobs.context import Outcome
from app.jobs.execution import Worker
from app.jobs.queueing import Work
from app.operations.housekeeping import clear_old_jobs
from app.runtime import outages
from app.runtime.dispatch import DAILY, RESEARCH
from app.services import results
from app.services.ingest.configuring import deletion
from app.services.research import evaluations, studies
from app.store.archive import Archive, new_key
from app.store.database import Database
from app.store.paging import PageRequest
from app.store.tables.research import evaluation_forecasts
from tests.operations.kit import accept, run, with_settings
from tests.support.deployment import served
from tests.support.processes import eventually
from tests.support.simulated import daily
from volcast.errors import InputError, NotFoundError, UnavailableError
from volcast.requests.studies import EvaluationRequest


def worker_with(handler):
    return Worker("own", 3, {"test": handler})


def test_a_slow_statement_is_not_silence_and_a_patient_one_has_no_limit(postgres):
    url = postgres.new_database()
    with closing(Database(url, timeout=0.1, statement_seconds=0.3)) as database:
        with database.patiently() as connection:
            connection.execute(text("SELECT pg_sleep(2.3)"))
        with pytest.raises(DBAPIError) as raised, database.lookup() as connection:
            connection.execute(text("SELECT pg_sleep(2.3)"))
    assert outages.as_outage(raised.value).code == "statement_timed_out"


def test_a_client_that_froze_while_sending_rows_loses_its_locks(postgres):
    with closing(Database(postgres.new_database(), stall_seconds=0.2)) as database:
        with database.write() as connection:
            connection.execute(text("CREATE TABLE t (n int)"))
        frozen = database.engine.raw_connection()
        frozen.driver_connection.pgconn.exec_(b"COPY t FROM STDIN")

        def is_free():
            database.end_stalled()
            with database.lookup() as connection:
                held = "SELECT count(*) FROM pg_locks WHERE relation = 't'::regclass"
                return connection.scalar(text(held)) == 0

        eventually(is_free, "the lock to go", 20)
        frozen.invalidate()


def test_silent_storage_is_an_outage_within_seconds(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        where = f"endpoint_override=127.0.0.1:{silent.getsockname()[1]}&scheme=http"
        archive = Archive(tmp_path, f"s3://id:made-up@archive/x?{where}", timeout=1)
        with pytest.raises(OSError, match="Timeout") as raised:
            archive.open(new_key("uploads"))
    assert outages.as_outage(raised.value).code == "storage_unavailable"


def test_a_stuck_job_fails_and_the_next_in_its_lane_runs(runtime):
    runtime = with_settings(runtime, job_seconds=0.1, lease_seconds=0.4)
    stuck = queueing.submit(runtime, Work("test", DAILY, {}, "A", writes=True))
    behind, saved = accept(runtime), []

    def hang(_context):
        eventually(lambda: queueing.get(runtime, stuck.id).finished_at, "the job to be given up")
        return Outcome({}, saved.append)

    assert run(runtime, stuck, worker_with(hang)).error["code"] == "job_timed_out"
    assert run(with_settings(runtime, job_seconds=600, lease_seconds=60), behind).result
    assert not saved


def test_an_outage_that_only_one_job_meets_does_not_last_for_ever(runtime):
    def refused(_context):
        raise UnavailableError("storage_unavailable", "This one file is refused.")

    job = queueing.submit(runtime, Work("test", DAILY, {}, "A", writes=True))
    assert [run(runtime, job, worker_with(refused)).attempts for _ in range(4)] == [0] * 4
    overdue = with_settings(runtime, job_seconds=1e-6)
    states = [run(overdue, job, worker_with(refused)).state for _ in range(3)]
    assert states == ["queued", "queued", "failed"]


def test_a_result_past_the_limit_is_not_stored(runtime):
    job = queueing.submit(runtime, Work("test", RESEARCH, {}))
    wordy = worker_with(lambda _: Outcome({"text": "x" * 100}))
    job = run(with_settings(runtime, max_answer_bytes=100), job, wordy)
    assert (job.error["code"], job.result) == ("answer_too_large", None)


class TestAStudyThatIsSavedInPieces:
    @pytest.fixture
    def job(self, runtime, monkeypatch):
        monkeypatch.setattr(studies, "_ROWS_A_TRANSACTION", 100)
        run(runtime, accept(runtime, content=daily(400)))
        asked = EvaluationRequest(models=["har", "shar"], horizons=[1], window=100).model_dump()
        return queueing.submit(runtime, evaluations.evaluating(runtime, "A", asked))

    def stored(self, runtime):
        with runtime.database.lookup() as connection:
            return connection.scalar(select(func.count()).select_from(evaluation_forecasts))

    def cut_off(self, runtime, job):
        def outage():
            raise UnavailableError("database_unavailable", "Down.")

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(runtime.database, "give_way", outage)
            assert run(runtime, job).state == "queued"
        assert self.stored(runtime) > 0
        with pytest.raises(NotFoundError):
            evaluations.get(runtime, job.id)

    def test_is_hidden_until_a_rerun_has_stored_each_row_once(self, runtime, job):
        self.cut_off(runtime, job)
        scores = run(runtime, job).result["scores"]
        assert self.stored(runtime) == sum(score["n"] for score in scores)

    def test_is_cleared_if_its_job_is_cancelled(self, runtime, job):
        self.cut_off(runtime, job)
        queueing.cancel(runtime, job.id)
        clear_old_jobs(runtime)
        assert self.stored(runtime) == 0

    @pytest.mark.parametrize("file_format", ["csv", "parquet"])
    def test_is_the_same_in_a_file_as_in_pages(self, runtime, job, monkeypatch, file_format):
        monkeypatch.setattr(results, "_ROWS_A_BATCH", 70)
        monkeypatch.setattr(responses, "_ROWS_A_GROUP", 150)
        run(runtime, accept(runtime, "B", daily(300, seed=1)))
        with served(runtime.settings) as client:
            both = client.run("/evaluations", {"models": ["har"], "horizons": [1], "window": 100})
            path = f"/evaluations/{both['id']}/forecasts"
            content = client.get(f"/v1{path}", params={"format": file_format}).content
            rows = pd.DataFrame(client.rows(path))
        table = getattr(pd, f"read_{file_format}")(io.BytesIO(content))
        assert len(rows) == sum(score["n"] for score in both["scores"])
        pd.testing.assert_frame_equal(table.astype({"origin": str}), rows)

    def test_breaks_off_a_download_when_its_ticker_is_deleted(self, runtime, job, monkeypatch):
        monkeypatch.setattr(results, "_ROWS_A_BATCH", 70)
        run(runtime, job)
        _, table = evaluations.path_table(runtime, job.id, PageRequest(), None, None, weights=False)
        run(runtime, queueing.submit(runtime, deletion(runtime, "A")))
        assert self.stored(runtime) == 0
        with pytest.raises(InputError):
            list(table.more)
