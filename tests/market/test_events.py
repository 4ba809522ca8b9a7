from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from volcast.market.calendars import get_calendar
from volcast.market.events import Event, events_of, place_events

NEW_YORK = "America/New_York"


@pytest.mark.parametrize(
    ("calendar", "kind", "day", "time", "zone", "session", "night"),
    [
        ("XNYS", "earnings", "2024-03-05", "before_open", None, "2024-03-05", True),
        ("XNYS", "earnings", "2024-03-05", "after_close", None, "2024-03-06", True),
        ("XNYS", "earnings", "2024-03-28", "after_close", None, "2024-04-01", True),
        ("XNYS", "earnings", "2024-03-05", None, None, "2024-03-05", False),
        ("XNYS", "earnings", "2024-03-02", None, None, "2024-03-04", True),
        ("XNYS", "split", "2024-03-05", None, None, "2024-03-05", True),
        ("XNYS", "payrolls", "2023-04-07", "08:30", NEW_YORK, "2023-04-10", True),
        ("XNYS", "fomc", "2024-03-20", "14:00", None, "2024-03-20", False),
        ("XNYS", "talk", "2024-03-20", "16:00", None, "2024-03-21", True),
        ("XNYS", "talk", "2024-11-29", "14:00", None, "2024-12-02", True),
        ("XNYS", "talk", "2070-01-06", "10:00", None, "2070-01-06", False),
        ("XLON", "cpi", "2024-03-12", "08:30", NEW_YORK, "2024-03-12", False),
        ("XTKS", "fomc", "2024-01-31", "14:00", NEW_YORK, "2024-02-01", True),
        ("XNYS", "boj", "2024-03-19", "02:00", "Asia/Tokyo", "2024-03-18", False),
        ("FX", "talk", "2024-03-05", "18:00", NEW_YORK, "2024-03-06", False),
        ("FX", "vote", "2024-03-03", "12:00", NEW_YORK, "2024-03-04", True),
        ("24/7", "talk", "2024-03-05", "after_close", None, "2024-03-06", False),
        ("24/7", "talk", "2024-03-02", "20:00", NEW_YORK, "2024-03-03", False),
    ],
)
def test_an_event_is_placed_by_the_calendar(calendar, kind, day, time, zone, session, night):
    event = Event(None, kind, date.fromisoformat(day), time, zone)
    placed = place_events([event], get_calendar(calendar))
    assert (str(placed.sessions[0]), placed.night[0]) == (session, night)


@pytest.mark.parametrize("name", ["XNYS", "XTKS", "XASX", "CMES", "FX"])
def test_clock_times_agree_with_a_search_through_the_sessions(name):
    calendar, rng = get_calendar(name), np.random.default_rng(1)
    sessions = calendar.sessions(date(2022, 12, 1), date(2024, 2, 1))
    events, expected = [], []
    for minutes in rng.integers(0, 365 * 24 * 60, 200).tolist():
        zone = str(rng.choice([NEW_YORK, "Asia/Tokyo", "Europe/London"]))
        wall = datetime(2023, 1, 1, tzinfo=UTC) + timedelta(minutes=minutes)
        instant = int(wall.replace(tzinfo=ZoneInfo(zone)).timestamp()) * 10**9
        session = next(each for each in sessions if each.close > instant)
        events.append(Event(None, "talk", wall.date(), f"{wall:%H:%M}", zone))
        expected.append((session.date, instant < session.open))
    placed = place_events(events, calendar)
    assert list(zip(placed.sessions.tolist(), placed.night.tolist(), strict=True)) == expected


def test_a_traded_day_that_the_calendar_lacks_holds_its_events():
    holiday = date(2024, 7, 4)
    events = [Event("ES", "roll", holiday, value=1.01), Event(None, "talk", holiday, "11:00")]
    placed = place_events(events, get_calendar("XNYS"), np.array([holiday], "datetime64[D]"))
    assert (placed.sessions.tolist(), placed.night.tolist()) == ([holiday] * 2, [True, False])


def test_a_tickers_own_event_stands_in_for_the_same_one_for_all():
    day = date(2024, 3, 5)
    own, earlier = Event("A", "cpi", day, "09:00"), Event(None, "cpi", date(2024, 2, 5))
    given = [own, Event(None, "cpi", day), Event("B", "earnings", day), earlier]
    assert events_of("A", given) == [earlier, own]
