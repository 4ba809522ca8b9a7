"""The whole service in the calling thread, on a store that is thrown away."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.jobs import queueing
from app.jobs.execution import Worker, run_job
from app.runtime import Runtime
from app.services.handlers import HANDLERS
from app.services.ingest.receiving import UploadRequest, submit_file
from app.settings import Settings
from app.store.jobs import Job
from volcast.errors import from_record


class Standalone:
    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime

    def upload(self, path: Path, ticker: str | None, **parameters: Any) -> Any:
        return self._finish(submit_file(self.runtime, path, UploadRequest.of(ticker, **parameters)))

    def run(self, work: queueing.Work) -> Any:
        """The job's result; its error is raised."""
        return self._finish(queueing.submit(self.runtime, work))

    def _finish(self, job: Job) -> Any:
        run_job(self.runtime, Worker("standalone", 1, HANDLERS), job.id)
        job = queueing.get(self.runtime, job.id)
        if job.state != "succeeded":
            unfinished = {"category": "unavailable", "code": "storage_unavailable"}
            detail = "The temporary folder is full or cannot be written. Set TMPDIR to another."
            raise from_record(job.error or {**unfinished, "detail": detail})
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
