"""Which cleaning steps run, and the rows that they work on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from volcast.market.cleaning.overlap import Layer
from volcast.market.clock import Flags
from volcast.market.piece import Columns, join, sort_by_time, take

NO_VENUE = -1
# What stands in a column that only some of a session's uploads have.
_FILLERS = {"venue": NO_VENUE, "condition": 0, "corrected": 0, "out_of_range": 0, "length": 0}


@dataclass(frozen=True)
class CleaningSteps:
    """The optional steps. A price that is missing or not positive always goes."""

    sizes: bool = True
    corrections: bool = True
    conditions: bool = True
    main_venue: bool = True
    merge_stamps: bool = True
    wide_spreads: bool = True
    bad_prints: bool = True
    scale_errors: bool = True


class Rows:
    """Rows in time order, of which some have been dropped.

    The column ``newest`` marks the rows of the last upload, the only ones whose removal is
    counted in ``dropped``. Dropping only marks a row, as copying columns is the costly part.
    """

    def __init__(self, columns: Columns, dropped: Counter[str]) -> None:
        self.columns = columns
        self.dropped = dropped
        self.live: Flags = np.ones(len(columns["time"]), np.bool_)

    @classmethod
    def of(cls, layers: Sequence[Layer], dropped: Counter[str]) -> "Rows":
        tables = [
            layer.columns | {"newest": np.full(len(layer.columns["time"]), layer.newest)}
            for layer in layers
        ]
        return cls(interleave(tables), dropped)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def drop(self, reason: str, rows: Flags) -> None:
        going = rows & self.live
        if np.count_nonzero(going):
            self.live ^= going
            if count := np.count_nonzero(going & self["newest"]):
                self.dropped[reason] += int(count)

    def drop_unpriced(self, *names: str) -> None:
        for name in names:
            priced = (self[name] > 0) & (self[name] < np.inf)
            if np.count_nonzero(priced) < len(priced):
                self.drop("missing_price", ~np.isfinite(self[name]))
                self.drop("non_positive_price", ~priced)

    def remaining(self, *names: str) -> Columns:
        """Some columns of the rows that are left, with ``time`` and ``newest``."""
        columns = {name: self[name] for name in ("time", "newest", *names) if name in self}
        if np.count_nonzero(self.live) == len(self.live):
            return columns
        return take(columns, np.flatnonzero(self.live))


def interleave(tables: Sequence[Columns]) -> Columns:
    """Tables that are each in time order as one; rows with equal times keep the tables' order."""
    if len(tables) == 1:
        return tables[0]
    types = {name: values.dtype for table in tables for name, values in table.items()}

    def column(table: Columns, name: str) -> NDArray[Any]:
        if name in table:
            return table[name]
        return np.full(len(table["time"]), _FILLERS.get(name, np.nan), types[name])

    return sort_by_time(join([{name: column(table, name) for name in types} for table in tables]))
