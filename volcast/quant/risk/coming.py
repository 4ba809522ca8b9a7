"""The coming sessions one by one, from close to close, and what each event adds to them."""

from dataclasses import dataclass, replace

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.models import History
from volcast.quant.models.reactions import Effects
from volcast.quant.risk.total import total_variance


@dataclass(frozen=True)
class Coming:
    """Arrays of (origins, sessions)."""

    hours: Floats
    """The variance of trading hours."""
    ordinary: Floats
    """The same if nothing were scheduled."""
    nights: Floats
    """The night's multiplier: 1 + x adds x times a whole ordinary session."""
    ratio: Floats
    """Of an ordinary session's total variance to that of its trading hours."""

    def totals(self) -> Floats:
        """hours + ordinary (ratio x nights - 1), and never less than the hours."""
        night = total_variance(self.ordinary, self.ratio) * self.nights - self.ordinary
        return self.hours + np.maximum(night, 0.0)


@dataclass(frozen=True)
class Additions:
    """What each event adds to each coming session, as (events, sessions)."""

    events: Integers
    """Their positions among the history's."""
    hours: Floats
    totals: Floats


def additions(history: History, found: Effects, coming: Coming, *, in_hours: bool) -> Additions:
    """At the last close, the forecast less the same without the event.

    ``in_hours`` says whether the model's trading hours know of events. An event that has today's
    date and no time may yet come tonight, so it is still listed.
    """
    events, origin, sessions = history.events, len(history) - 1, coming.hours.shape[1]
    today, last = history.dates[origin], history.upcoming_dates[sessions - 1]
    ahead = (events.sessions > today) | ((events.sessions == today) & ~events.timed & ~events.night)
    listed = np.flatnonzero(ahead & (events.sessions <= last) & (events.announced <= today))
    without = replace(
        coming,
        hours=coming.hours / found.hours.each_event(origin, sessions, listed) ** in_hours,
        nights=coming.nights / found.night.each_event(origin, sessions, listed),
    )
    return Additions(listed, coming.hours - without.hours, coming.totals() - without.totals())
