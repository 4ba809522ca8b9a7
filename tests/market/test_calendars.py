from concurrent.futures import ThreadPoolExecutor
from datetime import date

import exchange_calendars
import pytest

from tests.market.sessions_kit import instant
from volcast.errors import InputError
from volcast.market.calendars import calendar_names, get_calendar


def test_names_ignore_case_and_aliases_share_one_calendar():
    assert get_calendar("nyse") is get_calendar("XNYS")
    names = [get_calendar(name).name for name in ("fx", "24/7", "cme", "NSE")]
    assert names == ["FX", "24/7", "CMES", "XBOM"]


def test_an_unknown_name_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="'XLON'") as refusal:
        get_calendar("XLONN")
    assert refusal.value.code == "unknown_calendar"


def test_sessions_per_year():
    names = ("XNYS", "FX", "24/7", "09:00-17:00 UTC Mon-Sun")
    assert [get_calendar(name).sessions_per_year for name in names] == [252, 260, 365, 365]


def test_new_york_has_holidays_early_closes_and_a_long_past():
    calendar = get_calendar("XNYS")
    assert calendar.session(date(2024, 11, 28)) is None
    assert calendar.session(date(2024, 11, 29)).close == instant("2024-11-29 13:00")
    assert calendar.session(date(1997, 4, 8)).seconds == 23_400
    assert calendar.session(date(2001, 9, 12)) is None


def test_breaks_agree_with_the_library():
    table = exchange_calendars.get_calendar("XHKG", start="2023-01-03", end="2024-12-31").schedule
    sessions = get_calendar("XHKG").sessions(date(2023, 1, 3), date(2024, 12, 31))
    assert [session.date for session in sessions] == list(table.index.date)
    assert [session.close for session in sessions] == [close.value for close in table["close"]]
    assert sessions[0].pauses[0] == (
        table["break_start"].iloc[0].value,
        table["break_end"].iloc[0].value,
    )
    assert sessions[0].seconds == 5.5 * 3600
    assert (sessions[-1].pauses, sessions[-1].seconds) == ((), 2.5 * 3600)


def test_the_fx_day_runs_from_five_in_new_york_and_is_dated_by_its_end():
    week = get_calendar("FX").sessions(date(2024, 3, 9), date(2024, 3, 17))
    assert [session.date.day for session in week] == [11, 12, 13, 14, 15]
    assert (week[0].open, week[0].close) == (
        instant("2024-03-10 17:00"),
        instant("2024-03-11 17:00"),
    )


def test_round_the_clock_days_are_cut_at_midnight_utc():
    session = get_calendar("24/7").session(date(2024, 3, 10))
    assert (session.open, session.seconds) == (instant("2024-03-10", "UTC"), 86_400)


@pytest.mark.parametrize(
    ("spelled", "name", "hours"),
    [
        ("18:00-17:00 america/new_york", "18:00-17:00 America/New_York Mon-Fri", 23),
        ("9:00-11:30, 12:30-15:00  Asia/Tokyo", "09:00-11:30,12:30-15:00 Asia/Tokyo Mon-Fri", 5),
        ("10:00-15:00 Asia/Riyadh sunday-thursday", "10:00-15:00 Asia/Riyadh Sun-Thu", 5),
        ("18:00-00:00 UTC Mon,Wed", "18:00-24:00 UTC Mon,Wed", 6),
        ("19:00-07:45,08:30-13:20 UTC-6", "19:00-07:45,08:30-13:20 UTC-06:00 Mon-Fri", 17 + 7 / 12),
    ],
)
def test_custom_hours_have_one_canonical_name(spelled, name, hours):
    calendar = get_calendar(spelled)
    assert calendar.name == name
    assert get_calendar(name) is calendar
    assert calendar.session(date(2024, 1, 8)).seconds == round(hours * 3600)


@pytest.mark.parametrize(
    "spelled",
    ["09:30-16:00", "09:30-25:00 UTC", "09:00-12:00,11:00-15:00 UTC", "09:30-16:00 UTC Mon-Fry"],
)
def test_bad_custom_hours_are_refused_with_an_example(spelled):
    with pytest.raises(InputError, match="18:00-17:00 America/New_York Mon-Fri"):
        get_calendar(spelled)


def test_following_sessions_skip_holidays():
    following = get_calendar("XNYS").following(date(2024, 7, 2), 3)
    assert [session.date.day for session in following] == [3, 5, 8]


def test_every_calendar_has_regular_hours_that_can_be_passed_as_custom_hours():
    for name in calendar_names():
        hours = get_calendar(name).hours_on(date(2024, 6, 3))
        assert get_calendar(str(hours)).hours_on(date(2024, 6, 3)) == hours


def test_threads_that_meet_an_unbuilt_calendar_agree():
    def year(_):
        return get_calendar("XTSE").sessions(date(2024, 1, 1), date(2024, 12, 31))

    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(year, range(3))
    assert len(first) == 252
    assert others == [first, first]
