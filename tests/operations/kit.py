"""Driving the job life cycle by hand, in this process."""

from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from uuid import uuid4

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import update

from app.jobs import queueing
from app.jobs.execution import Worker, run_job
from app.runtime import Runtime
from app.services.handlers import HANDLERS
from app.services.ingest.receiving import UploadRequest, submit_file
from app.services.results import PageRequest
from app.settings import Settings
from app.store import tickers
from app.store.tables.jobs import jobs
from tests.support.simulated import daily
from volcast import instants

WORKER = Worker("test", 3, HANDLERS)
FRAME = daily(30)


def settings_for(folder, **given):
    """Whatever the environment says, these name no other deployment."""
    return Settings.model_construct(data_dir=folder, **given)


def opened(folder, **settings):
    runtime = Runtime.open(settings_for(folder, **settings))
    runtime.migrate()
    return closing(runtime)


def with_settings(runtime, **changes):
    return replace(runtime, settings=runtime.settings.model_copy(update=changes))


def accept(runtime, ticker="A", content=FRAME, **parameters):
    path = runtime.settings.data_dir / uuid4().hex
    path.write_bytes(
        content if isinstance(content, bytes) else content.to_csv(index=False).encode()
    )
    return submit_file(runtime, path, UploadRequest.of(ticker, **parameters))


def run(runtime, job, worker=WORKER):
    run_job(runtime, worker, job.id)
    return queueing.get(runtime, job.id)


def queued(runtime, kind=None):
    """Oldest first."""
    return queueing.listing(runtime, PageRequest(), "queued", kind, None)[0][::-1]


def drain(runtime, worker=WORKER):
    """Newest first, so that only the queue's own rules keep the order."""
    while waiting := queued(runtime):
        assert any(run(runtime, job, worker).started_at != job.started_at for job in waiting[::-1])


def woken(runtime):
    """The ids that were dispatched since this was last called."""
    return runtime.dispatcher.clear()


def backdate(runtime, job, column, days=100):
    with runtime.database.write() as connection:
        then = instants.now() - timedelta(days=days)
        connection.execute(update(jobs).filter_by(id=job.id).values({column: then}))


def stored_ticker(runtime, symbol="A"):
    with runtime.database.lookup() as connection:
        return tickers.get(connection, symbol)


def archived(runtime):
    return set(runtime.archive.stored_keys())


def metric(client, name, **labels):
    """The sum of the samples that have these labels."""
    response = client.get("/metrics")
    assert response.status_code == 200, response.text
    samples = (s for each in text_string_to_metric_families(response.text) for s in each.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())
