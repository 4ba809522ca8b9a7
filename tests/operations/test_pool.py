"""A worker survives reconnecting to its broker while a dead process is still in its pool."""

import time

import billiard
from celery.concurrency import get_implementation
from kombu.asynchronous import Hub

from app.settings import Settings
from workers.application import create_application


def test_a_process_that_was_seen_to_die_can_be_watched_again():
    application = create_application(Settings.model_construct(broker_url="memory://"))
    kind = get_implementation(application.conf.worker_pool).Pool
    pool, hub = kind.__new__(kind), Hub()
    process = billiard.Process(target=time.sleep, args=[0])
    process.start()
    try:
        for _ in range(2):
            pool._track_child_process(process, hub)
            assert len(hub.readers) == 1
            pool._untrack_child_process(process, hub)
    finally:
        process.join()
        hub.close()
