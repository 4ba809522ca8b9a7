"""Liveness, readiness and metrics."""

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel

from app.api.routing import new_router
from volcast import __version__
from volcast.errors import UnavailableError

router = new_router("Health", prefix="")


class Alive(BaseModel):
    status: str = "ok"
    version: str = __version__


class Ready(Alive):
    parts: dict[str, bool]


@router.get("/healthz")
async def alive() -> Alive:
    """The process is up."""
    return Alive()


@router.get("/readyz")
def ready(request: Request) -> Ready:
    """The database, the broker and the storage can all be used; else a 503 says which cannot."""
    parts = request.app.state.health.parts()
    if down := [name for name, up in parts.items() if not up]:
        raise UnavailableError("not_ready", f"Cannot use the {' or the '.join(down)}.", parts=parts)
    return Ready(parts=parts)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """For Prometheus: latency, queues, outcomes of jobs, and stale tickers."""
    return Response(request.app.state.metrics.text(), media_type=CONTENT_TYPE_PLAIN_0_0_4)
