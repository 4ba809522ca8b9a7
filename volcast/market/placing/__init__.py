"""From a file's rows to the pieces of a calendar's sessions."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from volcast.market.calendars import Calendar
from volcast.market.clock import DAY, get_zone, iso_utc
from volcast.market.piece import Piece
from volcast.market.placing.activity import Activity
from volcast.market.placing.bar_length import BarHabits, Basis, Stamp, find_bar_length
from volcast.market.placing.columns import EVIDENCE
from volcast.market.placing.intake import read_rows
from volcast.market.placing.messages import (
    clock_notices,
    habit_notices,
    no_rows_notice,
)
from volcast.market.placing.misfit import FitCheck
from volcast.market.placing.spans import Cutter
from volcast.market.placing.stamp_side import find_stamp_side
from volcast.market.placing.survey import Survey
from volcast.market.source import Kind, Source, UploadOptions
from volcast.notices import Notice

__all__ = ["BarHabits", "Piece", "Placement", "place"]

_READING_SHARE = 0.95


@dataclass(frozen=True)
class Placement:
    """An upload on a calendar: ``rows_read`` is the ``dropped`` rows plus those in the pieces."""

    rows_read: int
    dropped: dict[str, int]
    assumptions: dict[str, object]
    warnings: tuple[Notice, ...]
    sessions: int
    """The number of pieces."""
    _cutter: Cutter = field(repr=False)

    @property
    def kind(self) -> Kind:
        return self._cutter.kind

    @property
    def bar_seconds(self) -> int:
        """The usual length of a bar, or 0 for ticks."""
        return self._cutter.bar_seconds

    @property
    def stamp(self) -> Stamp | None:
        return self._cutter.stamp

    @property
    def habits(self) -> BarHabits | None:
        """What later uploads may rely on: None for ticks, and where anything was guessed."""
        bases = self.assumptions.get("bar_seconds_basis"), self.assumptions.get("stamp_basis")
        if self.stamp is None or "guessed" in bases:
            return None
        return BarHabits(self.bar_seconds, self.stamp)

    def pieces(self) -> Iterator[Piece]:
        """One piece per session with rows, in date order. The scratch folder must still exist."""
        return self._cutter.pieces() if self.sessions else iter(())


def place(
    source: Source,
    calendar: Calendar,
    options: UploadOptions,
    scratch: Path,
    *,
    earlier: BarHabits | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Placement:
    """Read a source of trades, quotes or bars once and sort its rows into the calendar's sessions.

    Raises ``InputError`` if the data plainly do not fit the calendar or the zone.
    """
    layout = source.layout
    named = get_zone(options.timezone) if options.timezone else calendar.zone
    zone = named if layout.wall_clock else None
    intake = read_rows(source, zone, scratch, lambda share: progress(_READING_SHARE * share))
    rows, order = intake.rows, intake.localiser.order
    dropped = Counter(source.dropped) + Counter(nonexistent_time=intake.localiser.nonexistent)
    rows_read = dropped.total() + rows.count
    warnings = [*source.warnings, *clock_notices(intake.localiser, calendar, options)]
    cutter, sessions = Cutter(rows, calendar, layout.kind, newest_first=order == "descending"), 0
    bases: dict[str, Basis] = {}
    if rows.count:
        if layout.kind == "bars":
            cutter, bases = _with_bar_habits(cutter, options, earlier, intake.last_moment_stamps)
        survey = Survey.of(cutter)
        activity = Activity.of(rows, cutter.bar_seconds)
        warnings += FitCheck(activity, survey, zone, bool(options.timezone)).run()
        warnings += [*habit_notices(cutter, bases, earlier), *survey.notices()]
        dropped, sessions = dropped + survey.dropped, len(survey.placed)
    if not sessions:
        warnings.append(no_rows_notice(rows, calendar))
    assumptions = {
        **layout.assumptions,
        "calendar": calendar.name,
        "timezone": zone.name if zone else "UTC",
        "stamp": cutter.stamp,
        "bar_seconds": cutter.bar_seconds or None,
        **bases,
        "earliest_stamp": iso_utc(rows.first) if rows.count else None,
        "row_order": order,
    }
    progress(1.0)
    return Placement(rows_read, dict(dropped), assumptions, tuple(warnings), sessions, cutter)


def _with_bar_habits(
    cutter: Cutter, options: UploadOptions, earlier: BarHabits | None, last_moment_stamps: bool
) -> tuple[Cutter, dict[str, Basis]]:
    """The cutter with the bars' length and stamp side, and what each of those rests on."""
    rows, schedule = cutter.rows, cutter.calendar.schedule
    bars = rows.head(["time", *EVIDENCE])
    seconds, length_basis = find_bar_length(bars["time"], options.bar_seconds, earlier)
    stamp: Stamp
    stamp_basis: Basis
    if options.stamp:
        stamp, stamp_basis = options.stamp, "given"
    elif last_moment_stamps:
        stamp, stamp_basis = "end", "detected"
    else:
        near = schedule.between(rows.first // DAY - 7, rows.last // DAY + 7)
        stamp, stamp_basis = find_stamp_side(bars, near, seconds, earlier)
    return (
        replace(cutter, bar_seconds=seconds, stamp=stamp, fixed_length=length_basis == "given"),
        {"bar_seconds_basis": length_basis, "stamp_basis": stamp_basis},
    )
