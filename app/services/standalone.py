"""The whole service in the calling thread, on a store that is thrown away."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.jobs import queueing
from app.jobs.context import JobContext
from app.jobs.execution import Worker, run_job
from app.runtime import Runtime
from app.runtime.dispatch import REQUESTS
from app.services.forecasts.history import load_history
from app.services.ingest.receiving import UploadRequest, submit_file
from app.services.symbols import require_ticker
from app.services.workspace import Workspace
from app.settings import Settings
from app.store import outages as faults
from app.store.jobs import Job
from volcast import instants
from volcast.quant.models import History, Model


class Standalone:
    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime

    def upload(self, path: Path, ticker: str | None, **parameters: Any) -> Any:
        return self._finish(submit_file(self.runtime, path, UploadRequest.of(ticker, **parameters)))

    def run(self, work: queueing.Work) -> Any:
        """The job's result; its error is raised."""
        return self._finish(queueing.submit(self.runtime, work))

    def history(self, ticker: str, models: Iterable[Model]) -> History:
        """The series that these models would be given."""
        with self.runtime.database.lookup() as connection:
            stored = require_ticker(connection, ticker)
        # Nothing is committed, so this job need not exist.
        job = Job("", "history", REQUESTS, ticker, False, {}, "", instants.now())
        context = JobContext(self.runtime, job)
        with context.resources:
            return load_history(Workspace(context, stored), models)

    def _finish(self, job: Job) -> Any:
        run_job(self.runtime, Worker("standalone", 1), job.id)
        job = queueing.get(self.runtime, job.id)
        if job.state != "succeeded":
            unfinished = {"category": "unavailable", "code": "storage_unavailable"}
            detail = "The temporary folder is full or cannot be written. Set TMPDIR to another."
            raise faults.from_record(job.error or {**unfinished, "detail": detail})
        return job.result


@contextmanager
def standalone() -> Iterator[Standalone]:
    with TemporaryDirectory(prefix="volcast-") as folder:
        # Built without reading the environment, which may name a real deployment.
        runtime = Runtime.open(Settings.model_construct(data_dir=Path(folder)))
        try:
            runtime.migrate()
            yield Standalone(runtime)
        finally:
            runtime.close()
