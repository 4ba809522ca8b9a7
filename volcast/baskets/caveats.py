"""The rules that shaped a basket's results, as warnings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date, datetime

from volcast import instants
from volcast.baskets import hours
from volcast.baskets.measuring import BasketDay
from volcast.baskets.members import calendars_of
from volcast.notices import Notice, some
from volcast.quant.covariance.sessions import THIN
from volcast.tickers.data import TickerSettings

_MINUTE = 60 * 10**9


def session_warnings(
    tickers: Sequence[TickerSettings], sessions: Sequence[BasketDay]
) -> list[Notice]:
    """About these sessions, which are oldest first."""
    notices = []
    for status, code, meaning in (
        ("unusable", "unusable_sessions", "Left out, and the others taken as consecutive"),
        ("partial", "partial_sessions", "Measured over the hours in which all members have prices"),
    ):
        latest_first = (each for each in reversed(sessions) if each.status == status)
        if found := [f"{each.date} ({each.status_reason})" for each in latest_first]:
            notices.append(Notice(code, f"{meaning}: {some(found)}."))
    used = [session for session in sessions if session.used]
    if mixed := [each for each in used if each.shortest_bar != each.longest_bar]:
        last = mixed[-1]
        finest = f"{last.shortest_bar}-second bars" if last.shortest_bar else "ticks"
        detail = (
            f"In {len(mixed)} sessions the members' bars differ; on {last.date}, from {finest} to "
            f"{last.longest_bar}-second bars. All are sampled no finer than the longest."
        )
        notices.append(Notice("mixed_bar_lengths", detail))
    if thin := [each for each in used if (each.fresh_share or 0) < THIN]:
        culprits = [name for name, _ in Counter(str(each.thinnest) for each in thin).most_common()]
        detail = (
            f"In {len(thin)} of {len(used)} sessions a member traded in under {THIN:.0%} of the "
            f"intervals: {some(culprits)}. All are then measured on a slower scale, so each "
            "session's matrix is noisier, and stale prices may pass for co-jumps."
        )
        if on_grid := sum(each.synchronization == "grid" for each in thin):
            detail += f" In {on_grid} of them a common grid understates that member's correlations."
        notices.append(Notice("thin_member", detail))
    return notices + (_calendar_warnings(tickers, used[-1].date) if used else [])


def stale_warnings(
    latest: Mapping[str, date | None], as_of: date | None, stale_after: datetime | None
) -> list[Notice]:
    """``latest`` has each member's last usable session."""
    if not (as_of and instants.has_passed(stale_after)):
        return []
    detail = "A session of all the members' markets has closed since `as_of`."
    if waiting := [symbol for symbol, day in latest.items() if day is None or day <= as_of]:
        detail += f" There are no later usable data for {some(waiting)}."
    return [Notice("stale", detail)]


def _calendar_warnings(tickers: Sequence[TickerSettings], day: date) -> list[Notice]:
    if len({ticker.calendar for ticker in tickers}) == 1:
        return []
    detail = (
        f"The members' calendars differ ({calendars_of(tickers)}). Only dates that all of them "
        "have are used, and a horizon counts each member's own sessions."
    )
    notices = [Notice("mixed_calendars", detail)]
    sessions = hours.common_sessions(tickers, day, day).get(day)
    if sessions and len({session.parts for session in sessions}) > 1:
        shared = hours.length(hours.common_hours(sessions)) // _MINUTE
        longest = max(session.seconds for session in sessions) // 60
        detail = (
            f"On {day} the markets shared {shared} minutes, and the longest was open for {longest}."
            " Measures cover the shared hours only. Forecasts put the correlations of those hours "
            "around each member's whole-session variance, which may overstate the covariance."
        )
        notices.append(Notice("partial_overlap", detail))
    return notices
