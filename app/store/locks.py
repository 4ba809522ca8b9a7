"""Locks on files. The system releases one when its process dies, however it dies."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def try_lock(path: Path) -> Iterator[bool]:
    """Whether the lock was free. If so, it is held until the block ends."""
    with path.open("a") as file:
        yield _take(file.fileno())


@contextmanager
def joined(path: Path) -> Iterator[bool]:
    """Be one of the file's holders. Says whether there was no other.

    The first holder keeps others out only for an instant, so they may join at any time.
    """
    with path.open("a+") as file:
        alone = _take(file.fileno())
        fcntl.flock(file, fcntl.LOCK_SH)
        yield alone


def _take(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
