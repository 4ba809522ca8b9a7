"""What every route does before its own work: refuse the unknown, and bound the body."""

import json
import re
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.exceptions import RequestValidationError
from fastapi.params import Query
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError
from starlette.types import Message

from app.api.openapi import PROBLEM_RESPONSES, operation_id
from app.api.problems import TooLargeError
from app.runtime import Runtime
from volcast.errors import InputError, unknown_name

QueryModel = TypeVar("QueryModel", bound=BaseModel)

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class StrictRoute(APIRoute):
    """A misspelt parameter that is ignored would give a number other than the one asked for."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        parameters = get_flat_params(self.dependant)
        known = [each.alias for each in parameters if _is_query(each.field_info)]
        known += [each["name"] for each in (self.openapi_extra or {}).get("parameters", ())]
        takes_json = self.body_field is not None

        async def check_and_handle(request: Request) -> Response:
            _check_address(request, known)
            if request.method in ("POST", "PUT"):
                request = _bounded(request, takes_json)
            if takes_json:
                check_json(await request.body(), request.app.state.runtime.settings.max_json_depth)
            return await handle(request)

        return check_and_handle


def new_router(tag: str, prefix: str = "/v1") -> APIRouter:
    return APIRouter(
        prefix=prefix,
        tags=[tag],
        route_class=StrictRoute,
        responses=PROBLEM_RESPONSES,
        generate_unique_id_function=operation_id,
    )


async def _runtime(request: Request) -> Runtime:
    return request.app.state.runtime


Service = Annotated[Runtime, Depends(_runtime)]


def query_parameters(model: type[BaseModel]) -> dict[str, Any]:
    """The ``openapi_extra`` of a route that reads its query with `read_query`."""
    fields = model.model_json_schema()["properties"].items()
    return {
        "parameters": [
            {"name": name, "in": "query", "schema": schema, "description": schema["description"]}
            for name, schema in fields
        ]
    }


def read_query(model: type[QueryModel], request: Request) -> QueryModel:
    """What FastAPI does for a query model, in a small part of the time."""
    try:
        return model.model_validate(dict(request.query_params))
    except ValidationError as error:
        faults = [{**fault, "loc": ("query", *fault["loc"])} for fault in error.errors()]
        raise RequestValidationError(faults) from None


def _is_query(field_info: Any) -> bool:
    # Fields of a query model carry no location of their own.
    return isinstance(field_info, Query) or not hasattr(field_info, "in_")


def _check_address(request: Request, known: list[str]) -> None:
    query = request.query_params.multi_items()
    for name, _ in query:
        if name not in known:
            raise unknown_name("parameter", name, known)
    if len(query) > len(request.query_params):
        raise InputError(
            "repeated_parameter", "A parameter is given twice. Separate a list's items by commas."
        )
    if "\x00" in request.scope["path"] or any("\x00" in value for _, value in query):
        raise InputError("invalid_request", "The address holds a NUL character. Remove it.")


def check_json(body: bytes, deepest: int) -> None:
    too_deep = InputError(
        "too_many_levels",
        f"The body nests deeper than the limit of {deepest} levels (VOLCAST_MAX_JSON_DEPTH).",
    )
    try:
        level = [json.loads(body or "null")]
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        cause = error.msg if isinstance(error, json.JSONDecodeError) else "bad text or number"
        raise InputError("invalid_request", f"The body is not valid JSON ({cause}).") from None
    for _ in range(deepest + 1):
        if any(isinstance(value, str) and _UNSTORABLE.search(value) for value in level):
            raise InputError("invalid_request", "The body holds a NUL or half of a character.")
        level = [member for value in level for member in _members(value)]
    if level:
        raise too_deep


def _members(value: object) -> list[object]:
    if isinstance(value, dict):
        return [*value, *value.values()]
    return value if isinstance(value, list) else []


def _bounded(request: Request, takes_json: bool) -> Request:
    settings = request.app.state.runtime.settings
    setting = "max_json_bytes" if takes_json else "max_upload_bytes"
    limit = getattr(settings, setting)
    refusal = TooLargeError(
        "body_too_large",
        f"The body is over the limit of {limit} bytes (VOLCAST_{setting.upper()}). "
        "Send it in smaller pieces, or raise the limit.",
    )
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    received = 0

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise refusal
        return message

    if takes_json:
        # `curl -d` labels its body a form; these routes take nothing but JSON.
        headers = [pair for pair in request.scope["headers"] if pair[0] != b"content-type"]
        request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    return Request(request.scope, receive)
