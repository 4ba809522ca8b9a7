"""What the models read: one ticker's daily series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from volcast.errors import ConflictError, unknown_name
from volcast.quant.arrays import Dates, Flags, Floats, Timeline
from volcast.quant.options import MeasureOptions

T = TypeVar("T")

DEFAULT_OPTIONS = MeasureOptions()

CORE_MEASURES = (
    *("rv", "bv", "rs_pos", "rs_neg", "rq", "jump_detected"),
    *("open", "close", "return", "overnight_return", "break_return", "return_sessions"),
)
"""The default measures that a history holds whichever models it was gathered for."""


def _no_dates() -> Dates:
    return np.empty(0, dtype="datetime64[D]")


def _no_flags() -> Flags:
    return np.empty(0, dtype=bool)


@dataclass(frozen=True, eq=False)
class ScheduledEvents:
    """Announcements, past and coming, in the order of their sessions."""

    kinds: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, dtype=str))
    sessions: Dates = field(default_factory=_no_dates)
    """The session whose close-to-close return holds the event: used, skipped or upcoming."""
    night: Flags = field(default_factory=_no_flags)
    """Whether it falls in the night before that session, and not in its trading hours."""
    timed: Flags = field(default_factory=_no_flags)
    """False if only the date is given, so that trading hours are a guess."""
    own: Flags = field(default_factory=_no_flags)
    """Whether it names the ticker, and is not one for all tickers."""
    dates: Dates = field(default_factory=_no_dates)
    """The event's own date."""
    announced: Dates = field(default_factory=_no_dates)
    """An origin knows of the event if it is on or after this date, which may be the year 1."""

    def __len__(self) -> int:
        return len(self.kinds)


@dataclass(frozen=True, eq=False)
class History(Timeline):
    """One ticker's used sessions, oldest first. Series are aligned to ``dates``, NaN if unknown."""

    dates: Dates
    measures: Mapping[MeasureOptions, Mapping[str, Floats]]
    """Columns by the options they were measured under. The default entry is always there: it
    gives the target, the returns and the prices. A column that the ticker lacks is absent."""
    extras: Mapping[str, Floats] = field(default_factory=dict)
    """Uploaded series, such as an implied volatility."""
    session_lengths: Floats | None = None
    """Each session's scheduled seconds; NaN on a date that the calendar does not have."""
    upcoming_dates: Dates = field(default_factory=_no_dates)
    """The calendar's sessions after the last date, at least as many as the longest horizon."""
    upcoming_lengths: Floats | None = None
    skipped_dates: Dates = field(default_factory=_no_dates)
    """The calendar's sessions between the first and last dates that are not in ``dates``. At an
    earlier origin they were still expected, and a backtest must expect them too."""
    skipped_lengths: Floats | None = None
    events: ScheduledEvents = field(default_factory=ScheduledEvents)
    """From the first date to the last upcoming one, and announced by the last date."""
    with_unusable: "History | None" = None
    """`closes`, where that differs."""
    derived: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    """What is computed `once_per_history`. A changed copy starts without any."""

    @property
    def closes(self) -> "History":
        """What ``auto`` and risk read: every final session, whether or not its measures are used.

        Where a session has no usable RV, ``rv`` is its `session_variances` and the other realized
        measures are NaN. It may run past the last used session.
        """
        return self if self.with_unusable is None else self.with_unusable

    def optional(self, name: str) -> Floats:
        """A core measure, all NaN if the ticker lacks it."""
        assert name in CORE_MEASURES, "any other would pass for missing when it was not loaded"
        column = self.measures[DEFAULT_OPTIONS].get(name)
        return np.full(len(self), np.nan) if column is None else column

    def measure(self, name: str, options: MeasureOptions = DEFAULT_OPTIONS) -> Floats:
        """A measure that the caller cannot do without."""
        column = self.measures.get(options, {}).get(name)
        if column is None or np.isnan(column).all():
            raise ConflictError("missing_measure", _lacking(name, options), measure=name)
        return column

    def series(self, name: str) -> Floats:
        """An uploaded series, or else a default measure."""
        known = {**self.measures[DEFAULT_OPTIONS], **self.extras}
        if name in known:
            return known[name]
        unknown = unknown_name("series", name, self.extras).detail if self.extras else ""
        detail = f"{unknown} To use {name!r}, upload it as a named column of a daily file.".strip()
        raise ConflictError("missing_measure", detail, measure=name)

    def schedule(self, horizon: int) -> tuple[Dates, Floats]:
        """The calendar's sessions, past and upcoming, and their seconds; weekdays without one."""
        if self.session_lengths is None or self.upcoming_lengths is None:
            days = np.arange(self.dates[0], self.dates[-1] + np.timedelta64(2 * horizon + 7, "D"))
            weekdays = days[np.is_busday(days)]
            return weekdays, np.full(len(weekdays), np.nan)
        listed = np.isfinite(self.session_lengths)
        skipped = np.empty(0) if self.skipped_lengths is None else self.skipped_lengths
        dates = np.concatenate([self.dates[listed], self.skipped_dates, self.upcoming_dates])
        lengths = np.concatenate([self.session_lengths[listed], skipped, self.upcoming_lengths])
        order = np.argsort(dates, kind="stable")
        return dates[order], lengths[order]


def once_per_history(derive: Callable[[History], T]) -> Callable[[History], T]:
    """For what no model's settings enter, so that all share it. Callers must not change it."""
    name = f"{derive.__module__}.{derive.__qualname__}"

    @wraps(derive)
    def kept(history: History) -> T:
        if name not in history.derived:
            history.derived[name] = derive(history)
        found: T = history.derived[name]
        return found

    return kept


def _lacking(name: str, options: MeasureOptions) -> str:
    if name.startswith(("jump", "continuous")) and options.jump_test != "none":
        return (
            f"This ticker has no {name!r} under the jump test {options.jump_test!r}, which needs "
            "intraday prices. Upload ticks or bars, or, if its daily file has bv, set "
            "jump_test=none."
        )
    if options != DEFAULT_OPTIONS and options.jump_test != "none":
        return (
            f"This ticker has no {name!r} under the model's measure options, which need intraday "
            "prices. Upload ticks or bars, or choose a model without those options."
        )
    return (
        f"This ticker has no {name!r}. Upload ticks or bars, or a daily file with the columns it "
        "comes from, or choose a model that does not use it, such as 'auto'."
    )
