"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import dashboard, problems
from app.api.routes import ROUTERS
from app.services.jobs.background import background_work
from app.services.runtime import Runtime
from app.settings import Settings, load_settings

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

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[None]:
        runtime.migrate()
        with background_work(runtime):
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
    problems.install(app)
    for router in ROUTERS:
        app.include_router(router)
    dashboard.install(app)
    return app
