"""The dashboard's page and files. Its data come through the public API."""

import mimetypes
import os
from importlib.metadata import distribution
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_WEB = Path(__file__).parents[1] / "web"
_PLOTLY = "vendor/plotly.min.js"
_PLOTLY_IN_WHEEL = "plotly/package_data/plotly.min.js"
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "connect-src 'self'",
    # plotly writes its own styles, and draws a heat map as a data: image.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    # Checked by ETag on each use, so that an upgrade never mixes old modules with new ones.
    "Cache-Control": "no-cache",
}


class _Files(StaticFiles):
    def lookup_path(self, path: str) -> tuple[str, os.stat_result | None]:
        if Path(path) == Path(_PLOTLY):
            # Found without importing plotly, which is slow and not otherwise needed.
            script = Path(str(distribution("plotly").locate_file(_PLOTLY_IN_WHEEL)))
            return str(script), script.stat()
        return super().lookup_path(path)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def install(app: FastAPI) -> None:
    # Some systems map .js to text/plain, which browsers refuse for a module.
    mimetypes.add_type("text/javascript", ".js")
    files = _Files(directory=_WEB)

    async def page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    app.add_api_route("/", page, methods=["GET", "HEAD"], include_in_schema=False)
    app.mount("/static", files)
