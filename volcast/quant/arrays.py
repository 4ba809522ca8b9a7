"""The array types of the numerical code, and rows that are dated."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]


def among(dates: Dates, ordered: Dates) -> Flags:
    """``np.isin``, without its sorting."""
    if not len(ordered):
        return np.zeros(len(dates), dtype=np.bool_)
    found: Flags = ordered.take(ordered.searchsorted(dates), mode="clip") == dates
    return found


class Timeline:
    """What has a row for each of its ``dates``, oldest first."""

    dates: Dates

    def __len__(self) -> int:
        return len(self.dates)

    def between(self, start: date | None, end: date | None) -> range:
        """The positions of the sessions from ``start`` to ``end``, both included."""
        first = int(np.searchsorted(self.dates, np.datetime64(start or date.min)))
        stop = int(np.searchsorted(self.dates, np.datetime64(end or date.max), "right"))
        return range(first, max(first, stop))
