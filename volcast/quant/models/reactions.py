"""How much more, or less, a ticker moves in the sessions that have a `Mark`.

A session's surprise is its variance over the median RV of the 11 sessions around it. Each month,
a mark's multiplier is set to the mean of its surprises over the last `REACTION_WINDOW` sessions,
relative to those without events, and shrunk to a pooled value or to 1. In trading hours it
multiplies RV. For the night, 1 + x means that the night adds x times a whole ordinary session.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from volcast.quant.arrays import Dates, Flags, Floats, Integers
from volcast.quant.models.auto_pooled import REACTIONS
from volcast.quant.models.design import Designs
from volcast.quant.models.history import History
from volcast.quant.models.marks import Agenda, Mark, Part
from volcast.quant.models.specification import REACTION_WINDOW
from volcast.quant.models.windows import positive_median, shifted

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
_NEVER, _ALWAYS = np.datetime64("9999-12-31"), np.datetime64("0001-01-01")


class Blocks:
    """Arrays that end in (origins, sessions), each built only if none so far covers it."""

    def __init__(self, build: Callable[[range, int], Floats]) -> None:
        self._build = build
        self._kept: list[tuple[range, Floats]] = []

    def __call__(self, origins: range, sessions: int) -> Floats:
        """Callers must not change it."""
        for kept, block in self._kept:
            if origins.start in kept and origins[-1] in kept and sessions <= block.shape[-1]:
                return block[..., origins.start - kept.start : origins.stop - kept.start, :sessions]
        self._kept.append((origins, block := self._build(origins, sessions)))
        return block


class Reactions:
    """The multipliers of one part of the session. Row t uses only what was known at close t."""

    def __init__(self, agenda: Agenda, part: Part, pooled: Mapping[str, float]) -> None:
        from volcast.quant.models.reaction_kernel import learn  # numba loads only when needed

        self._agenda, history = agenda, agenda.history
        rhythm, oddities = agenda.rhythm(part), agenda.oddities(part)
        events = [mark for mark in agenda.event_marks(part) if mark.name in BELIEFS]
        self.marks = [*rhythm, *oddities, *events]
        self._oddities = range(len(rhythm), len(rhythm) + len(oddities))
        self._dated, self._events = (
            range(self._oddities.stop),
            range(self._oddities.stop, len(self.marks)),
        )
        self._known = [self._known_from(mark) for mark in self.marks]
        self._rows = [
            np.flatnonzero(
                known[agenda.expected if mark.events is None else agenda.rows] <= history.dates
            )
            for mark, known in zip(self.marks, self._known, strict=True)
        ]
        plain = np.ones(len(history))
        for number in self._events:
            if self.marks[number].name.endswith(part):
                plain[self._rows[number]] = _EVENT_SESSION_WEIGHT
        months = history.dates.astype("datetime64[M]")
        opens_month = np.r_[True, months[1:] != months[:-1]]
        stops = np.maximum(np.flatnonzero(opens_month) + 1 - _AROUND, 0)
        self._month = opens_month.cumsum() - 1
        self.learnt = learn(
            _surprises(history, part),
            plain,
            np.column_stack([np.maximum(stops - REACTION_WINDOW, 0), stops]),
            np.concatenate(self._rows),
            np.cumsum([0, *map(len, self._rows)]),
            np.array([_prior(mark, pooled) for mark in self.marks], dtype=np.float64),
            self._events.start,
            _WILDNESS[part],
        )
        """By month and mark: the multiplier, and the count and sum of the surprises behind it."""
        self.by_date = Blocks(self._by_date)
        self.by_events = Blocks(self.by_some_events)

    def past(self, *, events: bool) -> Floats:
        """Each session's multiplier at its own close, from its events or else from its date."""
        product = np.ones(len(self._month))
        for number in self._events if events else self._dated:
            product[self._rows[number]] *= self._multipliers(number, self._rows[number])
        return product

    def _by_date(self, origins: range, sessions: int) -> Floats:
        """The multipliers (origins, sessions) that the coming sessions have from their dates."""
        product = np.ones((len(origins), sessions))
        for _, where, multipliers in self._ahead(self._dated, origins, sessions):
            product[where] *= multipliers
        return product

    def by_some_events(self, origins: range, sessions: int, counted: Flags | None = None) -> Floats:
        """And those from the events known at each origin, or from the ``counted`` among them."""
        product = np.ones((len(origins), sessions))
        for events, where, multipliers in self._ahead(self._events, origins, sessions):
            product[where] *= multipliers if counted is None else multipliers ** counted[events]
        return product

    def each_event(self, origin: int, sessions: int, events: Integers) -> Floats:
        """The multipliers (events, sessions) of each of these events, which are in order."""
        product = np.ones((len(events), sessions))
        at = range(origin, origin + 1)
        for found, (_, ahead), multipliers in self._ahead(self._events, at, sessions):
            asked = np.isin(found, events)
            product[np.searchsorted(events, found[asked]), ahead[asked]] *= multipliers[asked]
        return product

    def _ahead(
        self, numbers: range, origins: range, sessions: int
    ) -> Iterator[tuple[Integers, tuple[Integers, Integers], Floats]]:
        """For each mark: its events, their origins and coming sessions, and its multipliers."""
        places = self._agenda.coming(origins, sessions)
        today = self._agenda.history.dates[origins.start : origins.stop, None].view(np.int64)
        for number in numbers:
            mark, known = self.marks[number], self._known[number].view(np.int64)
            origin, ahead = np.divmod(np.flatnonzero(known[places] <= today), sessions)
            if len(origin):
                events = origin[:0]
                if mark.events is not None:
                    events = mark.events[np.searchsorted(mark.places, places[origin, ahead])]
                yield events, (origin, ahead), self._multipliers(number, origins.start + origin)

    def _multipliers(self, number: int, rows: Integers) -> Floats:
        found = self.learnt[:, number, 0][self._month[rows]]
        return np.where(self._agenda.fits[rows], found, 1.0) if number in self._oddities else found

    def _known_from(self, mark: Mark) -> Dates:
        """For each of the agenda's days, the date from which it is known to have the mark."""
        known = np.full(len(self._agenda.days), _NEVER)
        announced = self._agenda.history.events.announced
        known[mark.places] = _ALWAYS if mark.events is None else announced[mark.events]
        return known


