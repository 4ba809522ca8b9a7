"""The Celery application."""

from celery import Celery

from app.runtime.dispatch import broker_options
from app.settings import Settings


def create_application(settings: Settings) -> Celery:
    assert settings.broker_url is not None
    options = broker_options(settings.broker_url, settings.timeout_seconds)
    application = Celery("volcast", changes=options)
    application.conf.update(
        # Messages are acknowledged on receipt: leases and the sweeper see to whatever is lost.
        # A busy process must then not hold one that an idle process could take.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_pool="workers.pool:Pool",
        worker_hijack_root_logger=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        # The job has failed by then. This frees a process that is stuck where it checks no lease.
        task_time_limit=settings.job_seconds + settings.lease_seconds,
    )
    return application
