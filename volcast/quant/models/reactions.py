"""How much more, or less, a ticker moves in the sessions that have a `Mark`.

A session's surprise is its variance over the median RV of the 11 sessions around it. Each month,
a mark's multiplier is set to the mean of its surprises over the last `REACTION_WINDOW` sessions,
relative to those without events, and shrunk to a pooled value or to 1. In trading hours it
multiplies RV. For the night, 1 + x means that the night adds x times a whole ordinary session.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import TypeVar

import numpy as np

from volcast.quant.arrays import Flags, Floats, Integers
from volcast.quant.models.auto_pooled import REACTIONS
from volcast.quant.models.history import History, once_per_history
from volcast.quant.models.marks import Agenda, Mark, Part
from volcast.quant.models.specification import REACTION_WINDOW
from volcast.quant.models.windows import positive_median, shifted

T = TypeVar("T")

BELIEFS = {
    "weekday": (30, 0.5),
    "weekend": (10, 0.8),
    "year_end": (20, 0.9),
    "after_holiday": (30, 0.9),
    "half_day": (10, 0.8),
    "us_holiday": (10, 0.7),
    "weeknight": (30, 0.5),
    "weekend_night": (30, 0.8),
    "holiday_night": (10, 0.6),
    "earnings hours": (10, 0.95),
    "earnings night": (2.5, 0.95),
    "earnings eve": (20, 0.7),
    "earnings day_after": (20, 0.7),
    "earnings night_after": (10, 0.3),
    "fomc hours": (6, 0.6),
    "fomc night": (10, 0.5),
    "fomc day_after": (20, 0.6),
    "fomc night_after": (15, 0.3),
    "cpi hours": (8, 0.2),
    "cpi night": (15, 0.2),
    "payrolls hours": (6, 0.6),
    "payrolls night": (15, 0.3),
    "other hours": (1.5, 0.5),
    "other night": (1, 0.5),
    "other eve": (10, 0.1),
    "other day_after": (10, 0.2),
    "other night_after": (3, 0.1),
}
"""The marks that are learnt. For each, 1 / the relative variance of its multiplier among the
tickers that react, and the share of tickers that do."""

# The least multiplier expected of a ticker that reacts to an event at all, and that for a kind of
# which nothing is known.
_LEAST_REACTION, _UNKNOWN_REACTION = 1.2, 1.7
_AROUND = 5
_STALE_BELOW = 0.01
# The mean of RV over its median, which stands for the trading hours beside a night.
_USUAL_HOURS = 1.15
# Not 0, so that something is ordinary even if every session has an event.
_EVENT_SESSION_WEIGHT = 0.02
# A night is a single draw, and trading hours are many.
_WILDNESS = {"hours": 0.5, "night": 2.5}
# As day numbers.
_NEVER, _ALWAYS = 2**31, -(2**31)


def in_blocks(build: Callable[[T, range, int], Floats]) -> Callable[[T, range, int], Floats]:
    """For a method whose array ends in (origins, sessions): it is built only if none so far covers
    it. Callers must not change it."""

    @wraps(build)
    def covering(owner: T, origins: range, sessions: int) -> Floats:
        blocks: list[tuple[range, Floats]] = vars(owner).setdefault(f"_kept_{build.__name__}", [])
        for kept, block in blocks:
            if origins.start in kept and origins[-1] in kept and sessions <= block.shape[-1]:
                return block[..., origins.start - kept.start : origins.stop - kept.start, :sessions]
        blocks.append((origins, block := build(owner, origins, sessions)))
        return block

    return covering


class _Listing:
    """Some marks, with an entry for each of the agenda's days that has one, in order of days."""

    def __init__(self, agenda: Agenda, marks: Sequence[Mark]) -> None:
        none = np.empty(0, dtype=np.int64)
        places = np.concatenate([none, *(mark.places for mark in marks)])
        order = places.argsort(kind="stable")
        self.places = places[order]
        self.marks = np.arange(len(marks)).repeat([len(mark.places) for mark in marks])[order]
        events = [mark.events for mark in marks if mark.events is not None]
        self.events = np.concatenate(events)[order] if events else none
        announced = agenda.history.events.announced.view(np.int64)
        self.known = announced[self.events] if events else np.full(len(order), _ALWAYS)
        """The day from which each entry is known."""
        self.bounds = np.bincount(places + 1, minlength=len(agenda.days) + 1).cumsum()
        self._shape = len(marks), len(agenda.days)

    def held(self, places: Integers, today: Integers) -> Flags:
        """Whether each of the ``places`` had each mark on its day, as (marks, places)."""
        known = np.full(self._shape, _NEVER)
        known[self.marks, self.places] = self.known
        return known.take(places, axis=1) <= today


