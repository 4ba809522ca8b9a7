"""The tasks. They carry ids only, and call the same services as the embedded runner."""

import os
from functools import cache, partial

from celery import Celery

from app.jobs.execution import Worker, run_job
from app.jobs.sweeping import sweep
from app.runtime import Runtime
from app.runtime.dispatch import RUN_TASK
from app.runtime.outages import survive
from app.settings import Settings

SWEEP_TASK = "volcast.sweep"


def register(application: Celery, settings: Settings, worker: Worker) -> None:
    @cache
    def runtime_of(_process_id: int) -> Runtime:
        """Connections must not cross a fork, so each process opens its own."""
        runtime = Runtime.open(settings)
        # A new process often stands in for one that was killed.
        runtime.archive.clear_dead_scratch()
        return runtime

    @application.task(name=RUN_TASK)
    def run(job_id: str) -> None:
        survive(partial(run_job, runtime_of(os.getpid()), worker, job_id))

    @application.task(name=SWEEP_TASK)
    def sweep_jobs() -> None:
        """For messages that a scheduler of 0.1.0 left with the broker."""
        survive(partial(sweep, runtime_of(os.getpid())))
