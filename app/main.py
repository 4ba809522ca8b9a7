"""The ASGI application."""

import signal
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api import access, dashboard, problems
from app.api.batching import BatchedLookup
from app.api.middleware import Front, Metrics
from app.api.routes import ROUTERS
from app.api.schemas.uploads import upload_parameters
from app.operations.background import background_work
from app.operations.health import Health
from app.operations.metrics import StoredFigures
from app.runtime import Runtime
from app.services import feed
from app.services.forecasts.serving import daily_forecasts
from app.settings import Settings, load_settings
from volcast import __version__

_DESCRIPTION = """
Upload ticks, bars or daily measures; read each ticker's volatility forecast.

- A **variance** is a daily variance of natural-log returns, in decimals: 1% a day is `1e-4`.
  At horizon h it is the average over the next h sessions.
- **Work is a job.** A POST answers 202 and the job; with `wait` it answers 200 and the result.
- **Errors** are RFC 9457 problems, with a stable `code` and a `detail` that says what to do.
"""


def create_app(settings: Settings | None = None) -> FastAPI:
    """The database is migrated when the application starts."""
    runtime = Runtime.open(settings or load_settings())
    gate = access.Gate(runtime)

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        runtime.migrate()
        gate.ring.load()
        _notice_shutdown(runtime)
        with background_work(runtime, upload_parameters):
            yield
        runtime.close()

    app = FastAPIOffline(
        title="Volcast",
        version=__version__,
        description=_DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.runtime = runtime
    app.state.daily_forecasts = BatchedLookup(partial(daily_forecasts, runtime))
    app.state.feed_end = BatchedLookup(lambda keys: dict.fromkeys(keys, feed.end(runtime)))
    app.state.health = Health(runtime)
    app.state.metrics = Metrics(StoredFigures(runtime, app.state.health))
    app.add_middleware(Front, runtime.settings, gate, app.state.metrics)
    problems.install(app)
    for router in ROUTERS:
        app.include_router(router)
    dashboard.install(app)
    document = app.openapi
    app.openapi = lambda: access.describe(document())  # type: ignore[method-assign]
    return app


def _notice_shutdown(runtime: Runtime) -> None:
    """The server drains requests before it tells the application, so those that wait for a job
    would be cut off. Hearing the signal too lets them answer 202 at once."""

    def pass_on(handler: Any, *arguments: object) -> None:
        runtime.closing.set()
        handler(*arguments)

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                signal.signal(number, partial(pass_on, handler))
