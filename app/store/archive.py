"""Immutable files, in a folder or an object store. Keys never hold a user's text."""

import errno
import os
import re
import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from uuid import uuid4

import pyarrow as pa
from pyarrow import fs

from app.store.locks import try_lock
from volcast.errors import InputError

KEY = re.compile(r"\w+/[0-9a-f]{2}/[0-9a-f]{32}[\w.]*")

ASIDE = "aside/"
"""Before the key of a file that is set aside."""

COMPRESSED = ".zst"
"""After the key of a received file that Volcast has compressed."""

_OWNERS = "owners"
# With less than this free, a disk counts as full.
_LEAST_ROOM = 1 << 20


def new_key(folder: str, suffix: str = "") -> str:
    name = uuid4().hex
    return f"{folder}/{name[:2]}/{name}{suffix}"


class Archive:
    """The store of uploads as received and of Parquet files, with a local scratch folder."""

    def __init__(self, data_dir: Path, url: str | None = None, timeout: float = 4) -> None:
        try:
            self._files, root = fs.FileSystem.from_uri(_located(url or str(data_dir / "archive")))
        except (ValueError, OSError):
            raise InputError(
                "invalid_setting",
                "VOLCAST_STORAGE_URL must be an absolute folder, or look like "
                "s3://BUCKET/PREFIX?region=REGION.",
            ) from None
        if isinstance(self._files, fs.S3FileSystem):
            self._files = _with_time_limits(self._files, timeout)
        self._root = root.rstrip("/")
        self._is_local = isinstance(self._files, fs.LocalFileSystem)
        self.scratch_root = data_dir / "scratch"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty local folder that lasts as long as the block."""
        self.scratch_root.mkdir(parents=True, exist_ok=True)
        folder = self.scratch_root / uuid4().hex
        # Locked before it exists, so a folder whose lock is free has no living owner.
        with try_lock(folder.with_suffix(".lock")):
            try:
                folder.mkdir(mode=0o700)
                yield folder
            finally:
                _remove_scratch(folder)

    def clear_dead_scratch(self) -> None:
        """Remove the scratch folders that killed processes left."""
        for folder in self.scratch_root.glob("*/"):
            with suppress(OSError), try_lock(folder.with_suffix(".lock")) as dead:
                if dead:
                    _remove_scratch(folder)

    def put(self, source: Path, key: str) -> None:
        """Move a local file in. It is durable when this returns."""
        if not self._is_local:
            fs.copy_files(str(source), self._path(key), destination_filesystem=self._files)
            return
        target = Path(self._path(key))
        new_folders = [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source, target)
        for path in (target, target.parent, *(folder.parent for folder in new_folders)):
            sync(path)

    def open(self, key: str) -> pa.NativeFile:
        """A file that was set aside is still found."""
        try:
            return self._files.open_input_file(self._path(key))
        except FileNotFoundError:
            return self._files.open_input_file(self._path(self._find(key)))

    def fetch(self, key: str, scratch: Path) -> Path:
        """A local path to the file as it was received, in ``scratch`` unless it lies here so."""
        if self._is_local and not key.endswith(COMPRESSED):
            return Path(self._path(self._find(key)))
        with self.open_received(key) as source, (copy := scratch / uuid4().hex).open("wb") as sink:
            shutil.copyfileobj(source, sink, 4 << 20)
        return copy

    def open_received(self, key: str) -> pa.NativeFile:
        file = self.open(key)
        return pa.CompressedInputStream(file, "zstd") if key.endswith(COMPRESSED) else file

    def copy(self, key: str, target: Path) -> None:
        with self.open(key) as source, target.open("wb") as sink:
            shutil.copyfileobj(source, sink, 16 << 20)

    def discard(self, key: str) -> None:
        """Delete a file that nothing refers to. Failing to is harmless."""
        with suppress(OSError):
            self._files.delete_file(self._path(key))

    def move(self, key: str, new_key: str) -> None:
        with suppress(FileNotFoundError):
            if self._is_local:
                Path(self._path(new_key)).parent.mkdir(parents=True, exist_ok=True)
                self._files.move(self._path(key), self._path(new_key))
                return
            # Through this machine, because S3 copies no more than 5 GB in one request.
            ends = {"source_filesystem": self._files, "destination_filesystem": self._files}
            fs.copy_files(self._path(key), self._path(new_key), **ends)
            self._files.delete_file(self._path(key))

    def stored_keys(self, under: str = "") -> Iterator[str]:
        """Only what `new_key` could have named, so that other files here are left alone."""
        top = self._path(under)
        for folder in self._listing(top.rstrip("/")):
            for shard in self._listing(folder):
                keys = (path.removeprefix(top) for path in self._listing(shard, False))
                yield from filter(KEY.fullmatch, keys)

    def signatures(self) -> set[str]:
        return {path.rsplit("/", 1)[1] for path in self._listing(self._path(_OWNERS), False)}

    def sign(self, signature: str) -> None:
        self._put_marker(f"{_OWNERS}/{signature}")

    def unsign(self, signature: str) -> None:
        with suppress(FileNotFoundError):
            self._files.delete_file(self._path(f"{_OWNERS}/{signature}"))

    def probe(self) -> None:
        """Raises unless there is room, and a file can be written and read."""
        self._put_marker(key := f"probes/{uuid4().hex}")
        try:
            with self.open(key) as file:
                file.read()
        finally:
            self.discard(key)
        with self.scratch() as folder, (folder / "room").open("wb") as file:
            file.truncate(_LEAST_ROOM)  # meets a limit on the size of files, and takes no room
            disks = (folder, self._root) if self._is_local else (folder,)
            if min(shutil.disk_usage(each).free for each in disks) < _LEAST_ROOM:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _find(self, key: str) -> str:
        is_aside = self._files.get_file_info(self._path(ASIDE + key)).is_file
        return ASIDE + key if is_aside else key

    def _put_marker(self, key: str) -> None:
        with self.scratch() as folder:
            (folder / "marker").write_text(key)
            self.put(folder / "marker", key)

    def _listing(self, path: str, folders: bool = True) -> list[str]:
        found = self._files.get_file_info(fs.FileSelector(path, allow_not_found=True))
        return [each.path for each in found if each.is_file != folders]

    def _path(self, key: str) -> str:
        return f"{self._root}/{key}"


class StagedFiles:
    """A job's new files: readable at once, but in the archive only after `commit`."""

    def __init__(self, archive: Archive, scratch: Path) -> None:
        self._archive = archive
        self._scratch = scratch
        self._staged: dict[str, Path] = {}

    def create(self, key: str) -> Path:
        self._staged[key] = self._scratch / uuid4().hex
        return self._staged[key]

    def open(self, key: str) -> pa.NativeFile:
        if key in self._staged:
            return pa.OSFile(str(self._staged[key]))
        return self._archive.open(key)

    def commit(self, only: Container[str] | None = None) -> None:
        while self._staged:
            key, path = self._staged.popitem()
            if only is None or key in only:
                self._archive.put(path, key)


def _located(url: str) -> str:
    """Keep the S3 client from asking any host but a given endpoint for a region or credentials."""
    if not url.startswith("s3://"):
        return url
    parts = urlsplit(url)
    options = parse_qs(parts.query)
    has_endpoint = "endpoint_override" in options or "AWS_ENDPOINT_URL" in os.environ
    if has_endpoint and (parts.password or "AWS_SECRET_ACCESS_KEY" in os.environ):
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    region = os.environ.get("AWS_REGION") or ("us-east-1" if has_endpoint else None)
    if "region" in options or not region:
        return url
    return f"{url}{'&' if parts.query else '?'}region={region}"


def _with_time_limits(files: fs.S3FileSystem, seconds: float) -> fs.S3FileSystem:
    """A URL cannot set these. They limit silence, so a long transfer that moves goes on."""
    _, (options,) = files.__reduce__()
    limits = {"connect_timeout": seconds, "request_timeout": max(seconds, 1)}
    retries = fs.AwsStandardS3RetryStrategy(max_attempts=2)
    return fs.S3FileSystem(**options | limits, retry_strategy=retries)


def _remove_scratch(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    with suppress(OSError):
        folder.with_suffix(".lock").unlink()


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
