"""Every error as an RFC 9457 problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import to_json
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.runtime import outages
from app.runtime.limits import TooBusyError
from volcast.errors import ConflictError, InputError, NotFoundError, UnavailableError, VolcastError
from volcast.requests.common import invalid_request

logger = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"


class TooLargeError(VolcastError):
    """A request's body is past a limit."""


class UnauthorizedError(VolcastError):
    """The request has no valid key."""


class ForbiddenError(VolcastError):
    """The caller may not make this request."""


_STATUSES: dict[type[VolcastError], int] = {
    InputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    UnauthorizedError: 401,
    ForbiddenError: 403,
    TooLargeError: 413,
    TooBusyError: 429,
    UnavailableError: 503,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "1"},
    503: {"Retry-After": "5"},
}
_HINTS = {
    404: "There is no such route. /docs lists them.",
    405: "This route does not take that method. /docs lists those it takes.",
}


def problem(error: VolcastError, status: int | None = None) -> dict[str, Any]:
    status = status or next((s for kind, s in _STATUSES.items() if isinstance(error, kind)), 500)
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": error.code,
        "detail": error.detail,
        **error.extra,
    }


def problem_response(
    error: VolcastError, status: int | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    body = problem(error, status)
    headers = headers or _HEADERS.get(body["status"])
    return Response(to_json(body, inf_nan_mode="null"), body["status"], headers, MEDIA_TYPE)


def install(app: FastAPI) -> None:
    """Replace FastAPI's own answers. Every other error reaches the middleware."""

    async def handle(_request: Request, error: Exception) -> Response:
        return error_response(error)

    for kind in (RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)


def error_response(error: Exception) -> Response:
    if isinstance(error, VolcastError):
        return problem_response(error)
    if isinstance(error, RequestValidationError):
        faults = ((each["loc"][1:] or each["loc"], each["msg"]) for each in error.errors())
        return problem_response(invalid_request(faults))
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        refusal = VolcastError(code, _HINTS.get(error.status_code, error.detail))
        return problem_response(refusal, error.status_code, error.headers)
    if isinstance(error, ClientDisconnect):
        return problem_response(InputError("incomplete_body", "The body was cut off."), 400)
    if outage := outages.as_outage(error):
        return problem_response(outage)
    logger.error("A request raised", exc_info=error)
    detail = "Volcast met a fault of its own. The server's log has the cause."
    return problem_response(VolcastError("internal_error", detail))
