"""Taking the files that a vendor drops in a folder.

A file that has stopped changing is renamed into a claim, ``_taken/CLAIM/``. The claim's name is
its job's idempotency key, so no crash can have it taken twice. Once the job has ended, the claim
moves to ``_done`` or ``_failed`` with its report.
"""

import fcntl
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any
from uuid import uuid4

from pydantic_core import to_json

from app.runtime import Runtime, limits
from app.services.ingest.receiving import UploadRequest, check_room, submit_file
from app.store import jobs, totals
from app.store.archive import sync
from app.store.jobs import Job
from app.store.locks import try_lock
from volcast import instants, symbols
from volcast.errors import InputError

logger = logging.getLogger(__name__)

CheckParameters = Callable[[Mapping[str, str]], dict[str, Any]]
"""Turns an upload's parameters from text into values, or raises `InputError`."""

_TAKEN, _DONE, _FAILED, _PARAMETERS = "_taken", "_done", "_failed", "_parameters"
_UNFINISHED_ENDINGS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", "~")

_Version = tuple[int, int, int]


class Watcher:
    def __init__(self, runtime: Runtime, folder: Path, check: CheckParameters) -> None:
        self._runtime, self._folder, self._check = runtime, folder, check
        self._first_seen: dict[_Version, float] = {}
        self._seen: dict[_Version, float] = {}

    def scan(self) -> None:
        """One process scans at a time, which keeps the files in order."""
        self._folder.mkdir(exist_ok=True)
        with try_lock(self._folder / ".lock") as alone:
            if not alone:
                return
            self._first_seen, self._seen = self._first_seen | self._seen, {}
            for name in (_TAKEN, _DONE, _FAILED):
                (self._folder / name).mkdir(exist_ok=True)
            self._claim_settled()
            with suppress(limits.TooBusyError):
                for claim in sorted((self._folder / _TAKEN).iterdir()):
                    self._follow(claim)
            self._first_seen = {}

    def _claim_settled(self) -> None:
        dropped = []
        for path in _files(self._folder):
            with suppress(FileNotFoundError):
                if self._is_settled(path):
                    dropped.append((path.stat().st_mtime_ns, path))
        for _, path in sorted(dropped):
            claim = self._folder / _TAKEN / f"{instants.now():%Y%m%dT%H%M%S.%f}-{uuid4().hex[:8]}"
            target = claim / "file" / path.relative_to(self._folder)
            try:
                target.parent.mkdir(parents=True)
                path.rename(target)
                sync(target.parent)
            except OSError as error:
                logger.warning("Cannot move a watched file: %s", error)

    def _is_settled(self, path: Path) -> bool:
        """Judged on this machine's clock alone, since a file server's may differ."""
        version, now = _version(path), monotonic()
        self._seen[version] = self._first_seen.get(version, now)
        waited = now - self._seen[version] >= self._runtime.settings.watch_settle_seconds
        return waited and not self._is_open_for_writing(path)

    def _is_open_for_writing(self, path: Path) -> bool:
        if not _is_lease_refused(path):
            return False
        # Network file systems refuse leases on files that nobody has open, such as this one.
        (idle := self._folder / ".idle").touch()
        return not _is_lease_refused(idle)

    def _follow(self, claim: Path) -> None:
        path = next(_files(claim / "file"), None)
        if path is None:
            _remove_empty(claim)
            return
        # A writer that resumes after the claim makes a new version, which is taken again whole.
        key = "watched:{}:{}:{}".format(claim.name, *_version(path)[1:])
        with self._runtime.database.lookup() as connection:
            job = jobs.by_idempotency_key(connection, key)
        if job is None and self._is_settled(path):
            try:
                self._submit(path, path.relative_to(claim / "file"), key)
            except InputError as error:
                refusal = {"code": error.code, "detail": error.detail}
                self._file_away(claim, _FAILED, {"state": "failed", "error": refusal})
        elif job and job.finished_at:
            self._file_away(claim, _DONE if _went_well(job) else _FAILED, _report(job))

    def _submit(self, path: Path, dropped_as: Path, key: str) -> None:
        folder = dropped_as.parts[0] if len(dropped_as.parts) > 1 else None
        ticker = folder and symbols.normalize(folder)
        given = _parameters(self._folder) | (_parameters(self._folder / folder) if folder else {})
        request = UploadRequest.of(ticker, **self._check(given))
        if path.stat().st_size > (limit := self._runtime.settings.max_upload_bytes):
            detail = f"The file is over the limit of {limit} bytes (VOLCAST_MAX_UPLOAD_BYTES)."
            raise InputError("body_too_large", detail)
        if not os.access(path, os.R_OK):
            raise InputError("unreadable_file", "The scheduler's user may not read the file.")
        check_room(self._runtime, key)
        submit_file(self._runtime, path, request, key)

    def _file_away(self, claim: Path, shelf: str, report: Mapping[str, Any]) -> None:
        (claim / "report.json").write_bytes(to_json(report, indent=1))
        claim.rename(self._folder / shelf / claim.name)
        if shelf == _FAILED:
            logger.warning("A watched file was set aside in %s/%s", shelf, claim.name)
        with self._runtime.database.write() as connection:
            totals.add(connection, "watched_file", "failed" if shelf == _FAILED else "succeeded")


def _files(folder: Path) -> Iterator[Path]:
    """Links are not followed, so nothing outside the folder is ever read."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        for name in names:
            path = Path(parent, name)
            ignored = name.startswith((".", "_")) or name.lower().endswith(_UNFINISHED_ENDINGS)
            if not ignored and path.is_file() and not path.is_symlink():
                yield path


def _version(path: Path) -> _Version:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _is_lease_refused(path: Path) -> bool:
    """Linux refuses a read lease on a file that is open for writing, if the owner or root asks."""
    if sys.platform == "linux":
        try:
            with path.open("rb") as file:
                # Were the lease broken before it is let go, the usual signal would end us.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _parameters(folder: Path) -> dict[str, str]:
    try:
        lines = (folder / _PARAMETERS).read_text("utf-8-sig", "replace").splitlines()
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise InputError("unreadable_file", f"{_PARAMETERS}: {error.strerror}.") from None
    pairs = (line.partition("=") for line in map(str.strip, lines) if line and line[0] != "#")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _went_well(job: Job) -> bool:
    return job.state == "succeeded" and not job.result.get("failures")


def _report(job: Job) -> dict[str, Any]:
    return {"job_id": job.id, "state": job.state, "result": job.result, "error": job.error}


def _remove_empty(claim: Path) -> None:
    for parent, _, _ in os.walk(claim, topdown=False):
        with suppress(OSError):
            Path(parent).rmdir()
