"""Dates and times in their many spellings."""

import numpy as np
import pandas as pd
import pytest

from tests.market.reading.kit import (
    assert_rows,
    bars,
    lines,
    nanoseconds,
    read,
    refusal,
    text,
    trades,
)

BARS = bars(60, "2024-03-13 11:30", "2min")
PRICES = ",{open},{high},{low},{close}"
HEADER = ",open,high,low,close"
SPELLINGS = [
    "%Y-%m-%dT%H:%M",
    "%Y/%m/%d %H:%M:%S",
    "%Y.%m.%dD%H:%M:%S.%f",
    "%Y年%m月%d日 %H:%M",
    "%-m/%-d/%Y %-I:%M:%S %p",
    "%m/%d/%Y %I:%M\u202f%p",
    "%d.%m.%Y %H.%M.%S",
    "%d-%b-%Y %H:%M:%S",
    "%d%b%Y:%H:%M:%S",
    '"%A, %B %-d, %Y %I:%M %p"',
    "%a %b %d %H:%M:%S %Y",
    "%m/%d/%y %H:%M",
    "%Y%m%d %H%M%S",
    "%Y%m%d  %H:%M:%S",
    "%Y%m%d %H%M%S %f0",
    "%Y%m%d %H%M%S000",
    "%Y%m%d-%H:%M:%S.000",
    "%Y%m%d%H%M",
    "%Y%m%d%H%M%S",
]
TWO_COLUMNS = [
    "%m/%d/%Y,%H:%M",
    "%Y/%-m/%-d, %H:%M:%S",
    "%Y%m%d,%H%M%S",
    "%Y%m%d,%-H%M",
    "%Y%m%d,%-H%M%S000000000",
    "%d-%b-%y,%I:%M %p",
    "%Y-%m-%d 00:00:00,1899-12-30 %H:%M:%S",
]


@pytest.mark.parametrize("headed", [True, False])
@pytest.mark.parametrize("spelling", SPELLINGS + TWO_COLUMNS)
def test_wall_clock_spellings(spelling, headed):
    header = ("date,time" if spelling in TWO_COLUMNS else "time") + HEADER
    reading = read(lines(BARS, f"{{time:{spelling}}}{PRICES}", header if headed else None))
    assert_rows(reading, BARS)
    assert reading.wall_clock


@pytest.mark.parametrize(
    ("stamp", "hours_east"),
    [
        ("{s}", 0),
        ("{s}.000", 0),
        ("{ms}", 0),
        ("{ms}000", 0),
        ("{ns}", 0),
        ("{s:.18e}", 0),
        ("{time:%Y-%m-%dT%H:%M:%S}Z", 0),
        ("{time}-04:00", -4),
        ("{time}+0530", 5.5),
        ("{time}+01", 1),
        ("{time} UTC", 0),
        ("{time} EDT", -4),
        ("{time} -0400 EDT", -4),
        ("{time:%d.%m.%Y %H:%M:%S}.000 GMT+0300", 3),
        ("{time:%Y%m%d %H:%M:%S} US/Eastern", -4),
        ("{time:%a %b %d %Y %H:%M:%S} GMT-0500 (Central Daylight Time)", -5),
    ],
)
def test_zoned_stamps_come_out_as_utc(stamp, hours_east):
    reading = read(lines(BARS, stamp + PRICES, "time" + HEADER), timezone="Asia/Tokyo")
    assert_rows(reading, BARS.assign(time=BARS.time - pd.Timedelta(hours=hours_east)))
    assert not reading.wall_clock
    assert reading.warnings == ["timezone_not_used"]


def test_epoch_numbers_keep_their_last_digit_and_may_change_unit():
    stamps = [1710333000_250, 1710333001_000_001, 1710333002_000_000_001]
    content = "time,price\n" + "".join(f"{stamp},10.5\n" for stamp in stamps)
    expected = [1710333000_250_000_000, 1710333001_000_001_000, 1710333002_000_000_001]
    assert read(content).rows.time.tolist() == expected
    assert read("time,price\n1710333000.1234,10.5\n").rows.time[0] == 1710333000_123_400_000


def test_a_heading_can_say_utc():
    content = text(BARS.rename(columns={"time": "Gmt time"}))
    assert not read(content).wall_clock
    assert read(content, timezone="Europe/London").wall_clock


