"""A session's returns, and the grouping of sessions into blocks that are measured together."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from math import isfinite
from typing import NamedTuple

import numpy as np

from volcast.errors import InputError
from volcast.quant.arrays import Floats, Integers

_BLOCK_VALUES = 1 << 17
"""Blocks of this size bound the memory in use and stay in the processor's cache."""


class Layout(NamedTuple):
    """Where a session's returns lie in the day. Equal layouts compare slot by slot."""

    interval_seconds: int
    grid_size: int
    slots: bytes


@dataclass(frozen=True, eq=False)
class SessionReturns:
    """One session's log returns, in decimals and without the overnight move."""

    returns: Floats
    """On the calendar grid."""
    slots: Integers
    """Each return's position on the session's grid, from 0 at the open."""
    interval_seconds: int
    usable: bool = True
    """If false the session is measured, but enters no later session's window."""
    subgrids: tuple[Floats, ...] = ()
    """The returns on each business-time grid; needed with ``sampling="business"``."""
    grid_size: int | None = None
    """The number of slots up to the scheduled close, which tells a half day from data that stop
    early. ``None`` takes the last return for the close."""
    layout: Layout = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if len(self.slots) != len(self.returns):
            raise ValueError("Each return needs one slot.")
        for each in (self.returns, *self.subgrids):
            if not isfinite(each.dot(each)):
                raise InputError(
                    "non_finite_return",
                    "A return is not a finite number. Every price must be finite and above zero.",
                )
        slots = np.asarray(self.slots, np.int64).tobytes()
        object.__setattr__(self, "layout", _layout(self.interval_seconds, self.grid_size, slots))

    @cached_property
    def moved(self) -> bool:
        return bool(self.returns.any())


@lru_cache(maxsize=16)
def _layout(interval_seconds: int, grid_size: int | None, slots: bytes) -> Layout:
    """Nearly all sessions have the same, and so share one."""
    observed = int(np.frombuffer(slots, np.int64)[-1]) + 1 if slots else 0
    return Layout(interval_seconds, grid_size or observed, slots)


def blocks(shapes: Iterable[tuple[int, Hashable]]) -> Iterator[list[int]]:
    """The positions of equal ``shapes``, a block at a time. A shape starts with its length."""
    groups = defaultdict(list)
    for position, shape in enumerate(shapes):
        groups[shape].append(position)
    for (length, _), positions in groups.items():
        size = max(1, _BLOCK_VALUES // max(length, 1))
        for start in range(0, len(positions), size):
            yield positions[start : start + size]
