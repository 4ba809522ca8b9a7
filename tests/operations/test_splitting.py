"""A file of many symbols, shared out as parts: under kills, faults and later uploads."""

import pandas as pd
import pytest

import volcast
from app.jobs import queueing
from app.jobs.execution import Worker, claim
from app.jobs.sweeping import sweep
from app.operations.verifying import verify
from app.services.handlers import HANDLERS
from app.services.ingest import configuring, splitting
from app.store import forecasts
from tests.operations.kit import WORKER, accept, archived, drain, queued, run, stored_ticker
from tests.support.simulated import bars, dates_of
from volcast.errors import ConflictError

SYMBOLS = list("ABCDE")
BARS = {
    name: bars(12, minutes=30, seed=seed).round({"open": 2, "close": 2})
    for seed, name in enumerate(SYMBOLS)
}
WHOLE = pd.concat(frame.assign(symbol=name) for name, frame in BARS.items())
LAST_DAY = dates_of(WHOLE) == dates_of(WHOLE).max()


@pytest.fixture(autouse=True)
def parts_of_two(monkeypatch):
    monkeypatch.setattr(splitting, "_MOST_SYMBOLS", 2)


def versions(runtime):
    return [(found := stored_ticker(runtime, name)) and found.data_version for name in SYMBOLS]


def loaded(runtime, job):
    return [report["ticker"] for report in queueing.get(runtime, job.id).result["uploads"]]


@pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")
def test_each_symbol_gets_the_forecast_of_its_own_rows(runtime):
    accept(runtime, None, WHOLE[~LAST_DAY])
    drain(runtime)
    before, evening = archived(runtime), accept(runtime, None, WHOLE[LAST_DAY])
    drain(runtime)

    assert loaded(runtime, evening) == SYMBOLS
    for name, frame in BARS.items():
        with runtime.database.lookup() as connection:
            published = forecasts.published(connection, name, "auto").forecasts
        expected = volcast.forecast(frame)["variance"].tolist()
        assert [each.variance for each in published] == pytest.approx(expected, rel=1e-9)
    added = sorted(key.partition("/")[0] for key in archived(runtime) - before)
    assert added == ["prices"] * 3 + ["rows"] * 3 + ["uploads"]
    assert not verify(runtime, len(SYMBOLS)).faults


def test_parts_run_side_by_side_while_later_uploads_wait(runtime):
    job = accept(runtime, None, WHOLE[~LAST_DAY])
    later = accept(runtime, "A", BARS["A"].tail(13))
    waiting = run(runtime, job)
    assert (waiting.state, waiting.attempts, waiting.progress > 0) == ("queued", 0, True)
    first, *others = queued(runtime, "upload_part")
    assert all(claim(runtime, WORKER, other.id) for other in others)
    assert run(runtime, first).state == "succeeded"
    assert [run(runtime, each).state for each in (job, later)] == ["queued"] * 2

    sweep(runtime, afresh=True)  # as after a kill
    drain(runtime)
    assert (loaded(runtime, job), versions(runtime)) == (SYMBOLS, [2, 1, 1, 1, 1])


def test_a_retry_after_a_cancellation_loads_only_the_rest(runtime):
    job = run(runtime, accept(runtime, None, WHOLE))
    first, second, _ = queued(runtime, "upload_part")
    run(runtime, first)
    queueing.cancel(runtime, job.id)
    assert versions(runtime) == [1, 1, None, None, None]
    with pytest.raises(ConflictError, match="can be retried"):
        queueing.retry(runtime, second.id)

    queueing.retry(runtime, job.id)
    drain(runtime)
    assert (loaded(runtime, job), versions(runtime)) == (SYMBOLS, [1] * 5)


def test_a_part_that_fails_fails_the_job_and_keeps_its_file(runtime):
    def last_part_fails(context):
        assert len(queued(runtime, "upload_part")) < 2
        return splitting.run_part(context)

    job = accept(runtime, None, WHOLE)
    drain(runtime, Worker("faulty", 3, HANDLERS | {"upload_part": last_part_fails}))
    assert "Retry this job" in queueing.get(runtime, job.id).error["detail"]
    assert versions(runtime) == [1, 1, 1, 1, None]

    queueing.retry(runtime, job.id)
    drain(runtime)
    assert versions(runtime) == [1] * 5


def test_a_refused_symbol_holds_up_no_other(runtime):
    run(runtime, accept(runtime, "C", calendar="XLON"))
    twins = [BARS["A"].assign(symbol=name) for name in ("X/Y", "X-Y")]
    job = accept(runtime, None, pd.concat([WHOLE, *twins]), calendar="XNYS")
    drain(runtime)

    failures = queueing.get(runtime, job.id).result["failures"]
    assert [(each["ticker"], each["code"]) for each in failures] == [
        ("C", "calendar_conflict"),
        ("X-Y", "symbols_collide"),
        ("X/Y", "symbols_collide"),
    ]
    assert loaded(runtime, job) == list("ABDE")


def test_a_context_is_stored_before_the_tickers_that_read_it(runtime):
    run(runtime, queueing.submit(runtime, configuring.configuration("A", {"context": "E"})))
    job = run(runtime, accept(runtime, None, WHOLE))
    assert versions(runtime) == [1, None, None, None, 1]
    drain(runtime)

    assert (loaded(runtime, job), versions(runtime)) == (SYMBOLS, [2, 1, 1, 1, 1])
    assert stored_ticker(runtime, "A").context_seen == stored_ticker(runtime, "E").updated_at
