"""Taking a file in: durable storage first, then the job that names it."""

import hashlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa

from app.jobs import queueing
from app.runtime import Runtime, limits
from app.runtime.dispatch import DAILY
from app.store import jobs
from app.store.archive import COMPRESSED, new_key
from app.store.jobs import ALL_TICKERS, Job
from volcast.errors import InputError
from volcast.market.calendars import Amended, spelled
from volcast.market.source import UploadOptions
from volcast.requests.prices import CALENDAR_FIELDS

# Files up to these sizes come every day, and are archived compressed. A larger one would wait.
_DAY_OF_ONE, _DAY_OF_MANY = 4 << 20, 256 << 20
_WRITE_OUT_BYTES = 4 << 20


@dataclass(frozen=True)
class UploadRequest:
    ticker: str | None
    """``None`` splits the file by symbol."""
    options: UploadOptions
    calendar: str | None = None
    """As `Amended` spells it, perhaps with days alone."""
    mode: Literal["merge", "replace"] = "merge"
    dry_run: bool = False

    @classmethod
    def of(cls, ticker: str | None, **given: Any) -> "UploadRequest":
        """From the flat query parameters of an upload."""
        own = {name: given.pop(name) for name in ("mode", "dry_run") if name in given}
        asked = Amended("").changed(*(given.pop(name, None) for name in CALENDAR_FIELDS))
        calendar = spelled(asked) if asked.base else str(asked)
        return cls(ticker, UploadOptions(**given), calendar or None, **own)


class IncomingFile:
    """A file being received."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.name: str | None = None
        self.size = 0
        self.hash = hashlib.sha256()
        self.stream = path.open("wb")
        self._written_out = 0

    def write(self, chunk: bytes) -> None:
        self.stream.write(chunk)
        self.hash.update(chunk)
        self.size += len(chunk)
        if (fresh := self.size - self._written_out) > _WRITE_OUT_BYTES and sys.platform == "linux":
            # This starts the disk on those bytes, so that the sync at the end has little left.
            os.posix_fadvise(self.stream.fileno(), self._written_out, fresh, os.POSIX_FADV_DONTNEED)
            self._written_out = self.size


def check_room(runtime: Runtime, idempotency_key: str | None) -> None:
    """Refuse an upload before its body is read, if the queue could not take it."""
    with runtime.database.lookup() as connection:
        if not (idempotency_key and jobs.by_idempotency_key(connection, idempotency_key)):
            limits.check_queue(runtime.settings, connection, DAILY)


@contextmanager
def incoming_file(runtime: Runtime) -> Iterator[IncomingFile]:
    """The file is gone after the block, unless it was accepted."""
    with runtime.archive.scratch() as folder:
        incoming = IncomingFile(folder / "upload")
        with incoming.stream:
            yield incoming


def accept(
    runtime: Runtime, incoming: IncomingFile, request: UploadRequest, idempotency_key: str | None
) -> Job:
    parameters: dict[str, Any] = {
        **asdict(request),
        "file_name": _printable(incoming.name),
        "file_bytes": incoming.size,
        "sha256": incoming.hash.hexdigest(),
    }
    if not request.options.sheet:  # so that a request equals its twin from before there were sheets
        del parameters["options"]["sheet"]
    kind, lane = ("upload", request.ticker) if request.ticker else ("split_upload", ALL_TICKERS)
    work = queueing.Work(kind, DAILY, parameters, lane, writes=not request.dry_run)
    small = _DAY_OF_ONE if request.ticker else _DAY_OF_MANY
    return submit_with_file(
        runtime, incoming, lambda key: replace(work, file_key=key), idempotency_key, small
    )


def submit_with_file(
    runtime: Runtime,
    incoming: IncomingFile,
    work: Callable[[str], queueing.Work],
    idempotency_key: str | None,
    compress_up_to: int = _DAY_OF_ONE,
) -> Job:
    """Archive the file, and submit the ``work`` for its key, which the job or a part must name."""
    incoming.stream.close()
    if incoming.size == 0:
        raise InputError(
            "empty_file",
            "The upload is empty. Send the file as the request body (curl --data-binary @FILE) "
            "or as the multipart field `file`.",
        )
    smaller = _compressed(incoming) if incoming.size <= compress_up_to else None
    key = new_key("uploads", COMPRESSED if smaller else "")
    runtime.archive.put(smaller or incoming.path, key)
    try:
        job = queueing.submit(runtime, work(key), idempotency_key)
    except (InputError, limits.TooBusyError):
        # After any other error the job may have been committed, so the file must stay.
        runtime.archive.discard(key)
        raise
    if job.file_key != key and not _is_named_by_a_part(runtime, job, key):
        runtime.archive.discard(key)
    return job


def _compressed(incoming: IncomingFile) -> Path | None:
    """Unless that saves little, as when the vendor has done it."""
    path = incoming.path.with_suffix(COMPRESSED)
    with incoming.path.open("rb") as source, pa.CompressedOutputStream(str(path), "zstd") as sink:
        shutil.copyfileobj(source, sink, 1 << 20)
    return path if path.stat().st_size < 0.8 * incoming.size else None


def _is_named_by_a_part(runtime: Runtime, job: Job, key: str) -> bool:
    with runtime.database.lookup() as connection:
        return any(part.file_key == key for part in jobs.children(connection, job.id))


def submit_file(
    runtime: Runtime, path: Path, request: UploadRequest, idempotency_key: str | None = None
) -> Job:
    """Accept a copy of a local file."""
    with incoming_file(runtime) as incoming, path.open("rb") as stream:
        incoming.name = path.name
        while chunk := stream.read(1 << 20):
            incoming.write(chunk)
        return accept(runtime, incoming, request, idempotency_key)


def _printable(name: str | None) -> str | None:
    return name and "".join(filter(str.isprintable, name))[:255]
