"""Lanes, leases, cancelling and retrying, on both databases."""

import errno
import gzip
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from types import SimpleNamespace

import pytest
from sqlalchemy import text

from app.jobs import queueing
from app.jobs.execution import Worker, claim
from app.jobs.queueing import Work
from app.jobs.sweeping import sweep
from app.operations.housekeeping import clear_old_jobs
from app.runtime import outages
from app.runtime.dispatch import DAILY, REQUESTS, RESEARCH
from app.services.handlers import HANDLERS
from app.services.ingest import uploading
from tests.operations.kit import (
    FRAME,
    WORKER,
    accept,
    archived,
    backdate,
    run,
    stored_ticker,
    with_settings,
    woken,
)
from volcast.errors import ConflictError
from volcast.market.reading.formats.streams import damage_reported


def submit(runtime, queue=DAILY, lane=None, writes=False, **more):
    return queueing.submit(runtime, Work("test", queue, {}, lane, writes, **more))


def claims(runtime, *jobs, worker=WORKER):
    return [claim(runtime, worker, job.id) is not None for job in jobs]


def lose_lease(runtime, job):
    backdate(runtime, job, "lease_expires_at")
    sweep(runtime)


def after_computing(monkeypatch, interfere):
    """Have the next upload meet ``interfere(job)`` just before it would commit."""

    def handler(context):
        monkeypatch.setitem(HANDLERS, "upload", uploading.run_upload)
        outcome = uploading.run_upload(context)
        interfere(context.job)
        return outcome

    monkeypatch.setitem(HANDLERS, "upload", handler)


def raising(error):
    def interfere(*_):
        raise error

    return interfere


def test_a_lane_keeps_its_order_and_other_lanes_run_beside_it(runtime):
    first, second = (submit(runtime, lane="A", writes=True) for _ in range(2))
    reader, other = submit(runtime, REQUESTS, "A"), submit(runtime, lane="B", writes=True)
    split, after = submit(runtime, lane="*", writes=True), submit(runtime, lane="C", writes=True)

    assert claims(runtime, after, split, reader, second) == [False] * 4
    assert claims(runtime, other, first, second) == [True, True, False]

    woken(runtime)
    queueing.cancel(runtime, first.id)
    assert woken(runtime) == [second.id]
    assert claims(runtime, reader, split, second) == [False, False, True]


def test_an_empty_idempotency_key_is_no_key(runtime):
    first, second = (queueing.submit(runtime, Work("test", DAILY, {}), "") for _ in range(2))
    assert first.id != second.id


def test_a_reader_holds_up_no_upload(runtime):
    evaluation, upload = submit(runtime, RESEARCH, "A"), submit(runtime, lane="A", writes=True)
    assert claims(runtime, evaluation, upload) == [True, True]


@pytest.mark.parametrize(("size", "research", "requests"), [(2, 1, 0), (3, 1, 1), (8, 3, 3)])
def test_a_place_is_always_left_for_daily_work(runtime, size, research, requests):
    def taken(queue):
        jobs = [submit(runtime, queue) for _ in range(size)]
        return sum(claims(runtime, *jobs, worker=Worker("pool", size, HANDLERS)))

    assert (taken(RESEARCH), taken(REQUESTS)) == (research, requests)
    assert taken(DAILY) > 0


def test_a_worker_for_research_alone_uses_all_its_places(runtime):
    jobs = [submit(runtime, RESEARCH) for _ in range(3)]
    assert all(claims(runtime, *jobs, worker=Worker("own", 3, HANDLERS, (RESEARCH,))))


def test_one_of_many_racing_claims_wins(runtime):
    job = submit(runtime)
    with ThreadPoolExecutor(6) as pool:
        won = pool.map(lambda n: claim(runtime, Worker(str(n), 1, HANDLERS), job.id), range(6))
    assert [each.attempts for each in won if each] == [1]


def test_a_run_that_lost_its_lease_commits_nothing(runtime, monkeypatch):
    def taken_over(job):
        lose_lease(runtime, job)
        assert claims(runtime, job) == [True]

    after_computing(monkeypatch, taken_over)
    job = run(runtime, accept(runtime))

    assert (job.state, job.attempts, stored_ticker(runtime)) == ("running", 2, None)
    lose_lease(runtime, job)
    assert run(runtime, job).result["data_version"] == 1


