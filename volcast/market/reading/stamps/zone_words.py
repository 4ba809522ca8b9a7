"""Offsets from UTC for stamps that name their zone in words."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.clock import DAY, HOUR, MINUTE, SECOND
from volcast.market.reading.table import quoted

# IST, CST and the like are missing on purpose: each names several zones.
_HOURS_EAST = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"BST": 1, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"SAST": 2, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "BRT": -3},
}
_REGIONS = {
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "PT": "America/Los_Angeles",
    "MSK": "Europe/Moscow",
}
_STEP = 15 * MINUTE  # clocks change on a quarter hour


def is_ambiguous(word: str) -> bool:
    return "/" not in word and word.upper() not in _HOURS_EAST | _REGIONS


def word_offsets(word: str, wall: NDArray[np.int64], fallback: str | None) -> NDArray[np.int64]:
    """Nanoseconds east of UTC for local times followed by ``word``."""
    if word.upper() in _HOURS_EAST:
        return np.full(len(wall), _HOURS_EAST[word.upper()] * HOUR)
    name = fallback if is_ambiguous(word) else _REGIONS.get(word.upper(), word)
    if name is None:
        raise InputError(
            "ambiguous_timezone",
            f"The stamps end in {quoted(word)}, which does not name one zone. Pass timezone=, "
            "such as timezone=America/Chicago or timezone=Asia/Kolkata.",
        )
    zone = _zone(name)
    steps, step_of = np.unique(wall // _STEP, return_inverse=True)
    clocks = [datetime.fromtimestamp(0, UTC) + timedelta(minutes=15 * int(n)) for n in steps]
    before, after = (
        np.array([_offset(clock.replace(tzinfo=zone, fold=fold)) for clock in clocks])[step_of]
        for fold in (0, 1)
    )
    return np.where(_second_pass(wall, before > after), after, before)


def local_clock(utc: NDArray[np.int64], name: str) -> NDArray[np.int64]:
    """What the clocks of a zone showed at these instants."""
    zone = _zone(name)
    steps, step_of = np.unique(utc // _STEP, return_inverse=True)
    start = datetime.fromtimestamp(0, UTC)
    offsets = [_offset((start + timedelta(minutes=15 * int(n))).astimezone(zone)) for n in steps]
    return utc + np.array(offsets, dtype=np.int64)[step_of]


def _second_pass(wall: NDArray[np.int64], repeated: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows of a repeated autumn hour come after the clock was put back, by file order."""
    second = np.zeros(len(wall), dtype=bool)
    for day in np.unique(wall[repeated] // DAY):
        rows = np.flatnonzero(repeated & (wall // DAY == day))
        if wall[0] > wall[-1]:
            rows = rows[::-1]
        second[rows[1:]] = np.logical_or.accumulate(np.diff(wall[rows]) < 0)
    return second


def _offset(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds()) * SECOND


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            "unknown_timezone",
            f"Unknown timezone {quoted(name)}. Use an IANA name such as America/New_York.",
        ) from None
