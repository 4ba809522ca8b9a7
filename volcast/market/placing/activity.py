"""When a file's market is busy, and how well that matches a calendar's hours."""

from dataclasses import dataclass, replace

import numpy as np

from volcast.market.calendars import Schedule
from volcast.market.clock import DAY, HOUR, MINUTE, SECOND, Floats, Integers, Zone
from volcast.market.placing.sorting import SortedRows

_BUCKET = 5 * MINUTE
_WEEK = 7 * DAY
_SATURDAY_NOON = 2 * DAY + 12 * HOUR
_WEEKS_SAMPLED = 12
# An auction prints within this time, and trades as much as several usual buckets.
_AUCTION, _AUCTION_BUCKETS = 15 * MINUTE, 4
_EDGE_WINDOW = 20 * MINUTE
# Rates of activity: at an edge against the session's mean, and outside an edge against inside.
_BUSY, _DROP = 0.25, 0.5


@dataclass(frozen=True)
class Match:
    """How activity lies against a schedule. The pairs are for the open and for the close."""

    outside: float
    """The share of the activity that is in no session."""
    busy: tuple[bool, bool]
    """There is activity just inside the edge."""
    sharp: tuple[bool, bool]
    """And far less just outside it."""
    idle: float = 1.0
    """The share of a typical session that passes before the first activity or after the last."""


@dataclass(frozen=True)
class Activity:
    """Ticks, the bars' volume or else their number, in five-minute buckets of some weeks."""

    instants: Integers
    weights: Floats
    bar_length: int

    @classmethod
    def of(cls, rows: SortedRows, bar_seconds: int) -> "Activity":
        first = rows.first - (rows.first - _SATURDAY_NOON) % _WEEK
        weeks = np.arange(first, rows.last + _WEEK + 1, _WEEK)
        weeks = weeks[:-1][np.diff(rows.rank(weeks)) > 0]
        weeks = weeks[np.unique(np.linspace(0, len(weeks) - 1, _WEEKS_SAMPLED).round().astype(int))]
        edges = weeks[:, None] + np.arange(0, _WEEK + 1, _BUCKET)
        counts = np.diff(rows.rank(edges.ravel()).reshape(edges.shape)).astype(np.float64)
        if "volume" in rows.names:
            counts = np.array([_volumes(rows, *week) for week in zip(weeks, counts, strict=True)])
        used = counts > 0
        return cls(edges[:, :-1][used], counts[used], bar_seconds * SECOND)

    @property
    def days(self) -> tuple[int, int]:
        """A range of days that holds all sessions near the activity."""
        return int(self.instants[0] // DAY - 2), int(self.instants[-1] // DAY + 4)

    @property
    def daily_hours(self) -> float:
        """How many hours of the clock's 24 see any activity."""
        slot = max(HOUR, self.bar_length)
        return len(np.unique(self.instants % DAY // slot)) * slot / HOUR

    @property
    def on_saturdays(self) -> bool:
        """Whether there is activity around noon on Saturday, when only crypto assets trade."""
        return bool(np.any((self.instants - _SATURDAY_NOON) % _WEEK < 2 * HOUR))

    def presence(self) -> "Activity":
        """Only whether there are rows, for markets whose open and close are quiet hours."""
        return replace(self, weights=np.ones_like(self.weights))

    def rezoned(self, taken: Zone, meant: Zone) -> "Activity":
        """The activity if the stamps that were taken for one zone's are another's."""
        instants = meant.to_utc(taken.to_wall(self.instants))
        return replace(self, instants=np.maximum.accumulate(instants))

    def match(self, schedule: Schedule) -> Match:
        opens = np.setdiff1d(schedule.opens, schedule.closes, assume_unique=True)
        closes = np.setdiff1d(schedule.closes, schedule.opens, assume_unique=True)
        so_far = np.concatenate(([0.0], np.cumsum(self.weights)))

        def total(starts: Integers, ends: Integers) -> Floats:
            return (
                so_far[self.instants.searchsorted(ends)]
                - so_far[self.instants.searchsorted(starts)]
            )

        # A long bar may start before the open, and the closing auction prints after the close.
        starts, ends = opens - max(0, self.bar_length - _BUCKET), closes + _BUCKET
        late_auction = total(ends, closes + _AUCTION) > _AUCTION_BUCKETS * np.median(self.weights)
        ends = np.where(late_auction, closes + _AUCTION, ends)
        ends[:-1] = np.minimum(ends[:-1], starts[1:])
        inside = total(starts, ends)
        if not inside.any():
            return Match(1.0, (False, False), (False, False))
        window = max(_EDGE_WINDOW, self.bar_length)
        usual = inside.sum() * window / np.sum(closes - opens, where=inside > 0, dtype=np.float64)
        inner = total(starts, opens + window + 1).sum(), total(closes - window, ends).sum()
        outer = total(starts - window, starts).sum(), total(ends, ends + window).sum()
        busy = bool(inner[0] >= _BUSY * usual), bool(inner[1] >= _BUSY * usual)
        first, second = (busy[n] and bool(outer[n] < _DROP * inner[n]) for n in (0, 1))
        idle = self._idle(opens[inside > 0], closes[inside > 0])
        return Match(max(0.0, 1 - inside.sum() / so_far[-1]), busy, (first, second), idle)

    def _idle(self, opens: Integers, closes: Integers) -> float:
        firsts = self.instants.take(self.instants.searchsorted(opens), mode="clip")
        lasts = self.instants[self.instants.searchsorted(closes, "right") - 1]
        waits = firsts - opens, closes - lasts - max(_BUCKET, self.bar_length)
        return float(sum(max(0.0, np.median(wait)) for wait in waits) / np.median(closes - opens))


def _volumes(rows: SortedRows, week: int, counts: Floats) -> Floats:
    """A week's bars spread over its buckets by volume, if they have any; else as they are."""
    bars = rows.between(week, week + _WEEK, ["time", "volume"])
    real = (bars["volume"] > 0) & (bars["volume"] < 1e30)
    if real.mean() < 0.5:
        return counts
    volumes = np.bincount((bars["time"][real] - week) // _BUCKET, bars["volume"][real], len(counts))
    return volumes / volumes.sum() * counts.sum()
