"""Warnings that travel beside a result."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A stable ``code`` for programs and a ``detail`` for people."""

    code: str
    detail: str
