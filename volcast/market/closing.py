"""What a session's rows tell of its close, beyond their prices."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from volcast.market.calendars import Calendar
from volcast.market.clock import DAY, HOUR, MINUTE, SECOND, day_number

# Clocks differ by this much, and a last price comes a little before the bell.
_GRACE = MINUTE
_EARLIEST_ZONE = 14 * HOUR


@dataclass(frozen=True)
class Closing:
    """The defaults are those of an ordinary session whose file has no volume."""

    elapsed: float | None = None
    """The share of the session that had passed when its rows came, if it had not closed yet."""
    ahead: bool = False
    """The rows came before their date had begun anywhere."""
    traded_value: float | None = None
    auction: float | None = None
    """The price of a closing auction just after the calendar's close."""
    rebase: float | None = None
    """What takes the close before to this session's scale, after a roll or a restatement."""
    contracts: tuple[int, int] | None = None
    """Checksums of the names of the first and last futures contracts."""
    below_zero: bool = False
    """The market traded at negative prices."""
    last_dropped: bool = False
    """The last price went as a bad print, which a crash at the bell can pass for."""

    def received(self, calendar: Calendar, day: date, at: datetime) -> "Closing":
        """The same, for rows of ``day`` that came at this time.

        The present time plays no part: rows sent before the close do not become final by waiting.
        """
        instant, midnight = int(at.timestamp()) * SECOND, day_number(day) * DAY
        if instant > midnight + 3 * DAY:
            return self
        # A daily file may hold a date on which the ticker's calendar is closed.
        session = calendar.session(day)
        start, end = (session.open, session.close) if session else (midnight, midnight + DAY)
        if instant + _GRACE >= end:
            return self
        ahead = instant < min(start, midnight - _EARLIEST_ZONE)
        return replace(self, elapsed=max(instant - start, 0) / (end - start), ahead=ahead)
