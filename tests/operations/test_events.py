"""A change to the events of all tickers, under kills, cancellations and uploads in between."""

import pytest

from app.jobs import queueing
from app.jobs.execution import Worker, claim
from app.jobs.sweeping import sweep
from app.services.handlers import HANDLERS
from app.services.ingest import events
from app.services.ingest.receiving import incoming_file, submit_with_file
from app.services.results import PageRequest
from app.services.tickers.events import of_ticker
from tests.operations.kit import WORKER, accept, archived, drain, queued, run, stored_ticker
from tests.support.simulated import daily
from volcast.market.event_tables import EventOptions

SYMBOLS = ("A", "B", "C")


@pytest.fixture
def store(runtime, monkeypatch):
    monkeypatch.setattr(events, "_TICKERS_A_PART", 1)
    for symbol in SYMBOLS:
        run(runtime, accept(runtime, symbol))
    return runtime


def send(runtime, text="kind,date\nfomc,2016-01-27\n"):
    with incoming_file(runtime) as incoming:
        incoming.write(text.encode())
        return submit_with_file(
            runtime, incoming, lambda key: events.upload(EventOptions(), key, text), None
        )


def state(runtime, symbols=SYMBOLS):
    """Each ticker's data version, and the kinds of event that it has."""
    tables = (of_ticker(runtime, symbol, PageRequest(), None, None) for symbol in symbols)
    return [(t.beside["data_version"], *(row["kind"] for row in t.page.rows)) for t in tables]


def test_tickers_publish_side_by_side_and_a_killed_worker_repeats_nothing(store):
    files, job = archived(store), send(store)
    run(store, *queued(store, "events_store"))
    assert state(store) == [(1,)] * 3
    first, *others = queued(store, "events_apply")
    run(store, first)
    assert all(claim(store, WORKER, other.id) for other in others)
    assert run(store, job).state == "queued"

    sweep(store, afresh=True)
    drain(store)
    published = queueing.get(store, job.id).result["tickers"]
    assert published == [{"ticker": symbol, "data_version": 2} for symbol in SYMBOLS]
    assert (state(store), archived(store)) == ([(2, "fomc")] * 3, files)


def test_events_and_uploads_take_effect_in_the_order_of_acceptance(store):
    accept(store, "EARLIER")
    send(store)
    accept(store, "A", daily(31))
    accept(store, "LATER")
    send(store, "symbol,kind,date\nB,earnings,2016-02-01\n")
    drain(store)
    found = [kinds for _, *kinds in state(store, ("EARLIER", "LATER", "A", "B"))]
    assert found == [["fomc"]] * 3 + [["fomc", "earnings"]]
    assert stored_ticker(store, "A").data_version == 3


def test_tickers_left_by_a_cancellation_catch_up_once(store):
    job = send(store)
    run(store, *queued(store, "events_store"))
    run(store, queued(store, "events_apply")[0])
    queueing.cancel(store, job.id)
    assert state(store) == [(2, "fomc"), (1,), (1,)]
    for _ in range(2):
        events.catch_up(store)
    assert [each.lane for each in queued(store)] == ["B", "C"]
    drain(store)
    events.catch_up(store)
    assert (state(store), queued(store)) == ([(2, "fomc")] * 3, [])


def test_a_ticker_that_fails_fails_the_job_and_the_same_file_mends_it(store):
    def faulty(context):
        assert context.job.parameters["tickers"] != ["B"]
        return events.run_applying(context)

    job = send(store)
    drain(store, Worker("faulty", 3, HANDLERS | {"events_apply": faulty}))
    error = queueing.get(store, job.id).error
    assert (error["code"], "but B could not" in error["detail"]) == ("events_not_applied", True)
    send(store)
    drain(store)
    assert state(store) == [(2, "fomc")] * 3
