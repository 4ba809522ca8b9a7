"""Timing, and the row that each comparison reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""

    def cells(self) -> list[str]:
        return [self.work, self.ours, self.peer, self.ratio, self.target]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    answer = work()
    return time.perf_counter() - started, answer


def best_of(runs: int, work: Callable[[], T]) -> tuple[float, T]:
    """The least wall time, which leaves out compiling and the machine's other work."""
    return min((timed(work) for _ in range(runs)), key=lambda run: run[0])


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s"


def faster(work: str, ours: float, peer: str, theirs: float, least: float | None = None) -> Row:
    ratio = theirs / ours
    target = "" if least is None else verdict(f"at least {least:g}x", ratio >= least)
    shown = f"{ratio:.3g}x faster" if ratio >= 1 else f"{1 / ratio:.3g}x slower"
    return Row(work, duration(ours), f"{peer}: {duration(theirs)}", shown, target)


def within(work: str, ours: float, peer: str, theirs: float, most: float) -> Row:
    ratio = ours / theirs
    target = verdict(f"at most {most:g}x", ratio <= most)
    return Row(
        work, duration(ours), f"{peer}: {duration(theirs)}", f"{ratio:.3g}x its time", target
    )


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else '**missed**'}"
