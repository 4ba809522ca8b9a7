"""Closing auctions that print just after a calendar's close."""

import numpy as np

from volcast.market.clock import HOUR, MINUTE, Integers
from volcast.market.source import Kind

_WINDOW, _QUIET = 15 * MINUTE, 2 * HOUR
# These markets cross at the bell, and trade on after it.
_AFTER_HOURS_ZONES = ("America/New_York", "America/Chicago", "America/Toronto")


def find_auctions(
    begins: Integers, firsts: Integers, closes: Integers, kind: Kind, zone: str
) -> Integers:
    """The row of the auction after each close, or -1. ``firsts`` are the first rows past them.

    It is the last row that begins within a quarter of an hour, provided that the data then stop:
    rows that go on are extended hours.
    """
    window = MINUTE if zone in _AFTER_HOURS_ZONES else _WINDOW
    if kind == "quotes" or (kind == "bars" and zone in _AFTER_HOURS_ZONES):
        return np.full(len(closes), -1)
    firsts = np.maximum(firsts, begins.searchsorted(closes))
    stops = begins.searchsorted(closes + window, "right")
    quiet = begins.searchsorted(closes + _QUIET) == stops
    return np.where((firsts < stops) & quiet, stops - 1, -1)
