"""Daily measures, daily bars and extra series, on simulated days."""

import math
import tempfile

import numpy as np
import pandas as pd
import pytest

from tests.market.reading.kit import bars, opened, text
from tests.real_data import real_file
from tests.support.remedies import with_remedies_checked
from volcast.errors import InputError
from volcast.market.calendars import get_calendar
from volcast.market.daily import read_daily
from volcast.market.source import UploadOptions

RNG = np.random.default_rng(3)
DATES = pd.bdate_range("2023-01-02", periods=120)
RV = 6e-5 * np.exp(RNG.normal(0, 1, len(DATES)))
MEASURES = pd.DataFrame({"date": DATES, "rv": RV})
DAILY_BARS = bars(len(DATES)).assign(time=DATES)


def daily(content, **options):
    def attempt(**given):
        with tempfile.TemporaryDirectory() as folder:
            source = opened(folder, content, **given)
            return read_daily(source, get_calendar("XNYS"), UploadOptions(**given))

    rows = with_remedies_checked(attempt, options, lambda rows: rows.warnings)
    assert rows.rows_read == len(rows.dates) + sum(rows.dropped.values())
    return rows


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        daily(content, **options)
    return caught.value


def codes(rows):
    return [warning.code for warning in rows.warnings]


def test_percent_measures_become_decimals():
    frame = MEASURES.assign(rv=RV * 1e4, RVn=RV * 4e3, RQ=2e8 * RV**2, IV=20.0)
    rows = daily(text(frame[::-1]), units="percent", columns="vix:IV")
    np.testing.assert_array_equal(rows.dates, DATES.to_numpy().astype("M8[D]"))
    expected = {"rv": RV, "rs_pos": 0.6 * RV, "rs_neg": 0.4 * RV, "rq": 2 * RV**2}
    assert rows.columns.keys() == expected.keys()
    for field, values in expected.items():
        np.testing.assert_allclose(rows.columns[field], values, rtol=1e-12)
    assert (rows.extras["vix"] == 20).all()
    assert (rows.estimator, rows.warnings) == ("uploaded", ())


def test_blank_negative_and_repeated_rows_are_counted_and_a_zero_is_kept():
    days = ["02,9e-4", "03,", "04,0", "05,-1e-4", "02,1e-4", "06,2e-4", "09,2e-4", "10,2e-4"]
    rows = daily("date,rv\n" + "".join(f"2023-01-{day}\n" for day in days))
    assert rows.columns["rv"].tolist() == [1e-4, 0, 2e-4, 2e-4, 2e-4]
    assert rows.dropped == {"duplicate_date": 1, "blank_rv": 1, "negative_rv": 1}
    assert rows.rows_read == len(days)


@pytest.mark.parametrize(
    ("values", "units", "advice"),
    [
        (RV * 1e4, None, "Try units=percent"),
        (RV, "percent", "Try units=decimal"),
        (RV * 252, None, "pass units=decimal"),
        (RV * 1e4, "decimal", "Try units=percent"),
        (np.sqrt(RV), "decimal", "not a volatility"),
        (np.sqrt(RV * 252), "decimal", "not a volatility"),
        (DAILY_BARS.close / 100, "percent", "look like closes"),
        (np.log(RV), "decimal", "logarithms"),
    ],
)
def test_implausible_units_are_refused(values, units, advice):
    error = refusal(text(MEASURES.assign(rv=values)), units=units)
    assert error.code == "implausible_units"
    assert advice in error.detail


def test_a_wild_asset_passes_with_a_warning():
    assert codes(daily(text(MEASURES.assign(rv=RV * 80)))) == ["unusual_level"]


def test_units_vouch_for_a_wilder_asset_unless_its_prices_disagree():
    wild = MEASURES.assign(rv=RV * 400)
    assert codes(daily(text(wild), units="decimal")) == ["unusual_level"]
    steps = np.random.default_rng(0).normal(0, np.sqrt(wild.rv))
    assert daily(text(wild.assign(close=np.exp(steps.cumsum())))).warnings == ()
    calmer = wild.assign(close=np.exp(steps.cumsum() / 4))
    assert "own prices" in refusal(text(calmer), units="decimal").detail


