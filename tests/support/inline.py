"""The service's jobs, run in the calling thread."""

from app.jobs import queueing
from app.jobs.execution import Worker, run_job
from app.services.handlers import HANDLERS
from app.services.ingest.receiving import UploadRequest, submit_file


class InlineService:
    def __init__(self, runtime):
        self.runtime = runtime

    def upload(self, path, ticker, **parameters):
        return self._finish(submit_file(self.runtime, path, UploadRequest.of(ticker, **parameters)))

    def run(self, work):
        return self._finish(queueing.submit(self.runtime, work))

    def _finish(self, job):
        run_job(self.runtime, Worker("inline", 1, HANDLERS), job.id)
        job = queueing.get(self.runtime, job.id)
        assert job.state == "succeeded", job.error
        return job.result
