"""Python arguments as the API takes them, so that one check serves both the verbs and HTTP."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from volcast.errors import InputError


class Table(Protocol):
    """A pandas, polars or Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Data = str | PathLike[str] | bytes | Table
Model = str | Mapping[str, Any]
Horizons = int | Iterable[int]
Levels = float | Iterable[float]

# One item may stand for a list of them.
_LISTS = ("horizons", "levels", "models", "publish", "tickers")


def as_body(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """JSON values. An argument that is ``None`` is left out, and so keeps its default."""
    body = {name: _plain(name, value) for name, value in arguments.items() if value is not None}
    for name in body.keys() & _LISTS:
        if not isinstance(value := body[name], list):
            body[name] = value.split(",") if isinstance(value, str) else [value]
    return body


def one_or_several(model: Model | Iterable[Model] | None) -> dict[str, Any]:
    """A fit's first argument, under the name that the API has for it."""
    return {"model" if isinstance(model, str | Mapping) else "models": model}


def as_query(arguments: Mapping[str, Any]) -> dict[str, str]:
    """Text: a list is separated by commas, and a mapping becomes ``name:value`` pairs."""
    return {name: _text(value) for name, value in as_body(arguments).items()}


def as_source(data: Data) -> Path | bytes | Table:
    """A path is made sure of, and bytes must not be empty."""
    if isinstance(data, bytes | bytearray | memoryview):
        if not data:
            raise InputError("empty_file", "The bytes are empty. Pass the whole content of a file.")
        return bytes(data)
    if not isinstance(data, str | PathLike):
        return data
    if not os.path.isfile(path := os.path.expanduser(data)):  # noqa: PTH111, PTH113  (Path's raise on odd text)
        raise InputError(
            "file_not_found",
            f"There is no file {path[:200]!r}. Pass a path, a file's bytes or a table.",
        )
    return Path(path)


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, datetime):
        # A row's label in one of our tables is a date at midnight; any other time is refused.
        whole_day = value == value and value.time() == time()
        return value.date().isoformat() if whole_day else str(value)
    if isinstance(value, date):
        return value.isoformat()
    if getattr(value, "ndim", None) == 0:
        is_stamp = value.dtype.kind == "M"
        return _plain(name, (value.astype("datetime64[us]") if is_stamp else value).item())
    if isinstance(value, float) and value - value != 0:
        raise InputError("invalid_request", f"{name} must be finite, and is {value}.")
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping) or (name == "weights" and hasattr(value, "items")):
        return {str(_plain(name, key)): _plain(name, each) for key, each in value.items()}
    if isinstance(value, Iterable):
        return [_plain(name, each) for each in value]
    raise InputError("invalid_request", f"{name} cannot be a {type(value).__name__}.")


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{_text(each)}" for key, each in value.items())
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
