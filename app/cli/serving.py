"""Commands that run the parts of a deployment."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from app.cli import backups, keys
from app.cli.opening import DataDir, opened
from volcast.errors import InputError

if TYPE_CHECKING:
    from fastapi import FastAPI

    from app.settings import Settings

Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="8000")]

_PANEL = "Run the service"
_DRAIN_SECONDS = 10


def register(cli: typer.Typer) -> None:
    on_store = (backups.backup, backups.restore, backups.verify, backups.adopt)
    for command in (serve, worker, scheduler, migrate, warm, *on_store):
        cli.command(rich_help_panel=_PANEL)(command)
    cli.add_typer(keys.cli, name="keys", rich_help_panel=_PANEL)


def serve(
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    workers: Annotated[int, typer.Option(min=1, help="API processes to share the port.")] = 1,
) -> None:
    """Migrate the database and serve. With no broker set, jobs run in this process."""
    from app.operations.warming import warm_up
    from app.settings import load_settings

    settings = load_settings(host=host, port=port, data_dir=data_dir)
    runs_jobs = settings.warm_up and not settings.broker_url
    run_server(settings, (lambda _address: warm_up()) if runs_jobs else None, workers)


def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes to run.")] = None,
    queues: Annotated[str, typer.Option(help="Queues to serve.")] = "daily,requests,research",
    data_dir: DataDir = None,
) -> None:
    """Run jobs as a Celery worker."""
    _become_celery(["worker", queues], concurrency=concurrency, data_dir=data_dir)


def scheduler(data_dir: DataDir = None) -> None:
    """Sweep jobs, take files from the watched folder, and clean."""
    _become_celery(["scheduler"], data_dir=data_dir)


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema."""
    with opened(data_dir):
        print("The database is up to date.")


def warm() -> None:
    """Compile all the numerical kernels now, so that no request has to wait for that."""
    from app.operations.warming import warm_up

    warm_up()


def run_server(
    settings: "Settings", beside: Callable[[str], None] | None = None, workers: int = 1
) -> None:
    """Serve until interrupted. ``beside`` runs in a thread, and is given the address."""
    import uvicorn
    from uvicorn.supervisors import Multiprocess

    from app.api.middleware import SHARED_METRICS_VARIABLE
    from app.logs import configure_logging

    configure_logging(settings)
    _prepare(settings)
    listener = _listen(settings.host, settings.port)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"http://{host}:{listener.getsockname()[1]}"
    print(f"Volcast is at {address} (API: {address}/docs). Data: {settings.data_dir}", flush=True)
    if beside:
        threading.Thread(target=beside, args=[address], daemon=True).start()
    config = uvicorn.Config(
        partial(_application, settings),
        factory=True,
        workers=workers,
        ws="none",
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=_DRAIN_SECONDS,
        timeout_worker_healthcheck=60,
    )
    if workers == 1:
        # The server raises the signal again once it has shut down. That is a clean end.
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        uvicorn.Server(config).run([listener])
        return
    with TemporaryDirectory(prefix="volcast-metrics-") as folder:
        os.environ[SHARED_METRICS_VARIABLE] = folder
        Multiprocess(config, [listener]).run()


def _application(settings: "Settings") -> "FastAPI":
    from app.logs import configure_logging
    from app.main import create_app
    from app.runtime.memory import calm_collector

    configure_logging(settings, in_background=True)
    application = create_app(settings)
    calm_collector()
    return application


def _prepare(settings: "Settings") -> None:
    """Migrate, and see that the address is safe to listen on."""
    from app.api.access import is_loopback
    from app.operations.keys import active, listing
    from app.runtime import Runtime

    with closing(Runtime.open(settings)) as runtime:
        runtime.migrate()
        if not is_loopback(settings.host) and not active(listing(runtime)):
            raise InputError(
                "key_required",
                f"Other machines could reach {settings.host}, and there is no API key. Make one "
                "with `volcast keys create NAME --scope admin`, or listen on 127.0.0.1.",
            )


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise InputError(
            "cannot_listen",
            f"Cannot listen on {host} port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another with --host or --port.",
        ) from None


def _become_celery(arguments: list[str], **overrides: object) -> NoReturn:
    from app.settings import load_settings

    if not load_settings(**overrides).broker_url:
        raise InputError(
            "invalid_setting",
            "Set VOLCAST_BROKER_URL, such as redis://localhost:6379/0. Without a broker, "
            "`volcast serve` runs jobs and housekeeping itself.",
        )
    given = {f"VOLCAST_{k.upper()}": str(v) for k, v in overrides.items() if v is not None}
    # -P keeps a folder named `app` or `workers` in the working directory from shadowing ours.
    command = [sys.executable, "-P", "-m", "workers", *arguments]
    os.execve(sys.executable, command, os.environ | given)
