"""Warnings that travel beside a result."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A stable ``code`` for programs and a ``detail`` for people."""

    code: str
    detail: str


class VolcastWarning(UserWarning):
    """A notice, as the library's verbs raise it."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(code, detail)
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.detail} [{self.code}]"


def some(items: Sequence[str], shown: int = 5) -> str:
    """The first few, for a message."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more
