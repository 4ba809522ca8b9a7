"""Liveness and readiness."""

from pydantic import BaseModel

from app import __version__
from app.api.routing import Service, new_router
from app.errors import UnavailableError
from app.services.health import check_parts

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
def ready(runtime: Service) -> Ready:
    """The database, the broker and the storage can all be used; else a 503 says which cannot."""
    parts = check_parts(runtime)
    if down := [name for name, up in parts.items() if not up]:
        raise UnavailableError("not_ready", f"Cannot use the {' or the '.join(down)}.", parts=parts)
    return Ready(parts=parts)
