"""Immutable files, in a folder or an object store. Keys never hold a user's text."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import parse_qs, urlsplit
from uuid import uuid4

import pyarrow as pa
from pyarrow import fs

from app.store.locks import try_lock
from volcast.errors import InputError, UnavailableError

KEY = re.compile(r"\w+/[0-9a-f]{2}/[0-9a-f]{32}[\w.]*")

_OWNERS = "owners"


def new_key(folder: str, suffix: str = "") -> str:
    name = uuid4().hex
    return f"{folder}/{name[:2]}/{name}{suffix}"


class Archive:
    """The store of uploads as received and of Parquet files, with a local scratch folder."""

    def __init__(self, data_dir: Path, url: str | None = None) -> None:
        try:
            self._files, root = fs.FileSystem.from_uri(_located(url or str(data_dir / "archive")))
        except (ValueError, OSError):
            raise InputError(
                "invalid_setting",
                "VOLCAST_STORAGE_URL must be an absolute folder, or look like "
                "s3://BUCKET/PREFIX?region=REGION.",
            ) from None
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
            with self._reaching():
                fs.copy_files(str(source), self._path(key), destination_filesystem=self._files)
            return
        target = Path(self._path(key))
        new_folders = [folder for folder in target.parents if not folder.exists()]
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source, target)
        for path in (target, target.parent, *(folder.parent for folder in new_folders)):
            sync(path)

    def open(self, key: str) -> pa.NativeFile:
        with self._reaching():
            return self._files.open_input_file(self._path(key))

    def fetch(self, key: str, scratch: Path) -> Path:
        """A local path from which to read the file; a remote one is copied into ``scratch``."""
        if self._is_local:
            return Path(self._path(key))
        self.copy(key, copy := scratch / uuid4().hex)
        return copy

    def copy(self, key: str, target: Path) -> None:
        with self.open(key) as source, target.open("wb") as sink, self._reaching():
            shutil.copyfileobj(source, sink, 16 << 20)

    def discard(self, key: str) -> None:
        """Delete a file that nothing refers to. Failing to is harmless."""
        with suppress(OSError):
            self._files.delete_file(self._path(key))

    def stored_keys(self) -> Iterator[str]:
        """Only what `new_key` could have named, so that other files here are left alone."""
        for folder in self._listing(self._root):
            for shard in self._listing(folder):
                keys = (path.removeprefix(f"{self._root}/") for path in self._listing(shard, False))
                yield from filter(KEY.fullmatch, keys)

    def sign(self, owner: str) -> set[str]:
        """Record that the database ``owner`` uses this archive, and give all that have."""
        owners = {path.rsplit("/", 1)[1] for path in self._listing(self._path(_OWNERS), False)}
        if owner not in owners:
            self._put_marker(f"{_OWNERS}/{owner}")
        return owners | {owner}

    def probe(self) -> None:
        """Raises if a file cannot be written."""
        self._put_marker(key := f"probes/{uuid4().hex}")
        self.discard(key)

    def _put_marker(self, key: str) -> None:
        with self.scratch() as folder:
            (folder / "marker").write_text(key)
            self.put(folder / "marker", key)

    def _listing(self, path: str, folders: bool = True) -> list[str]:
        with self._reaching():
            found = self._files.get_file_info(fs.FileSelector(path, allow_not_found=True))
        return [each.path for each in found if each.is_file != folders]

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """An object store's errors have no number, unless the object is missing."""
        try:
            yield
        except OSError as error:
            if error.errno or isinstance(error, FileNotFoundError):
                raise
            raise UnavailableError(
                "storage_unavailable", "The archive's storage is down or refuses. Try again."
            ) from error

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

    def commit(self) -> None:
        while self._staged:
            key, path = self._staged.popitem()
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
