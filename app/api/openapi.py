"""What the OpenAPI document needs for generated clients: short names, and typed errors."""

from typing import Any

from fastapi.routing import APIRoute

from app.api.problems import MEDIA_TYPE

_PROBLEM = {"content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}}

# openapi-python-client returns every declared answer as a value, and raises only on the others.
# An outage has to interrupt its caller, so no pattern here may cover 503.
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request was refused; `detail` says why.", **_PROBLEM},
    500: {
        "description": "The service met a fault of its own. While a part of it is down, it "
        "answers 503 with the same body and `Retry-After`.",
        **_PROBLEM,
    },
}

_VERBS = {"POST": "create", "PUT": "set", "PATCH": "update", "DELETE": "delete"}


def operation_id(route: APIRoute) -> str:
    """A name from the method and the path alone, so that it is as stable as they are.

    ====================================  ===================
    GET /v1/tickers                       list_tickers
    PUT /v1/tickers/{t}                   set_ticker
    GET /v1/tickers/{t}/forecast          get_forecast
    GET /v1/baskets/{b}/forecast          get_basket_forecast
    POST /v1/tickers/{t}/uploads          create_upload
    POST /v1/uploads (for many tickers)   create_uploads
    POST /v1/jobs/{id}/retry              retry_job
    ====================================  ===================
    """
    method = min(route.methods or ())
    words: list[str] = []
    segments = route.path_format.removeprefix("/v1").strip("/").replace("-", "_").split("/")
    for segment in segments:
        if segment.startswith("{"):
            words[-1] = words[-1].removesuffix("s")
        else:
            words.append(segment)
    verb = _VERBS.get(method, "get")
    if len(segments) == 1:
        if method == "GET" and route.path_format.startswith("/v1/"):
            verb = "list"
    elif method == "POST" and words[-1].endswith("s"):
        words[-1] = words[-1].removesuffix("s")
    elif method == "POST" and len(words) > 1:
        verb = words.pop()
    # Most routes are a ticker's, so that goes without saying.
    if words[0] == "ticker" and len(words) > 1:
        del words[0]
    return "_".join([verb, *words])