class Reactions:
    """The multipliers of one part of the session. Row t uses only what was known at close t."""

    def __init__(self, agenda: Agenda, part: Part, pooled: Mapping[str, float]) -> None:
        from volcast.quant.models.reaction_kernel import learn  # numba loads only when needed

        self._agenda, history = agenda, agenda.history
        rhythm, oddities = agenda.rhythm(part), agenda.oddities(part)
        dated, events = [*rhythm, *oddities], agenda.event_marks(part, BELIEFS)
        self.marks = [*dated, *events]
        self._dated, self._events = _Listing(agenda, dated), _Listing(agenda, events)
        self._today = today = history.dates.view(np.int64)
        by_date = self._dated.held(agenda.expected, today)
        by_events = self._events.held(agenda.rows, today)
        cells = np.flatnonzero(np.concatenate([by_date, by_events]))
        own = by_events[[mark.name.endswith(part) for mark in events]].any(axis=0)
        stops = np.maximum(agenda.month_starts + 1 - _AROUND, 0)
        self.learnt = learn(
            _surprises(history, part),
            np.where(own, _EVENT_SESSION_WEIGHT, 1.0),
            np.column_stack([np.maximum(stops - REACTION_WINDOW, 0), stops]),
            cells % len(history),
            cells.searchsorted(np.arange(len(self.marks) + 1) * len(history)),
            np.array([_prior(mark, pooled) for mark in self.marks], dtype=np.float64),
            len(dated),
            _WILDNESS[part],
        )
        """By month and mark: the multiplier, and the count and sum of the surprises behind it."""
        # By session and mark.
        self._of_dates = self.learnt[:, : len(dated), 0].take(agenda.months, axis=0)
        self._of_dates[~agenda.fits, len(rhythm) :] = 1.0
        self._of_events = self.learnt[:, len(dated) :, 0].take(agenda.months, axis=0)
        self.past_dates: Floats = np.where(by_date, self._of_dates.T, 1.0).prod(axis=0)
        """Each session's multiplier at its own close, from its date."""
        self.past_events: Floats = np.where(by_events, self._of_events.T, 1.0).prod(axis=0)
        """And that from its events."""

    @in_blocks
    def by_date(self, origins: range, sessions: int) -> Floats:
        """The multipliers (origins, sessions) that the coming sessions have from their dates."""
        return self._ahead(self._dated, self._dated.known, self._of_dates, origins, sessions)

    @in_blocks
    def by_events(self, origins: range, sessions: int) -> Floats:
        """And those from the events known at each origin."""
        return self._ahead(self._events, self._events.known, self._of_events, origins, sessions)

    def by_some_events(self, origins: range, sessions: int, counted: Flags) -> Floats:
        """The same for the ``counted`` among them."""
        known = np.where(counted[self._events.events], self._events.known, _NEVER)
        return self._ahead(self._events, known, self._of_events, origins, sessions)

    @in_blocks
    def each_event(self, origins: range, sessions: int) -> Floats:
        """The same for each of the history's events alone, as (events, origins, sessions)."""
        listing, places = self._events, self._agenda.coming(origins, sessions)
        rows = slice(origins.start, origins.stop)
        near = slice(listing.bounds[places[0, 0]], listing.bounds[places[-1, -1] + 1])
        known = listing.known[near, None] <= self._today[rows]
        multipliers = np.where(known, self._of_events[rows, listing.marks[near]].T, 1.0)
        entry, origin, ahead = np.nonzero(listing.places[near, None, None] == places)
        product = np.ones((len(self._agenda.history.events), *places.shape))
        where = listing.events[near][entry], origin, ahead
        np.multiply.at(product, where, multipliers[entry, origin])
        return product

    def _ahead(
        self, listing: _Listing, known: Integers, multipliers: Floats, origins: range, sessions: int
    ) -> Floats:
        from volcast.quant.models.reaction_kernel import multiply_ahead

        places, rows = self._agenda.coming(origins, sessions), slice(origins.start, origins.stop)
        today = self._today[rows].copy()  # the dates may be read-only, another type to numba
        return multiply_ahead(
            places, today, multipliers[rows], listing.bounds, listing.marks, known
        )


@dataclass(frozen=True)
class Effects:
    hours: Reactions
    night: Reactions

    @classmethod
    def learn(cls, history: History, pooled: Mapping[str, float] = REACTIONS) -> "Effects":
        # A copy: the history keeps the result, and a cycle would hold megabytes until a collection.
        agenda = Agenda(replace(history))
        return cls(Reactions(agenda, "hours", pooled), Reactions(agenda, "night", pooled))


@once_per_history
def effects(history: History) -> Effects:
    return Effects.learn(history)


def _prior(mark: Mark, pooled: Mapping[str, float]) -> tuple[float, float, float]:
    """The mean multiplier of the tickers that react, and the mark's `BELIEFS`."""
    strength, chance = BELIEFS[mark.name]
    mean = 1 + (pooled.get(mark.name, 1.0) - 1) / chance
    if mark.events is not None:
        mean = max(mean, _LEAST_REACTION) if mark.name in pooled else _UNKNOWN_REACTION
    return mean, strength, chance


@once_per_history
def _beside_neighbours(history: History) -> tuple[Floats, Floats]:
    """Each session's RV unless it is stale, and the median of the sessions around it."""
    rv = history.optional("rv")
    around = shifted(positive_median(rv, 2 * _AROUND + 1), -_AROUND)
    return np.where(rv > _STALE_BELOW * around, rv, np.nan), around


def _surprises(history: History, part: Part) -> Floats:
    """Row t reads ahead, and is known `_AROUND` sessions later."""
    rv, around = _beside_neighbours(history)
    if part == "hours":
        return rv / around
    gaps = history.optional("overnight_return") ** 2
    gaps = np.where(np.isnan(gaps), np.maximum(history.optional("return") ** 2 - rv, 0), gaps)
    return np.where(history.optional("return_sessions") > 1, np.nan, _USUAL_HOURS + gaps / around)