@dataclass(frozen=True)
class Effects:
    hours: Reactions
    night: Reactions

    @classmethod
    def learn(cls, history: History, pooled: Mapping[str, float] = REACTIONS) -> "Effects":
        agenda = Agenda(history)
        return cls(Reactions(agenda, "hours", pooled), Reactions(agenda, "night", pooled))


def effects(designs: Designs) -> Effects:
    return designs.shared("effects", lambda: Effects.learn(designs.history))


def _prior(mark: Mark, pooled: Mapping[str, float]) -> tuple[float, float, float]:
    """The mean multiplier of the tickers that react, and the mark's `BELIEFS`."""
    strength, chance = BELIEFS[mark.name]
    mean = 1 + (pooled.get(mark.name, 1.0) - 1) / chance
    if mark.events is not None:
        mean = max(mean, _LEAST_REACTION) if mark.name in pooled else _UNKNOWN_REACTION
    return mean, strength, chance


def _surprises(history: History, part: Part) -> Floats:
    """Row t reads ahead, and is known `_AROUND` sessions later."""
    rv = history.optional("rv")
    around = shifted(positive_median(rv, 2 * _AROUND + 1), -_AROUND)
    rv = np.where(rv > _STALE_BELOW * around, rv, np.nan)
    if part == "hours":
        return rv / around
    gaps = history.optional("overnight_return") ** 2
    gaps = np.where(np.isnan(gaps), np.maximum(history.optional("return") ** 2 - rv, 0), gaps)
    return np.where(history.optional("return_sessions") > 1, np.nan, _USUAL_HOURS + gaps / around)
