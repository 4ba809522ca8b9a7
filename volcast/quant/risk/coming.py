"""The coming sessions one by one, from close to close, and what each event adds to them."""

from dataclasses import dataclass

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.models import History
from volcast.quant.models.reactions import effects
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


def events_ahead(history: History, sessions: int) -> Integers:
    """The events known at the last close that are inside the coming sessions.

    One that has today's date and no time may yet come tonight, so it is still listed.
    """
    events, today, last = history.events, history.dates[-1], history.upcoming_dates[sessions - 1]
    ahead = (events.sessions > today) | ((events.sessions == today) & ~events.timed & ~events.night)
    return (ahead & (events.sessions <= last) & (events.announced <= today)).nonzero()[0]


def additions(history: History, listed: Integers, coming: Coming, *, in_hours: bool) -> Additions:
    """At the last close, the forecast less the same without each of the ``listed`` events.

    ``in_hours`` says whether the model's trading hours know of events.
    """
    found, latest = effects(history), range(len(history) - 1, len(history))
    sessions = coming.hours.shape[1]
    hours = coming.hours / found.hours.each_event(latest, sessions)[listed, 0] ** in_hours
    nights = coming.nights / found.night.each_event(latest, sessions)[listed, 0]
    without = Coming(hours, coming.ordinary, nights, coming.ratio)
    return Additions(listed, coming.hours - hours, coming.totals() - without.totals())
