"""Data that do not fit the zone or the calendar, and data that only seem not to."""

import numpy as np
import pandas as pd
import pytest

from tests.market.sessions_kit import NEW_YORK, bars, codes, in_zone, placed, stamps, trades
from volcast.errors import InputError

DAYS = pd.bdate_range("2024-04-08", periods=10)


def suggestion(frame, calendar="XNYS", **options):
    with pytest.raises(InputError) as refusal:
        placed(frame, calendar, **options)
    assert refusal.value.extra["suggestion"] in refusal.value.detail
    return refusal.value.extra["suggestion"]


def extended_hours():
    frame = bars(stamps(DAYS, "04:00", "20:00"))
    regular = frame["time"].dt.strftime("%H:%M").between("09:30", "15:59")
    return frame.assign(size=np.where(regular, 5000, 100))


@pytest.mark.parametrize("zone", ["UTC", "America/Chicago", "Europe/Berlin", "Asia/Tokyo"])
@pytest.mark.parametrize(("days", "every"), [(1, "1min"), (10, "30min")])
def test_stamps_in_another_zone_are_refused_with_that_zone(zone, days, every):
    assert suggestion(in_zone(bars(stamps(DAYS[:days], every=every)), zone)) == f"timezone={zone}"


def test_a_wrong_timezone_parameter_is_refused():
    assert suggestion(bars(stamps(DAYS)), timezone="UTC") == f"timezone={NEW_YORK}"


@pytest.mark.parametrize(
    ("start", "end", "zone", "calendar"),
    [("09:15", "15:30", "Asia/Kolkata", "XBOM"), ("09:00", "15:30", "Asia/Seoul", "XKRX")],
)
def test_another_markets_hours_are_refused_with_its_calendar(start, end, zone, calendar):
    times = stamps(DAYS, start, end)
    assert suggestion(bars(times)) == f"calendar={calendar}"
    assert suggestion(bars(times.tz_localize(zone))) == f"calendar={calendar}"


def test_hours_that_could_be_extended_ones_are_refused_only_if_holidays_tell():
    assert "possible_wrong_calendar" in codes(placed(bars(stamps(DAYS, "08:00", "16:30"))))
    summer = pd.bdate_range("2024-06-17", "2024-07-05")
    assert suggestion(bars(stamps(summer, "08:00", "16:30"))) == "calendar=XLON"


def test_naming_the_calendars_zone_vouches_for_unusual_hours():
    placement = placed(bars(stamps(DAYS, "08:30", "15:00")), timezone=NEW_YORK)
    assert "possible_wrong_timezone" in codes(placement)


def test_hours_that_fit_no_market_are_refused():
    with pytest.raises(InputError, match="calendar"):
        placed(bars(stamps(DAYS, "20:00", "22:00")))


def test_extended_hours_are_no_misfit():
    assert not placed(extended_hours()).warnings


@pytest.mark.parametrize("end", ["10:30", "12:00", "15:00"])
def test_a_day_so_far_with_its_pre_market_is_no_misfit(end):
    for start in ("04:00", "07:00", "08:00", "09:00"):
        assert placed(bars(stamps(DAYS[:1], start, end))).sessions == 1


def test_volume_or_ticks_show_extended_hours_in_utc():
    assert suggestion(in_zone(extended_hours(), "UTC")) == "timezone=UTC"
    ticks = trades(stamps(DAYS[:1], "04:00", "20:00").union(stamps(DAYS[:1], every="3s")))
    assert suggestion(in_zone(ticks, "UTC")) == "timezone=UTC"


def test_extended_hours_that_show_no_zone_are_warned_of():
    frame = in_zone(extended_hours().drop(columns="size"), "UTC")
    assert "timezone_unconfirmed" in codes(placed(frame))
    assert "timezone_unconfirmed" not in codes(placed(frame, timezone="UTC"))


def test_a_morning_in_utc_is_warned_of():
    frame = in_zone(bars(stamps(DAYS[:1], end="13:00")), "UTC")
    assert "possible_wrong_timezone" in codes(placed(frame))


@pytest.mark.parametrize("zone", ["UTC", "Europe/Helsinki"])
def test_the_weekend_shows_the_zone_of_fx_data(zone):
    times = pd.date_range("2024-04-07 17:00", "2024-04-12 16:55", freq="5min")
    assert suggestion(in_zone(bars(times), zone), "FX") == f"timezone={zone}"


def test_round_the_clock_data_on_an_exchange_calendar_are_warned_of():
    times = pd.date_range("2024-04-07", "2024-04-21", freq="5min", tz="UTC")
    assert "round_the_clock_data" in codes(placed(bars(times)))


@pytest.mark.parametrize(("days_a_week", "calendar"), [(5, "FX"), (7, "24/7")])
def test_round_the_clock_data_are_not_sent_to_the_exchange_of_their_busy_hours(
    days_a_week, calendar
):
    times = pd.date_range("2024-06-17", "2024-07-06", freq="15min", tz="Europe/London")
    frame = bars(times[times.day_of_week < days_a_week])
    in_london = frame["time"].dt.strftime("%H:%M").between("08:00", "16:29")
    frame["size"] = np.where(in_london, 5000, 500)
    assert suggestion(frame) == f"calendar={calendar}"


def test_round_the_clock_data_may_be_read_on_the_hours_of_an_exchange_that_is_named():
    times = pd.date_range("2024-04-29", "2024-06-01", freq="15min", tz="Europe/London")
    frame = bars(times[times.day_of_week < 5])
    in_new_york = frame["time"].dt.strftime("%H:%M").between("14:30", "20:59")
    frame["size"] = np.where(in_new_york, 5000, 500)
    assert "round_the_clock_data" in codes(placed(frame, "XLON"))


def test_exchange_hours_on_a_round_the_clock_calendar_are_warned_of():
    assert "hours_not_covered" in codes(placed(bars(stamps(DAYS)), "FX"))