def test_a_live_lease_is_left_alone(runtime):
    job = claim(runtime, WORKER, submit(runtime).id)
    sweep(runtime)
    assert queueing.get(runtime, job.id) == job


def test_a_running_job_that_is_cancelled_leaves_no_trace_and_can_be_retried(runtime, monkeypatch):
    after_computing(monkeypatch, lambda job: queueing.cancel(runtime, job.id))
    job = run(runtime, accept(runtime))
    assert (job.state, stored_ticker(runtime)) == ("cancelled", None)

    assert run(runtime, queueing.retry(runtime, job.id)).result["rows_kept"] == len(FRAME)
    with pytest.raises(ConflictError, match="already succeeded"):
        queueing.cancel(runtime, job.id)


def test_cancelling_a_job_cancels_its_parts(runtime):
    parent = submit(runtime, RESEARCH, children=[Work("test", RESEARCH, {}, "A")])
    [part, _] = woken(runtime)
    assert claims(runtime, parent) == [False]
    queueing.cancel(runtime, parent.id)
    assert queueing.get(runtime, part).state == "cancelled"


def test_an_upload_that_met_a_bug_is_kept_until_it_is_given_up(runtime, monkeypatch):
    after_computing(monkeypatch, raising(ZeroDivisionError()))
    job = run(runtime, accept(runtime))
    assert job.error["code"] == "internal_error"
    backdate(runtime, job, "finished_at")
    assert clear_old_jobs(runtime) == 0
    assert job.file_key in archived(runtime)

    queueing.cancel(runtime, job.id)
    backdate(runtime, job, "finished_at")
    assert clear_old_jobs(runtime) == 1


def test_a_retry_overwrites_later_data_only_when_told_and_never_beside_them(runtime):
    old = queueing.cancel(runtime, accept(runtime).id)
    later = accept(runtime, content=FRAME.assign(rv=FRAME["rv"] * 2))
    with pytest.raises(ConflictError, match="out_of_order"):
        queueing.retry(runtime, old.id)

    queueing.retry(runtime, old.id, out_of_order=True)

    assert run(runtime, old).state == "queued"
    assert [run(runtime, job).result["data_version"] for job in (later, old)] == [1, 2]


def test_a_refused_file_is_neither_kept_nor_retried(runtime):
    job = run(runtime, accept(runtime, content=gzip.compress(b"time,price\n" * 999)[:-9]))
    assert (job.error["code"], archived(runtime)) == ("damaged_file", set())
    with pytest.raises(ConflictError, match="no fault of its file"):
        queueing.retry(runtime, job.id)


def full_disk_while_unpacking(*_):
    with damage_reported("zip"):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("ticker", ["A", None])
@pytest.mark.parametrize("step", ["scratch", "stage"])
def test_a_full_disk_costs_no_attempt_and_is_not_blamed_on_the_file(runtime, ticker, step):
    job = accept(runtime, ticker, FRAME.assign(symbol="A"))
    with pytest.MonkeyPatch.context() as patch:
        owner = runtime.archive if step == "scratch" else uploading
        patch.setattr(owner, step, full_disk_while_unpacking)
        patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        job = run(runtime, job)
    assert (job.state, job.attempts) == ("queued", 0)

    assert run(runtime, job).state == "succeeded"
    assert stored_ticker(runtime).sessions == len(FRAME)


def test_a_wrong_statement_is_not_taken_for_an_outage(runtime):
    wrong = pytest.raises(Exception, match="nothing")
    with wrong as raised, runtime.database.lookup() as connection:
        connection.execute(text("SELECT nothing_at_all FROM jobs"))
    assert outages.as_outage(raised.value) is None


def test_old_jobs_are_cleared_but_not_the_parts_of_an_unfinished_one(runtime):
    submit(runtime, RESEARCH, children=[Work("test", RESEARCH, {}, "A")])
    part = queueing.cancel(runtime, woken(runtime)[0])
    old, recent = (queueing.cancel(runtime, submit(runtime).id) for _ in range(2))
    for job, age in ((part, 9), (old, 9), (recent, 5)):
        backdate(runtime, job, "finished_at", age)

    assert clear_old_jobs(with_settings(runtime, keep_jobs_days=7)) == 1
    kept = queueing.get(runtime, recent.id), queueing.get(runtime, part.id)
    assert kept[0].finished_at - kept[1].finished_at > timedelta(days=3)
