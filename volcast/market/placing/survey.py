"""One pass over the placed rows: the counts, and warnings about the file's quirks."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.clock import SECOND, Integers, day_of
from volcast.market.piece import are_taq_codes
from volcast.market.placing.spans import Cutter, Spans
from volcast.notices import Notice

_DATES_SHOWN = 5
_FULL_SPAN = 0.9
# A day outside the sessions had trading if it has this share of a usual session's rows.
_TRADED_SHARE = 0.1


@dataclass
class Survey:
    """Counters are by day number, and hold only days that have any."""

    calendar: Calendar
    dropped: Counter[str] = field(default_factory=Counter)
    placed: Counter[int] = field(default_factory=Counter)
    strays: Counter[int] = field(default_factory=Counter)
    covered: Counter[int] = field(default_factory=Counter)
    """Nanoseconds from the first to the last row of each stretch."""
    duplicates: Counter[int] = field(default_factory=Counter)
    conflicts: int = 0
    bar_lengths: set[int] = field(default_factory=set)
    foreign_conditions: bool = False

    @classmethod
    def of(cls, cutter: Cutter) -> "Survey":
        survey = cls(cutter.calendar)
        for spans in cutter.spans(["time", "close", "condition"]):
            reasons, days = cutter.explain_strays(spans)
            survey.dropped += reasons
            survey.strays.update(_tally(days))
            survey._add(spans)
        return survey

    def special_days(self) -> list[int]:
        """Days with trading but no row in a session: closed days, or sessions at other hours."""
        least = _TRADED_SHARE * np.median(list(self.placed.values())) if self.placed else 1
        return sorted(
            day for day, n in self.strays.items() if n >= least and day not in self.placed
        )

    def traded_holidays(self) -> int:
        """How many of the special days are holidays that fall on the calendar's weekdays."""
        calendar = self.calendar
        return sum(
            not len(calendar.schedule.between(day, day))
            and day_of(day).weekday() in calendar.hours_on(day_of(day)).weekdays
            for day in self.special_days()
        )

    def notices(self) -> Iterator[Notice]:
        if self.placed:
            yield from self.calendar.assumed(day_of(min(self.placed)), day_of(max(self.placed)))
            yield from self._session_notices()
            yield from self._row_notices()

    def _add(self, spans: Spans) -> None:
        filled = spans.lows < spans.highs
        lows, highs, lengths = spans.lows[filled], spans.highs[filled], spans.lengths[filled]
        times, days = spans.columns["time"], spans.schedule.days[spans.sessions[filled]]
        widths = times[highs - 1] - times[lows] + lengths
        for day, rows, width in zip(
            *(x.tolist() for x in (days, highs - lows, widths)), strict=True
        ):
            self.placed[day] += rows
            self.covered[day] += width
        self.bar_lengths.update(np.unique(lengths // SECOND).tolist())
        if "condition" in spans.columns:
            conditions = spans.columns["condition"]
            self.foreign_conditions |= bool(conditions.any()) and not are_taq_codes(conditions)
        if "close" in spans.columns:
            closes, repeats = spans.columns["close"], np.flatnonzero(times[1:] == times[:-1])
            stretches = lows.searchsorted(repeats, "right")
            placed = stretches > highs.searchsorted(repeats, "right")
            self.duplicates.update(_tally(days[stretches[placed] - 1]))
            self.conflicts += int(np.sum(closes[repeats[placed]] != closes[repeats[placed] + 1]))

    def _session_notices(self) -> Iterator[Notice]:
        name = self.calendar.name
        schedule = self.calendar.schedule.between(min(self.placed), max(self.placed))
        days = schedule.days.tolist()
        if missing := [day for day in days if day not in self.placed]:
            yield Notice(
                "missing_sessions",
                f"The file has no rows for {len(missing)} of the {len(days)} sessions of {name} "
                f"that it spans: {_list_runs(missing, days)}. Unless other uploads hold them, "
                "models see the sessions on either side as consecutive.",
            )
        if special := self.special_days():
            yield Notice(
                "special_sessions",
                f"On {len(special)} day(s) the file shows trading, but in no session of {name}: "
                f"{_list_runs(special)}. These rows were dropped. To keep them, give their "
                "hours in `special_sessions`; if they are ordinary days, change the calendar.",
            )
        lengths = schedule.seconds * SECOND
        short = sum(
            day in self.placed and self.covered[day] < _FULL_SPAN * length
            for day, length in zip(days, lengths.tolist(), strict=True)
        )
        if short > max(2, len(self.placed) / 2):
            yield Notice(
                "hours_not_covered",
                f"In {short} of {len(self.placed)} sessions the rows span under 90% of a day of "
                f"{name}. If the file holds whole days, check calendar and timezone.",
            )

    def _row_notices(self) -> Iterator[Notice]:
        if self.duplicates:
            differing = f"{self.conflicts} differ" if self.conflicts else "none differs"
            blended = " If they are several instruments, pass columns=symbol:HEADER."
            hint = blended if self.conflicts > self.placed.total() / 10 else ""
            yield Notice(
                "duplicate_bars",
                f"{self.duplicates.total()} bars repeat another's stamp, and {differing} in the "
                f"close: {_list_runs(sorted(self.duplicates), sorted(self.placed))}. "
                f"Of each, the last in the file stands.{hint}",
            )
        if len(self.bar_lengths) > 1:
            yield Notice(
                "mixed_bar_lengths",
                f"Sessions differ in bar length: {sorted(self.bar_lengths)} seconds. Each "
                "is read by its own; pass bar_seconds if the bars are all of one length.",
            )
        if self.dropped["straddles_session_edge"] > len(self.placed) / 2:
            yield Notice(
                "bars_straddle_sessions",
                "On most days a bar lies across the open, the close or a break and was dropped, so "
                "the measures miss that time. Shorter bars would cover it.",
            )
        if self.foreign_conditions:
            yield Notice(
                "conditions_ignored",
                "The sale conditions are not TAQ letter codes, so no trade is dropped for them.",
            )


def _tally(days: Integers) -> dict[int, int]:
    values, counts = np.unique(days, return_counts=True)
    return dict(zip(values.tolist(), counts.tolist(), strict=True))


def _list_runs(days: list[int], among: Iterable[int] = ()) -> str:
    """The longest runs of days that follow one another in ``among``, as text."""
    positions = {day: position for position, day in enumerate(among)}
    runs: list[list[int]] = []
    for day in days:
        if runs and positions.get(day, day) == positions.get(runs[-1][-1], runs[-1][-1]) + 1:
            runs[-1].append(day)
        else:
            runs.append([day])
    shown = sorted(sorted(runs, key=len, reverse=True)[:_DATES_SHOWN])
    text = ", ".join(
        f"{day_of(run[0])} to {day_of(run[-1])}" if len(run) > 1 else str(day_of(run[0]))
        for run in shown
    )
    others = len(days) - sum(map(len, shown))
    return f"{text} and {others} more" if others else text
