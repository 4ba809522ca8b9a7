"""Reporting how far a long computation has come. A caller may stop it by raising from here."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Takes the share done, from 0 to 1."""


def unreported(share: float) -> None:
    """The progress of a computation that nobody watches."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Progress of one step that fills the part from ``start`` to ``end`` of the whole."""
    return lambda share: progress(start + (end - start) * share)


def step_of(progress: Progress, step: int, steps: int) -> Progress:
    """Progress of one of several equal steps, counted from 0."""
    return portion(progress, step / steps, (step + 1) / steps)
