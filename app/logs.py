"""Logging: a line an event on standard error, with request and job ids and without secrets."""

import logging
import os
import re
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType
from urllib.parse import unquote

from pydantic_core import to_json

from app.settings import Settings

KEY_PREFIX = "volcast_key_"

labels: ContextVar[Mapping[str, object]] = ContextVar("labels", default=MappingProxyType({}))
"""What every line of the current request or job carries."""


_SECRET_VARIABLES = ("PGPASSWORD", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_RECORD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message"}
_BACKLOG_LINES = 100_000
_FLUSH_SECONDS = 0.1


@contextmanager
def labelled(**more: object) -> Iterator[None]:
    token = labels.set({**labels.get(), **more})
    try:
        yield
    finally:
        labels.reset(token)


def redactor(settings: Settings) -> Callable[[str], str]:
    """A function that blanks API keys and this deployment's passwords in a text."""
    urls = " ".join(
        filter(None, (settings.database_url, settings.broker_url, settings.storage_url))
    )
    found = re.findall(r"://[^/:\s]*:(\S+)@", urls) + re.findall(r"password=([^&\s]+)", urls)
    secrets = {*found, *map(unquote, found), *map(os.environ.get, _SECRET_VARIABLES)}
    longest_first = sorted(filter(None, secrets), key=len, reverse=True)
    pattern = re.compile("|".join([rf"{KEY_PREFIX}\w+", *map(re.escape, longest_first)]))
    return lambda text: pattern.sub("***", text)


class _Log(logging.Handler):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.redact = redactor(settings)
        chosen = settings.log_format
        self._as_text = chosen == "text" or (chosen == "auto" and sys.stderr.isatty())
        self._backlog: deque[bytes] = deque(maxlen=_BACKLOG_LINES)
        self._writer: threading.Thread | None = None
        self._closing = threading.Event()

    def write_in_background(self) -> None:
        """Then a log collector that stalls costs lines, and holds up no request."""
        self._writer = threading.Thread(target=self._keep_writing, daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        fields = {k: v for k, v in vars(record).items() if k not in _RECORD_FIELDS}
        if record.exc_info and record.exc_info[1]:
            fields["exception"] = "".join(traceback.format_exception(record.exc_info[1]))
        fields = {k: self._plain(v) for k, v in fields.items()}
        message = str(self._plain(record.getMessage()))
        self.add(record.levelname.lower(), record.name, message, fields)

    def add(self, level: str, logger: str, message: str, fields: Mapping[str, object]) -> None:
        now = datetime.now(UTC)
        if self._as_text:
            line = _as_text(now, level, message, {**labels.get(), **fields})
        else:
            head = {"time": now, "level": level, "logger": logger, "message": message}
            line = to_json({**head, "process": os.getpid(), **labels.get(), **fields})
        self._backlog.append(line)
        if self._writer is None:
            self._write_backlog()

    def close(self) -> None:
        self._closing.set()
        if self._writer:
            self._writer.join(1)
            self._writer = self._writer if self._writer.is_alive() else None
        super().close()

    def _plain(self, value: object) -> object:
        if value is None or isinstance(value, int | float):
            return value
        return self.redact(str(value)).encode(errors="replace").decode()

    def _keep_writing(self) -> None:
        while not self._closing.wait(_FLUSH_SECONDS):
            self._write_backlog()
        self._write_backlog()

    def _write_backlog(self) -> None:
        # A full disk must not fail the work that was being logged.
        with suppress(OSError, IndexError):
            text = b"".join(self._backlog.popleft() + b"\n" for _ in range(len(self._backlog)))
            while text:
                text = text[os.write(2, text) :]


def _as_text(now: datetime, level: str, message: str, fields: dict[str, object]) -> bytes:
    exception = fields.pop("exception", None)
    pairs = (f"{name}={to_json(value).decode()}" for name, value in fields.items() if value)
    line = " ".join([f"{now.astimezone():%H:%M:%S}", level.upper(), message, *pairs])
    return (f"{line}\n{exception}" if exception else line).encode()


def configure_logging(settings: Settings, *, in_background: bool = False) -> None:
    """``in_background`` is for a process that will not fork."""
    handler = _Log(settings)
    if in_background:
        handler.write_in_background()
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in ("app", "workers"):
        logging.getLogger(name).setLevel(settings.log_level.upper())


def access_log(settings: Settings) -> Callable[[str, dict[str, object]], None] | None:
    """Logs a request's path and fields, at a fraction of the cost of making a log record."""
    handler = next((each for each in logging.root.handlers if isinstance(each, _Log)), None)
    if handler is None or not settings.access_log or settings.log_level not in ("debug", "info"):
        return None

    def log(path: str, fields: dict[str, object]) -> None:
        handler.add("info", "app.access", "Request", {"path": handler.redact(path), **fields})

    return log
