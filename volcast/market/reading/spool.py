"""Many sequences of blocks in one scratch file, so that their number costs no file handles."""

import os
import tempfile
from collections.abc import Hashable, Iterator
from functools import cached_property
from pathlib import Path


def scratch_file(scratch: Path) -> Path:
    """A new empty file. Names from an upload never become paths."""
    scratch.mkdir(parents=True, exist_ok=True)
    handle, name = tempfile.mkstemp(dir=scratch)
    os.close(handle)
    return Path(name)


class Spool:
    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._spans: dict[Hashable, list[tuple[int, int]]] = {}

    @cached_property
    def _path(self) -> Path:
        return scratch_file(self._scratch)

    def append(self, key: Hashable, block: bytes) -> None:
        with self._path.open("ab") as file:
            self._spans.setdefault(key, []).append((file.tell(), len(block)))
            file.write(block)

    def count(self, key: Hashable) -> int:
        return len(self._spans.get(key, ()))

    def blocks(self, key: Hashable) -> Iterator[bytes]:
        for start, length in self._spans.get(key, ()):
            with self._path.open("rb") as file:
                file.seek(start)
                block = file.read(length)
            yield block
