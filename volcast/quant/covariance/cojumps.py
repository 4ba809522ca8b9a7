"""Co-jumps by co-exceedance: assets whose own tests locate a jump in the same interval.

The rule is that of Gilder, Shackleton and Taylor (2014).
"""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Jump:
    """Somewhere after ``start`` and up to ``end``."""

    asset: int
    start: int
    end: int


def find_cojumps(jumps: Sequence[Jump]) -> dict[int, list[int]]:
    """The assets that jumped together, by the end of the shortest interval that holds them."""
    found: dict[int, list[int]] = {}
    counted: set[Jump] = set()
    for end in sorted({jump.end for jump in jumps}):
        together = {jump for jump in jumps if jump.start < end <= jump.end}
        if len(together) > 1 and not together <= counted:
            found[end] = sorted(jump.asset for jump in together)
            counted |= together
    return found
