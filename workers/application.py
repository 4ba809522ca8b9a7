"""The Celery application and its schedule."""

from celery import Celery

from app.runtime.dispatch import DAILY, broker_options
from app.settings import Settings
from workers import tasks


def create_application(settings: Settings) -> Celery:
    assert settings.broker_url is not None
    application = Celery("volcast", changes=broker_options(settings.broker_url))
    application.conf.update(
        # Messages are acknowledged on receipt: leases and the sweeper see to whatever is lost.
        # A busy process must then not hold one that an idle process could take.
        worker_prefetch_multiplier=1,
        worker_disable_prefetch=True,
        worker_hijack_root_logger=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        beat_schedule={
            "sweep": {
                "task": tasks.SWEEP_TASK,
                "schedule": settings.sweep_seconds,
                "options": {"queue": DAILY, "expires": settings.sweep_seconds},
            }
        },
    )
    return application
