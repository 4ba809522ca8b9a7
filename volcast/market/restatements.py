"""Joining daily files whose prices a vendor adjusted at different times."""

from collections.abc import Sequence
from math import log

import numpy as np

from volcast.market.piece import Columns

# Prices are rounded, so one factor shows as several that differ by up to this share of it.
_AGREEMENT = 0.2
# A factor this large, in logs, shows as a gap at the seam if it is a restatement.
_VISIBLE = 0.03


def restatement(
    pairs: Sequence[tuple[Columns, Columns]], before: Columns, after: Columns
) -> float | None:
    """The factor from the scale of the file before a seam to that of the file after, if it shows.

    ``pairs`` are the two files' rows for dates that they share, nearest the seam first. ``before``
    and ``after`` are the rows on either side of it. A correction is no restatement: it changes
    prices unevenly, or it closes a gap that the factor would open again.
    """
    if "close" not in before or "close" not in after:
        return None
    earlier, later = pairs[0]
    factor = float(later["close"][0] / earlier["close"][0])
    if not factor > 0:
        return None
    if earlier.get("unadjusted", np.nan) == later.get("unadjusted", np.nan):
        return factor
    shared = earlier.keys() & later.keys() & {"open", "close"}
    changes = np.log([b[name][0] / a[name][0] for a, b in pairs for name in shared])
    changes, size = changes[np.isfinite(changes)], log(factor)
    even = len(changes) > 1 and np.ptp(changes) < _AGREEMENT * min(abs(size), _VISIBLE)
    seam = np.log(after["close"][0] / before["close"][0])
    reopens = abs(size) > _VISIBLE and abs(seam - size) > 2 * abs(seam)
    return factor if even and not reopens else None
