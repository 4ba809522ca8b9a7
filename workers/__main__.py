"""What `volcast worker` and `volcast scheduler` turn into."""

import signal
import socket
import sys
import time
from uuid import uuid4

from celery import signals

from app.api.schemas.uploads import upload_parameters
from app.jobs.execution import Worker
from app.logs import configure_logging
from app.operations.background import housekeeping
from app.operations.warming import warm_up
from app.runtime import Runtime, refuse_newer_schema
from app.runtime.dispatch import QUEUES
from app.runtime.memory import calm_collector
from app.services.handlers import HANDLERS
from app.settings import Settings, load_settings
from volcast.errors import VolcastError, unknown_name
from workers import tasks
from workers.application import create_application


def work(settings: Settings, queues: tuple[str, ...]) -> None:
    for queue in set(queues) - set(QUEUES):
        raise unknown_name("queue", queue, QUEUES)
    name = f"{uuid4().hex[:8]}@{socket.gethostname()}"
    worker = Worker(name, settings.concurrency, HANDLERS, queues)
    application = create_application(settings)
    tasks.register(application, settings, worker)
    if settings.warm_up:
        warm_up()  # before the fork, so that every process inherits the compiled kernels
    calm_collector()
    options = {"hostname": worker.name, "concurrency": worker.size, "queues": ",".join(queues)}
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    application.start(["--quiet", "worker", *alone, *(f"--{k}={v}" for k, v in options.items())])


def schedule(settings: Settings) -> None:
    """Housekeeping runs here, not as tasks: it then piles up no messages, takes no worker's place,
    and the watched folder has to be on this machine alone."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    with housekeeping(Runtime.open(settings), upload_parameters):
        while True:
            time.sleep(1)


def main(role: str, queues: str = "") -> None:
    settings = load_settings()
    configure_logging(settings)
    refuse_newer_schema(settings)
    # Celery leaves logging alone once this signal has a receiver.
    signals.setup_logging.connect(lambda **_: None, weak=False)
    if role == "worker":
        work(settings, tuple(queues.split(",")))
    else:
        schedule(settings)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except VolcastError as error:
        sys.exit(f"Error: {error.detail}")
