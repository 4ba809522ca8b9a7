"""Streaming an uploaded file to disk, from a raw or a multipart body."""

import asyncio
from collections.abc import Callable
from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.services.ingest.receiving import IncomingFile
from volcast.errors import InputError

_BINARY = {"type": "string", "format": "binary"}
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
            "application/octet-stream": {"schema": _BINARY},
        },
    }
}

_WRITE_BYTES = 1 << 20


async def receive_file(request: Request, incoming: IncomingFile) -> None:
    media_type, parameters = parse_options_header(request.headers.get("content-type", ""))
    if media_type != b"multipart/form-data":
        await _stream(request, incoming.write)
        return
    form = _OneFileForm(incoming)
    try:
        await _stream(
            request, MultipartParser(parameters.get(b"boundary", b""), form.hooks()).write
        )
    except FormParserError:
        form.complete = False
    if not form.complete:
        raise _bad_form("The multipart body is cut off or malformed.")


async def _stream(request: Request, write: Callable[[bytes], object]) -> None:
    """Writes go to a thread, a megabyte at a time, so that a slow disk stalls no other request.

    The next megabyte comes in meanwhile.
    """
    pending: list[bytes] = []
    size = 0
    writing: asyncio.Task[object] | None = None
    try:
        async for chunk in request.stream():
            pending.append(chunk)
            size += len(chunk)
            if size >= _WRITE_BYTES:
                if writing:
                    await writing
                writing = asyncio.create_task(run_in_threadpool(write, b"".join(pending)))
                pending, size = [], 0
    finally:
        if writing:
            await writing
    await run_in_threadpool(write, b"".join(pending))


class _OneFileForm:
    """Passes the part named ``file`` on as it is parsed, where FastAPI would spool it first."""

    def __init__(self, incoming: IncomingFile) -> None:
        self.complete = False
        self._incoming = incoming
        self._parts = 0
        self._header = b""

    def hooks(self) -> Any:
        return {
            "on_part_begin": self._begin_part,
            "on_header_value": self._add_to_header,
            "on_header_end": self._end_header,
            "on_part_data": lambda data, start, end: self._incoming.write(data[start:end]),
            "on_end": lambda: setattr(self, "complete", True),
        }

    def _begin_part(self) -> None:
        self._parts += 1
        if self._parts > 1:
            raise _bad_form("The form has more than one field.")

    def _add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _end_header(self) -> None:
        (disposition, parameters), self._header = parse_options_header(self._header), b""
        if disposition != b"form-data":
            return
        if parameters.get(b"name") != b"file":
            raise _bad_form("The form has a field other than `file`.")
        self._incoming.name = parameters.get(b"filename", b"").decode(errors="replace") or None


def _bad_form(cause: str) -> InputError:
    return InputError(
        "invalid_form",
        f"{cause} Send one file as the field `file` (curl -F file=@FILE), and any parameters in "
        "the query.",
    )
