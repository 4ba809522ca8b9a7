"""Commands that run the parts of a deployment."""

import os
import socket
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from app.errors import InputError

if TYPE_CHECKING:
    from app.settings import Settings

Host = Annotated[str | None, typer.Option(help="Address to listen on.", show_default="127.0.0.1")]
Port = Annotated[int | None, typer.Option(help="0 picks a free one.", show_default="8000")]
DataDir = Annotated[
    Path | None, typer.Option(help="Folder for stored data.", show_default="./volcast-data")
]


def register(cli: typer.Typer) -> None:
    for command in (serve, worker, scheduler, migrate, warm):
        cli.command(rich_help_panel="Run the service")(command)


def serve(host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Migrate the database and serve. With no broker set, jobs run in this process."""
    from app.services.warming import warm_up
    from app.settings import load_settings

    settings = load_settings(host=host, port=port, data_dir=data_dir)
    runs_jobs = settings.warm_up and not settings.broker_url
    run_server(settings, (lambda _address: warm_up()) if runs_jobs else None)


def worker(
    concurrency: Annotated[int | None, typer.Option(min=1, help="Processes to run.")] = None,
    queues: Annotated[str, typer.Option(help="Queues to serve.")] = "daily,requests,research",
    data_dir: DataDir = None,
) -> None:
    """Run jobs as a Celery worker."""
    _become_celery(["worker", queues], concurrency=concurrency, data_dir=data_dir)


def scheduler(data_dir: DataDir = None) -> None:
    """Run Celery beat, which starts the periodic housekeeping."""
    _become_celery(["scheduler"], data_dir=data_dir)


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this version's schema."""
    from app.settings import load_settings

    _migrate(load_settings(data_dir=data_dir))
    print("The database is up to date.")


def warm() -> None:
    """Compile all the numerical kernels now, so that no request has to wait for that."""
    from app.services.warming import warm_up

    warm_up(everything=True)


def run_server(settings: "Settings", beside: Callable[[str], None] | None = None) -> None:
    """Serve until interrupted. ``beside`` runs in a thread, and is given the address."""
    import uvicorn

    from app.logs import configure_logging
    from app.main import create_app

    configure_logging(settings)
    listener = _listen(settings.host, settings.port)
    _migrate(settings)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    address = f"http://{host}:{listener.getsockname()[1]}"
    print(f"Volcast is at {address} (API: {address}/docs). Data: {settings.data_dir}", flush=True)
    if beside:
        threading.Thread(target=beside, args=[address], daemon=True).start()
    config = uvicorn.Config(
        create_app(settings), log_config=None, access_log=False, timeout_graceful_shutdown=10
    )
    uvicorn.Server(config).run([listener])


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


def _migrate(settings: "Settings") -> None:
    from app.services.runtime import Runtime

    runtime = Runtime.open(settings)
    try:
        runtime.migrate()
    finally:
        runtime.close()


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
