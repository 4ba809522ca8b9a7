"""A user's holidays and special sessions.

They are spelled after the calendar's name, as in ``XBOM; 2027-01-26 closed; 2027-10-29
18:00-19:00``. So one string says all of a ticker's sessions, and a change of it is a change of
calendar.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from volcast.errors import InputError

CLOSED, REGULAR = "closed", "regular"
_DATE = r"\d{4}-\d\d-\d\d"


@dataclass(frozen=True)
class Amended:
    base: str
    """A calendar's name, or custom hours."""
    days: Mapping[date, str] = field(default_factory=dict)
    """``CLOSED``, ``REGULAR``, or the day's own hours."""

    @classmethod
    def parse(cls, spelled: str) -> "Amended":
        base, _, days = spelled.partition(";")
        return cls(base.strip(), _entries(days, CLOSED))

    def __str__(self) -> str:
        return "; ".join([self.base, *(f"{day} {self.days[day]}" for day in sorted(self.days))])

    def settings(self) -> dict[str, object]:
        """As a ticker's settings show it."""
        return {
            "calendar": self.base,
            "holidays": [day for day, hours in self.days.items() if hours == CLOSED],
            "special_sessions": {d: hours for d, hours in self.days.items() if hours != CLOSED},
        }

    def changed(
        self,
        calendar: str | None = None,
        holidays: str | Iterable[str] | None = None,
        special_sessions: str | Mapping[str, str] | None = None,
        *,
        adding: bool = False,
    ) -> "Amended":
        """Days that are given take the place of all others of their sort, unless ``adding``."""
        if isinstance(special_sessions, Mapping):
            special_sessions = ",".join(f"{d} {hours}" for d, hours in special_sessions.items())
        if not isinstance(holidays, str | None):
            holidays = ",".join(holidays)
        closed, special = (
            _entries(holidays or "", CLOSED),
            _entries(special_sessions or "", REGULAR),
        )
        if both := closed.keys() & special.keys():
            raise invalid_days(f"{min(both)} is both a holiday and a special session")
        if set(closed.values()) - {CLOSED}:
            raise invalid_days("a holiday has no hours")
        kept = {
            day: hours
            for day, hours in self.days.items()
            if adding or (holidays if hours == CLOSED else special_sessions) is None
        }
        named = Amended.parse(calendar or "")
        return Amended(named.base or self.base, kept | dict(named.days) | closed | special)


def invalid_days(reason: str) -> InputError:
    return InputError(
        "invalid_calendar",
        f"The days cannot be used: {reason}. Write holidays as 2027-01-01,2027-02-05 and special "
        "sessions as 2027-10-29:18:00-19:00, or as a date alone for the regular hours.",
    )


def _entries(text: str, alone: str) -> dict[date, str]:
    """Dates with what follows each; ``alone`` is the meaning of a date that nothing follows."""
    before, *pieces = re.split(f"({_DATE})", text)
    if before.strip(" ,;"):
        raise invalid_days(f"{before[:40]!r} is no date")
    days = {}
    for spelled, hours in zip(pieces[::2], pieces[1::2], strict=True):
        try:
            day = date.fromisoformat(spelled)
        except ValueError:
            raise invalid_days(f"{spelled} is no date") from None
        days[day] = hours.strip(" ,;:=").lower() or alone
    return days