def test_a_zone_word_with_several_meanings_needs_timezone():
    content = lines(BARS, "{time} IST" + PRICES, "time" + HEADER)
    assert "timezone=" in refusal(content).detail
    reading = read(content, timezone="Asia/Kolkata")
    assert_rows(reading, BARS.assign(time=BARS.time - pd.Timedelta(hours=5.5)))
    assert reading.warnings == []


def test_a_named_zone_follows_the_clock_change():
    utc = bars(30, "2024-11-03 03:00", "10min")
    local = utc.time.dt.tz_localize("UTC").dt.tz_convert("America/New_York")
    content = text(utc.assign(time=local.dt.strftime("%Y%m%d %H:%M:%S America/New_York")))
    assert_rows(read(content), utc)


@pytest.mark.parametrize("places", [4, 5, 6, 8, 11])
def test_spreadsheet_serials_round_to_the_time_that_was_meant(places):
    serial = nanoseconds(BARS) / 86_400e9 + 25_569
    assert_rows(read(text(BARS.assign(time=serial.round(places)))), BARS)
    apart = BARS.assign(date=serial.astype(int), time=(serial % 1).round(places))
    assert_rows(read(text(apart)), BARS)


def test_stamps_that_a_spreadsheet_rounded_are_refused():
    assert refusal(lines(BARS, "{ms:.5E}" + PRICES, "time" + HEADER)).code == "rounded_time"
    serial = (nanoseconds(BARS) / 86_400e9 + 25_569).round(2)
    assert refusal(text(BARS.assign(time=serial))).code == "rounded_time"


@pytest.mark.parametrize("per_second", [1, 1000, 10**9])
def test_times_of_day_need_a_date(per_second):
    since_midnight = nanoseconds(BARS) // 10**9 % 86_400 * per_second
    for content in (
        text(BARS.assign(time=since_midnight)),
        text(BARS.assign(time=BARS.time.dt.time), header=False),
    ):
        assert_rows(read(content, date="2024-03-13"), BARS)
    assert "date=" in refusal(content).detail
    assert refusal(content, date="13 March").code == "bad_date"


def test_fractional_seconds_since_midnight_are_not_taken_for_serials():
    frame = trades()
    content = text(frame.assign(time=nanoseconds(frame) % (86_400 * 10**9) / 1e9))
    assert refusal(content).code == "date_needed"
    assert_rows(read(content, date="2024-03-13"), frame, ["price"])


def test_a_numeric_clock_is_judged_by_the_whole_day():
    milliseconds = np.r_[np.arange(1500), 86_000_000]
    content = "time,price\n" + "".join(f"{count},10.5\n" for count in milliseconds)
    time = read(content, date="1970-01-01").rows.time
    np.testing.assert_array_equal(time, milliseconds * 10**6)


ORDERS = ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%y %H:%M", "%y-%m-%d %H:%M"]


@pytest.mark.parametrize("spelling", ORDERS)
def test_days_that_follow_one_another_settle_the_order(spelling):
    frame = bars(20, "2024-03-04", "5h")
    assert_rows(read(text(frame, date_format=spelling)), frame)


@pytest.mark.parametrize("spelling", ORDERS[:2])
def test_a_value_over_twelve_far_into_the_file_settles_the_order(spelling):
    frame = bars(60_000, "2024-03-04", "1s")
    frame.loc[len(frame) - 1, "time"] = pd.Timestamp("2024-04-15 10:00")
    assert_rows(read(text(frame, date_format=spelling + ":%S")), frame)


def test_an_open_order_asks_for_day_first():
    frame = bars(start="2024-03-04 10:00")
    content = text(frame, date_format="%d/%m/%Y %H:%M")
    error = refusal(content)
    assert error.code == "ambiguous_date"
    assert "day_first" in error.detail
    assert_rows(read(content, day_first=True), frame)
    assert read(content, day_first=False).rows.time[0] == pd.Timestamp("2024-04-03 10:00").value
    same_either_way = bars(start="2024-03-03 10:00")
    assert_rows(read(text(same_either_way, date_format="%d/%m/%Y %H:%M")), same_either_way)


def test_a_wrong_day_first_is_refused():
    error = refusal(text(BARS, date_format="%d/%m/%Y %H:%M"), day_first=False)
    assert "day_first" in error.detail
    assert error.extra["line"] == 2
