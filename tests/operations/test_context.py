"""Market context that comes early, late or not at all."""

import pytest

from app.jobs import queueing
from app.services.forecasts import serving
from app.services.ingest import configuring
from tests.operations.kit import accept, run, stored_ticker
from tests.operations.test_events import drain, queued
from tests.support.simulated import daily

OWN, VIX = daily(62), daily(62, seed=1)


def configure(runtime, symbol, **changes):
    run(runtime, queueing.submit(runtime, configuring.configuration(symbol, changes)))


def published(runtime, symbol="A"):
    """The data version, and whether its forecast lacks the context."""
    drain(runtime)
    document = serving.daily_forecasts(runtime, [symbol])[symbol]
    missing = any(warning["code"] == "context_missing" for warning in document["warnings"])
    return stored_ticker(runtime, symbol).data_version, missing


@pytest.fixture
def store(runtime):
    run(runtime, accept(runtime, "A", OWN[:60]))
    configure(runtime, "A", context="VIX")
    return runtime


def test_a_late_context_publishes_again_and_an_early_one_waits(store):
    assert published(store) == (2, True)
    accept(store, "VIX", VIX[:60])
    assert published(store) == (3, False)

    run(store, accept(store, "VIX", VIX[60:61]))
    assert queued(store) == []
    accept(store, "A", OWN[60:61])
    assert published(store) == (4, False)

    accept(store, "A", OWN[61:])
    assert published(store) == (5, True)
    accept(store, "VIX", VIX[61:])
    assert published(store) == (6, False)

    run(store, queueing.submit(store, configuring.deletion(store, "VIX")))
    assert published(store) == (7, True)
    configure(store, "A", context=None)
    assert published(store) == (8, False)


def test_a_ticker_that_has_seen_the_change_or_closed_before_it_is_left_alone(store):
    run(store, accept(store, "TOKYO", OWN[:61], calendar="XTKS"))
    configure(store, "TOKYO", context="VIX")
    accept(store, "VIX", VIX[:60])
    assert published(store, "TOKYO") == (3, False)

    correction = accept(store, "VIX", VIX[59:61].assign(close=101.0))
    upload = accept(store, "A", OWN[60:61])
    run(store, correction)
    run(store, upload)
    assert (published(store), published(store, "TOKYO")) == ((4, False), (4, False))
    accept(store, "VIX", VIX[60:61].assign(close=102.0))
    assert (published(store), published(store, "TOKYO")) == ((5, False), (4, False))
