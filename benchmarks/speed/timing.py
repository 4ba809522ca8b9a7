"""Time and memory, and the row that each comparison reports."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

TRIES = 5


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


def race(*works: Callable[[], Any], tries: int = TRIES) -> list[tuple[float, Any]]:
    """Each work's least wall time, with its answer. They take turns, and have the same tries."""
    rounds = [[timed(work) for work in works] for _ in range(tries)]
    return [min(runs, key=lambda run: run[0]) for runs in zip(*rounds, strict=True)]


def peak_megabytes(pid: int | str = "self") -> float:
    """The highest resident size that the process has had. NaN where there is no /proc."""
    if not (status := Path(f"/proc/{pid}/status")).exists():
        return math.nan
    return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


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
