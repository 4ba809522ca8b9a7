"""Whether the data fit the calendar and zone, and which others they would fit.

Rows outside the sessions prove nothing, as extended hours are common. A misfit is plain when
under another zone or calendar the activity starts at the open, stops at the close, and far less
of it lies outside.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from volcast.errors import InputError
from volcast.market.calendars import Calendar, Hours, calendar_names, get_calendar
from volcast.market.clock import Integers, Zone, day_of, get_zone
from volcast.market.placing.activity import Activity, Match
from volcast.market.placing.survey import Survey
from volcast.notices import Notice

# In order of preference, where several fit alike.
_ZONES = (
    *("UTC", "America/New_York", "America/Chicago", "Europe/London", "Europe/Berlin"),
    *("Europe/Helsinki", "America/Los_Angeles", "America/Denver", "Asia/Kolkata", "Asia/Shanghai"),
    *("Asia/Tokyo", "Europe/Moscow", "Asia/Dubai", "Asia/Bangkok", "Australia/Sydney"),
    *("America/Sao_Paulo", "Pacific/Auckland", "America/New_York+7", "UTC-5", "UTC+1", "UTC+2"),
)
_LARGE_MARKETS = (
    *("XNYS", "XLON", "XETR", "XTKS", "XHKG", "XSHG", "XBOM", "XKRX", "XASX", "XTAI", "XSES"),
    *("XEUR", "XMOS", "BVMF", "XJSE", "XSAU"),
)
_DEFAULT_CALENDAR = "XNYS"
_NEGLIGIBLE = 0.005
_NEARLY = 0.1
_FEW_MOVED = 0.01
_MOST_OUTSIDE = 0.3
_MOST_OUTSIDE_RIVAL = 0.45
_FEWEST_ROWS = 20
_FEWEST_DAYS = 3
_ALL_DAY_HOURS = 20


@dataclass(frozen=True)
class _Rival:
    """Another reading of the file, as the parameters that ask for it."""

    query: str
    match: Match
    instants: Integers | int = 0
    """Where another zone puts the activity."""

    @property
    def looseness(self) -> float:
        return round(self.match.outside + self.match.idle, 3)


@dataclass(frozen=True)
class FitCheck:
    activity: Activity
    survey: Survey
    zone: Zone | None
    """The zone that stamps were taken to be in, or None if the file gives it."""
    zone_given: bool

    @property
    def calendar(self) -> Calendar:
        return self.survey.calendar

    def run(self) -> list[Notice]:
        """Refuse a plain misfit, and warn of a possible one."""
        all_day = _runs_all_day(self.calendar.hours_on(day_of(self.activity.days[1])))
        activity = self.activity.presence() if all_day else self.activity
        own = activity.match(self.calendar.schedule.between(*activity.days))
        rows = self.survey.placed.total() + self.survey.strays.total()
        if own.outside < _NEGLIGIBLE or rows < _FEWEST_ROWS:
            return []
        zones = list(self._other_zones(activity))
        notices = self._try_zones(zones, own, all_day=all_day)
        if not all(own.sharp):
            notices = [*notices, *self._try_calendars(zones, own)][:1]
        if own.outside > 0.95 and self._days >= _FEWEST_DAYS:
            raise self._refusal("calendar", "Pass the market's calendar, or the stamps' timezone.")
        return notices or list(self._doubts(own, all_day=all_day))

    @property
    def _days(self) -> int:
        return len(self.survey.placed.keys() | self.survey.strays.keys())

    @property
    def _round_the_clock(self) -> bool:
        return self.activity.daily_hours >= _ALL_DAY_HOURS

    @property
    def _likeliest_zones(self) -> list[str]:
        return list(dict.fromkeys([self.calendar.timezone, "UTC"]))

    def _other_zones(self, activity: Activity) -> Iterator[_Rival]:
        schedule = self.calendar.schedule.between(*activity.days)
        for name in dict.fromkeys([*self._likeliest_zones, *_ZONES]):
            if self.zone:
                moved = activity.rezoned(self.zone, get_zone(name))
                yield _Rival(f"timezone={name}", moved.match(schedule), moved.instants)

    def _try_zones(self, rivals: list[_Rival], own: Match, *, all_day: bool) -> list[Notice]:
        if best := _best([r for r in rivals if all(r.match.sharp)], own.outside / 2):
            plain = not all(own.sharp) or own.outside > 0.1
            return self._reject_zone(best, rivals, own, plain=plain)
        if self.zone_given and any(own.sharp) and not all_day:
            return []
        # One edge is all that a piece of a day can show, or a broker that closes early on Fridays.
        rivals = rivals if all_day else rivals[: len(self._likeliest_zones)]
        for edge in (0, 1):
            if best := _best([r for r in rivals if r.match.sharp[edge]], own.outside / 5):
                plain = all_day and self._days >= _FEWEST_DAYS and not any(own.sharp)
                return self._reject_zone(best, rivals, own, plain=plain)
        return []

    def _reject_zone(
        self, best: _Rival, rivals: list[_Rival], own: Match, *, plain: bool
    ) -> list[Notice]:
        """A zone is suggested only if none that would give other numbers fits as well."""
        alike = [
            rival.query
            for rival in rivals
            if abs(rival.looseness - best.looseness) < _NEGLIGIBLE / 2
            and rival.match.sharp == best.match.sharp
            and np.mean(rival.instants != best.instants) > _FEW_MOVED
        ]
        return self._reject("timezone", best, own, plain=plain, alike=alike[:3])

    def _try_calendars(self, zones: list[_Rival], own: Match) -> list[Notice]:
        rivals = [rival for rival in self._other_calendars() if all(rival.match.sharp)]
        if not (best := _best(rivals, own.outside / 2)):
            return []
        # One day's extended hours, cut short, can look like any market's day.
        gap = not all(own.busy) and (self._days > 1 or own.outside > 0.5)
        plain = gap or self.survey.traded_holidays() > 1
        # Under another zone the user's own calendar may do nearly as well.
        near = [r for r in zones if all(r.match.busy) and r.looseness < best.looseness + _NEARLY]
        if zone := _best(near, own.outside / 2):
            return self._reject_zone(zone, zones, own, plain=plain)
        if self._round_the_clock:
            # Whoever names an exchange for an index that is quoted all day wants its hours.
            if self.calendar.name != _DEFAULT_CALENDAR and (self.zone is None or self.zone_given):
                return []
            # A currency is busiest in some exchange's hours, which does not make them its own.
            query = "calendar=24/7" if self.activity.on_saturdays else "calendar=FX"
            best = _Rival(query, best.match)
        return self._reject("calendar", best, own, plain=plain)

    def _other_calendars(self) -> Iterator[_Rival]:
        """Regular hours stand in for the real sessions, which are slow to build."""
        first, last = self.activity.days
        for name in dict.fromkeys([*_LARGE_MARKETS, *calendar_names()]):
            hours = get_calendar(name).hours_on(day_of((first + last) // 2))
            # Most data lie inside hours that run all day, so that says nothing.
            if name == self.calendar.name or _runs_all_day(hours):
                continue
            schedule, query = hours.schedule(first, last), f"calendar={name}"
            if self.zone is None:
                yield _Rival(query, self.activity.match(schedule))
                continue
            for zone, extra in ((hours.zone, ""), (get_zone("UTC"), "&timezone=UTC")):
                yield _Rival(query + extra, self.activity.rezoned(self.zone, zone).match(schedule))

    def _reject(
        self, what: str, rival: _Rival, own: Match, *, plain: bool, alike: Sequence[str] = ()
    ) -> list[Notice]:
        # Naming the calendar's own zone is how a user vouches for unusual hours.
        vouched = self.zone_given and self.zone == self.calendar.zone and own.outside < 0.5
        fitting = " or ".join([rival.query, *alike])
        if plain and not vouched:
            remedy = f"They fit with {fitting}: pass that."
            if alike:
                remedy = f"They fit alike with {fitting}: pass the zone that the vendor states."
            elif what == "calendar" and self._round_the_clock:
                remedy = f"They run round the clock: pass {rival.query}, or a future's exchange."
            elif what == "calendar":
                remedy += " Markets share hours but not holidays, so prefer the instrument's own."
            if self.zone and own.outside < 0.5:
                remedy += f" If they are local after all, pass timezone={self.calendar.timezone}."
            raise self._refusal(what, remedy, **({} if alike else {"suggestion": rival.query}))
        detail = f"The data fit better with {fitting} than {self._reading}. Check the {what}."
        return [Notice(f"possible_wrong_{what}", detail)]

    def _refusal(self, what: str, remedy: str, **extra: object) -> InputError:
        detail = f"The data's hours do not fit {self._reading}. {remedy}"
        return InputError(f"{what}_mismatch", detail, **extra)

    def _doubts(self, own: Match, *, all_day: bool) -> Iterator[Notice]:
        if all_day:
            return
        outside = f"{own.outside:.0%} of the activity lies outside {self._reading}"
        if self._round_the_clock and own.outside > _MOST_OUTSIDE:
            yield Notice(
                "round_the_clock_data",
                f"The data run round the clock, and {outside}. To measure the whole day use the "
                "calendar FX, 24/7 or CMES, or custom hours.",
            )
        if self.zone and not self.zone_given and own.outside > _MOST_OUTSIDE and not all(own.sharp):
            yield Notice(
                "timezone_unconfirmed",
                f"{outside}, and nothing in the data confirms that zone. If the stamps are in "
                "another, such as UTC, the measures are wrong: pass timezone.",
            )

    @property
    def _reading(self) -> str:
        zone = f" with stamps in {self.zone.name}" if self.zone else ""
        return f"the sessions of {self.calendar.name}{zone}"


def _runs_all_day(hours: Hours) -> bool:
    return hours.marks[-1] - hours.marks[0] >= _ALL_DAY_HOURS * 60


def _best(rivals: list[_Rival], most_outside: float) -> _Rival | None:
    """The rival that fits most tightly; of equals, the first."""
    fitting = [r for r in rivals if r.match.outside <= min(most_outside, _MOST_OUTSIDE_RIVAL)]
    return min(fitting, key=lambda r: r.looseness, default=None)
