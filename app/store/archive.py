"""Immutable files, in a folder or an object store. Keys never hold a user's text."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import pyarrow as pa
from pyarrow import fs

from app.errors import InputError


def new_key(folder: str, suffix: str = "") -> str:
    name = uuid4().hex
    return f"{folder}/{name[:2]}/{name}{suffix}"


class Archive:
    """The store of uploads as received and of Parquet files, with a local scratch folder."""

    def __init__(self, data_dir: Path, url: str | None = None) -> None:
        try:
            self._files, self._root = fs.FileSystem.from_uri(url or data_dir / "archive")
        except pa.ArrowInvalid:
            raise InputError(
                "invalid_setting",
                "VOLCAST_STORAGE_URL must be an absolute folder, or look like s3://BUCKET/PREFIX.",
            ) from None
        self._is_local = isinstance(self._files, fs.LocalFileSystem)
        self.scratch_root = data_dir / "scratch"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """An empty local folder that lasts as long as the block."""
        self.scratch_root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.scratch_root, ignore_cleanup_errors=True) as name:
            yield Path(name)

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
            _sync(path)

    def open(self, key: str) -> pa.NativeFile:
        return self._files.open_input_file(self._path(key))

    def fetch(self, key: str, scratch: Path) -> Path:
        """A local path from which to read the file; a remote one is copied into ``scratch``."""
        if self._is_local:
            return Path(self._path(key))
        copy = scratch / uuid4().hex
        fs.copy_files(self._path(key), str(copy), source_filesystem=self._files)
        return copy

    def discard(self, key: str) -> None:
        """Delete a file that nothing refers to. Failing to is harmless."""
        with suppress(OSError):
            self._files.delete_file(self._path(key))

    def probe(self) -> None:
        """Raises if a file cannot be written."""
        key = f"probes/{uuid4().hex}"
        with self.scratch() as folder:
            (folder / "probe").write_bytes(b"probe")
            self.put(folder / "probe", key)
        self.discard(key)

    def _path(self, key: str) -> str:
        return f"{self._root.rstrip('/')}/{key}"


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


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
