"""Whole readings through the library: daily rows on a calendar, and remedies that must work."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.market import sessions_kit
from tests.market.reading.kit import bars, text
from tests.real_data import real_file
from tests.support.remedies import suggestions, with_remedies_checked
from volcast.errors import InputError
from volcast.market.calendars import get_calendar
from volcast.notices import Notice

pytestmark = pytest.mark.filterwarnings("ignore::volcast.results.VolcastWarning")

WEEKDAYS = pd.bdate_range("2023-01-03", periods=90)
DAILY = bars(len(WEEKDAYS)).assign(time=WEEKDAYS)


def read(data, **options):
    content = data if isinstance(data, Path) else text(data).encode()

    def attempt(**given):
        return volcast.read(content, **given)

    return with_remedies_checked(attempt, options, warnings_of)


def warnings_of(prices):
    return [Notice(**warning) for warning in prices.report["warnings"]]


def codes(prices):
    return {warning.code for warning in warnings_of(prices)} - {"range_based_variance"}


def dates(prices):
    return pd.DatetimeIndex([entry.date for entry in prices.entries]).tolist()


def stamped(hours, zone, written_in):
    local = (WEEKDAYS + pd.Timedelta(hours=hours)).tz_localize(zone)
    return DAILY.assign(time=local.tz_convert(written_in).tz_localize(None))


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (stamped(-7, "America/New_York", "UTC"), {"calendar": "FX", "timezone": "UTC"}),
        (stamped(-7, "America/New_York", "UTC"), {"calendar": "FX"}),
        (stamped(17, "America/New_York", "UTC"), {"calendar": "FX", "timezone": "UTC"}),
        (stamped(-7, "America/Chicago", "America/Chicago"), {"calendar": "CMES"}),
        (stamped(0, "Asia/Tokyo", "UTC"), {"calendar": "XTKS"}),
        (stamped(0, "Asia/Kolkata", "UTC"), {"calendar": "XBOM"}),
        (stamped(9.5, "America/New_York", "UTC"), {"timezone": "UTC", "stamp": "start"}),
        (stamped(16, "America/New_York", "UTC"), {}),
    ],
)
def test_a_daily_bar_is_dated_by_its_session_wherever_it_is_stamped(frame, options):
    prices = read(frame, **options)
    assert dates(prices) == WEEKDAYS.tolist()
    assert not codes(prices) & {"dates_may_be_shifted", "stamp_guessed"}


def test_starts_that_cannot_be_told_are_warned_of_with_a_remedy():
    evenings = stamped(-7, "America/New_York", "UTC")
    assert "dates_may_be_shifted" in codes(read(evenings))
    assert "stamp_guessed" in codes(read(evenings[:3], calendar="FX"))


def test_sunday_stubs_are_no_days_but_a_coins_sundays_are():
    week = bars(70, "2023-01-01", "D")
    week = week[week["time"].dt.day_of_week != 5]
    sunday = week["time"].dt.day_of_week == 6
    stubs = week.assign(**{f: week[f].mask(sunday, week["open"]) for f in ("high", "low", "close")})
    assert read(stubs, calendar="FX").report["dropped"] == {"closed_day": 10}
    assert read(week).report["dropped"] == {}


@pytest.mark.parametrize("fill", ["repeat", "flat", "next", "rv"])
def test_copies_on_closed_days_are_filler(fill):
    open_days = [s.date for s in get_calendar("XTKS").sessions(*WEEKDAYS.date[[0, -1]])]
    true = DAILY.set_index("time").loc[pd.DatetimeIndex(open_days)]
    if fill == "rv":
        true = np.log(true[["high"]] / true[["low"]].to_numpy()).set_axis(["rv"], axis=1) ** 2 * 30
    padded = true.reindex(pd.date_range(*true.index[[0, -1]], name="time"))
    if fill == "flat":
        padded = padded.apply(lambda column: column.fillna(padded["close"].ffill()))
    prices = read(
        (padded.bfill() if fill == "next" else padded.ffill()).reset_index(), calendar="XTKS"
    )
    assert dates(prices) == true.index.tolist()
    assert prices.report["dropped"] == {"filler": len(padded) - len(true)}
    if fill == "repeat":
        assert "repeated_rows" in codes(read(padded.ffill().reset_index(), calendar="XNYS"))


def test_losing_many_rows_is_a_warning():
    frame = sessions_kit.bars(sessions_kit.stamps("2024-03-13"))
    assert "many_rows_dropped" not in codes(read(frame))
    assert "many_rows_dropped" in codes(
        read(frame.assign(close=frame["close"].mask(frame.index % 5 == 2)))
    )


def test_a_late_auction_does_not_make_the_users_calendar_another():
    days = pd.bdate_range("2024-07-08", periods=5)
    times = sessions_kit.stamps(days, "07:00", "15:30", side="right")
    times = times.append(days + pd.Timedelta("15:36:00")).sort_values()
    frame = sessions_kit.bars(times).assign(
        volume=np.where(times.strftime("%H%M") == "1536", 4e5, 2e3)
    )
    with pytest.raises(InputError) as refusal:
        read(frame, calendar="XETR")
    assert refusal.value.extra["suggestion"] == "timezone=UTC"


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (
            sessions_kit.trades(pd.date_range("2024-03-13 10:00", periods=99, freq="200ms")),
            {"kind": "bars"},
        ),
        (DAILY[["time"]].assign(rv=np.exp(np.random.default_rng(0).normal(size=90))), {}),
    ],
)
def test_remedies_that_need_the_whole_way_are_followed(frame, options):
    with pytest.raises(InputError) as refusal:
        read(frame, **options)
    assert suggestions(refusal.value.detail)


def test_a_remedy_that_does_not_help_is_noticed():
    def attempt(**_):
        raise InputError("bad_time", "Pass day_first=true.")

    with pytest.raises(AssertionError, match="But with"):
        with_remedies_checked(attempt, {}, list)


SHANGHAI = "09:00-11:30,13:30-15:00 Asia/Shanghai Mon-Fri"
CME = {"calendar": "CMES", "symbol": "118"}


@pytest.mark.parametrize(
    ("name", "options", "day", "rv"),
    [
        ("algoseek_taq_minute_bars.csv", {}, "2020-01-28", 5.6948e-5),
        ("ctp_rb2001_snapshots.csv", {"calendar": SHANGHAI}, "2019-06-10", 6.8333e-5),
        ("bloomberg_bdh_many_tickers.csv", {"symbol": "MSFT US Equity"}, "2021-01-04", 5.1325e-4),
        ("fxcm_eurusd_daily.csv", {"calendar": "FX", "timezone": "UTC"}, "2013-01-03", 1.787e-5),
        ("eikon_bmw_1min_5days.zip", {"calendar": "XETR"}, "2019-07-12", 2.2524e-4),
        ("workbook_with_side_sheet.xlsx", {}, "2021-06-10", 2.1666e-5),
        ("cryptodatadownload_hour_ampm.csv", {"calendar": "24/7"}, "2017-11-02", 2.5075e-3),
        ("databento_ohlcv-1m.dbn.zst", CME, "2024-07-02", 1.0429e-7),
        ("databento_ohlcv-1m_fixed_point.csv", CME, "2024-07-02", 1.0429e-7),
        ("freqtrade_XRP_ETH-5m.feather", {"calendar": "24/7"}, "2019-10-12", 8.6191e-4),
    ],
)
def test_real_files_give_their_variance_at_once_or_after_the_first_message(name, options, day, rv):
    path = real_file(f"vendor_faults/{name}")
    try:
        prices = read(path, **options)
    except InputError as error:
        prices = read(path, **options | suggestions(error.detail)[0])
    row = volcast.measure(prices, fields="all").loc[day]
    assert row["rv"] == pytest.approx(rv, rel=3e-4)
    assert options is not CME or row["open"] == 5527.25


def test_real_files_with_filler_levels_and_odd_prices():
    def real(name, **options):
        return read(real_file(f"vendor_faults/{name}"), **options)

    assert len(dates(real("bloomberg_holidays_filled.xlsx", calendar="XTKS", symbol="NKY"))) == 121
    assert max(day.weekday() for day in dates(real("fxcm_eurusd_daily.csv", calendar="FX"))) == 4
    assert real("tardis_book_snapshot_25.csv", calendar="24/7").report["kind"] == "quotes"
    assert "negative_prices" in codes(real("tongdaxin_forward_adjusted.txt", calendar="XSHG"))
    outside = real("investing_close_outside_range.csv", calendar="XLON")
    assert "outside_range" in codes(outside)
    assert outside.report["rows_kept"] > 0.98 * outside.report["rows_read"]
    with pytest.raises(InputError, match="TAQ"):
        real("nyse_taq_fixed_width_2014.txt")