def test_the_files_own_prices_expose_an_annualised_variance():
    quiet = RV / 20
    close = 100 * np.exp(np.cumsum(RNG.normal(0, np.sqrt(quiet))))
    assert daily(text(MEASURES.assign(rv=quiet, close=close))).warnings == ()
    assert "own prices" in refusal(text(MEASURES.assign(rv=quiet * 252, close=close))).detail


def test_odd_companions_of_rv_are_warned_of():
    assert codes(daily(text(MEASURES.assign(rq=RV**2 / 1e3)))) == ["rq_scale"]
    rows = daily(text(MEASURES.assign(rs_neg=np.r_[2 * RV[0], RV[1:] / 2])))
    assert codes(rows) == ["invalid_values"]
    assert np.isnan(rows.columns["rs_pos"]).tolist() == [True] + [False] * (len(RV) - 1)


def garman_klass(frame):
    return [
        math.log(bar.high / bar.low) ** 2 / 2
        - (2 * math.log(2) - 1) * math.log(bar.close / bar.open) ** 2
        for bar in frame.itertuples()
    ]


@pytest.mark.parametrize("kind", [None, "daily", "bars"])
@pytest.mark.parametrize(
    "content",
    [
        text(DAILY_BARS),
        text(DAILY_BARS, date_format="%m/%d/%Y", header=False),
        text(DAILY_BARS, date_format="%Y%m%d"),
        text(DAILY_BARS, date_format="%Y-%m-%d 16:00"),
        text(DAILY_BARS.assign(time=DATES.tz_localize("Asia/Tokyo"))),
        text(DAILY_BARS.assign(time=DATES.tz_localize("America/New_York"))),
        DAILY_BARS.assign(time=DATES.tz_localize("Australia/Sydney")).to_parquet(),
        text(DAILY_BARS.rename(columns={"close": "Price"}).assign(volume="1.2M")),
        text(DAILY_BARS.assign(time=(DATES - pd.Timestamp("1899-12-30")).days)),
    ],
    ids=range(9),
)
def test_daily_bars_give_garman_klass_on_the_dates_as_written(content, kind):
    rows = daily(content, kind=kind)
    np.testing.assert_array_equal(rows.dates, DATES.to_numpy().astype("M8[D]"))
    np.testing.assert_allclose(rows.columns["rv"], garman_klass(DAILY_BARS), rtol=1e-9)
    assert rows.estimator == "garman-klass"


def test_epoch_midnights_take_their_date_from_timezone():
    content = text(DAILY_BARS.assign(time=DATES.tz_localize("Asia/Tokyo").as_unit("s").asi8))
    assert codes(daily(content)) == ["dates_may_be_shifted"]
    assert daily(content, timezone="Asia/Tokyo").dates[0] == np.datetime64("2023-01-02")


@pytest.mark.parametrize(
    ("zone", "timezone"),
    [("Asia/Tokyo", "Asia/Tokyo"), ("Europe/London", None), ("UTC", "America/New_York")],
)
def test_local_midnights_saved_in_utc_keep_their_dates(zone, timezone):
    content = text(MEASURES.assign(date=DATES.tz_localize(zone).tz_convert("UTC")))
    rows = daily(content, timezone=timezone)
    np.testing.assert_array_equal(rows.dates, DATES.to_numpy().astype("M8[D]"))


def test_dates_that_are_a_day_early_in_summer_only_are_warned_of():
    early = DATES.tz_localize("Europe/London").tz_convert("UTC").date
    assert codes(daily(text(MEASURES.assign(date=early)))) == ["dates_may_be_shifted"]


