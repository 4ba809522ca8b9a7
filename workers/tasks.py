"""The tasks. They carry ids only, and call the same services as the embedded runner."""

import os
from functools import cache

from celery import Celery

from app.services.jobs.dispatch import RUN_TASK
from app.services.jobs.execution import Worker, run_job
from app.services.jobs.sweeping import sweep
from app.services.runtime import Runtime
from app.settings import Settings

SWEEP_TASK = "volcast.sweep"


def register(application: Celery, settings: Settings, worker: Worker) -> None:
    @cache
    def runtime_of(_process_id: int) -> Runtime:
        """Connections must not cross a fork, so each process opens its own."""
        return Runtime.open(settings)

    @application.task(name=RUN_TASK)
    def run(job_id: str) -> None:
        run_job(runtime_of(os.getpid()), worker, job_id)

    @application.task(name=SWEEP_TASK)
    def sweep_jobs() -> None:
        sweep(runtime_of(os.getpid()))