def test_the_bars_of_an_extra_series_are_not_the_tickers():
    rows = daily(text(DAILY_BARS.assign(**{"Adj Close": 20.0})), columns="vix:Adj Close")
    assert (rows.estimator, list(rows.extras)) == (None, ["vix"])
    beside = daily(text(DAILY_BARS.assign(VIX=20.0)), columns="vix:VIX")
    assert (beside.estimator, list(beside.extras)) == ("garman-klass", ["vix"])


def test_an_adjusted_close_removes_a_split_but_leaves_the_variance():
    frame = DAILY_BARS.assign(**{"Adj Close": DAILY_BARS.close})
    frame.loc[:50, ["open", "high", "low", "close"]] *= 4
    rows = daily(text(frame))
    np.testing.assert_allclose(rows.columns["rv"], garman_klass(DAILY_BARS), rtol=1e-9)
    np.testing.assert_allclose(rows.columns["open"], DAILY_BARS.open)


def test_a_bar_needs_only_a_close_that_belongs_to_it():
    frame = DAILY_BARS.copy()
    frame.loc[3, "open"], frame.loc[4, "low"], frame.loc[5, "close"] = 0, np.nan, 5000
    frame.loc[6, "close"], frame.loc[7, "close"] = 0, np.nan
    frame.loc[8, "close"] = frame.high[8] * 1.01
    rows = daily(text(frame))
    assert rows.dropped == {"blank_price": 1, "price_not_positive": 1, "outside_range": 1}
    np.testing.assert_allclose(rows.columns["close"][3:6], frame.close[[3, 4, 8]])
    parkinson = np.log(frame.high[8] / frame.low[8]) ** 2 / (4 * np.log(2))
    np.testing.assert_allclose(rows.columns["rv"][3:6], [np.nan, np.nan, parkinson])
    assert set(codes(rows)) == {"outside_range", "bad_prints"}


@pytest.mark.parametrize("field", ["high", "low"])
@pytest.mark.parametrize("factor", [0.01, 0.1, 0.3, 4, 100])
def test_one_absurd_high_or_low_is_a_bad_print(field, factor):
    frame = DAILY_BARS.copy()
    frame.loc[30, field] *= factor
    rows, true = daily(text(frame)), garman_klass(DAILY_BARS)
    assert (codes(rows), rows.dropped) == (["bad_prints"], {})
    assert str(DATES[30].date()) in rows.warnings[0].detail
    assert rows.columns["rv"][30] < 3 * max(true)


def test_a_flash_crash_keeps_its_low_with_a_warning():
    frame = DAILY_BARS.copy()
    frame.loc[30, "low"] *= 0.6
    rows = daily(text(frame))
    assert codes(rows) == ["extreme_range"]
    np.testing.assert_allclose(rows.columns["rv"], garman_klass(frame), rtol=1e-9)


def test_an_extra_series_alone_has_no_variance():
    rows = daily(text(DAILY_BARS), columns="vix:CLOSE")
    assert (rows.estimator, rows.columns) == (None, {})
    np.testing.assert_array_equal(rows.extras["vix"], DAILY_BARS.close)
    assert refusal(text(DAILY_BARS), columns="V I X:close").code == "bad_series_name"


def test_weekly_and_intraday_rows_are_refused():
    assert "7 days apart" in refusal(text(DAILY_BARS[::5])).detail
    assert refusal(text(bars()), kind="daily").code == "not_daily"
    assert refusal(text(bars(), date_format="%Y-%m-%d")).code == "not_daily"


def test_real_measures():
    path = real_file("daily/bpq2016_SP500RM.csv")
    rows = daily(path.read_bytes(), units="percent", columns="rv:RV,rs_neg:RVn,rq:RQ")
    frame = pd.read_csv(path)
    np.testing.assert_allclose(rows.columns["rs_pos"], frame.RVp / 1e4, rtol=1e-5)
    assert codes(rows) == ["rq_scale"]
    assert "units=percent" in refusal(path.read_bytes()).detail
