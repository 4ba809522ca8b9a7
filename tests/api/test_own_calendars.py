"""Calendars that run out, and users' holidays, special sessions and hours. Prices are simulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from exchange_calendars.exchange_calendar_xshg import XSHGExchangeCalendar

import volcast
from app.services.ingest.configuring import configuration
from app.services.tickers import lookup
from tests.market.sessions_kit import bars, stamps
from tests.support.inline import InlineService
from volcast.errors import InputError
from volcast.market.calendars import exchanges, get_calendar

pytestmark = pytest.mark.filterwarnings("ignore::volcast.results.VolcastWarning")

NIGHT = "21:00-01:00,09:00-10:15,10:30-11:30,13:30-15:00 Asia/Shanghai Mon-Fri"


@pytest.fixture
def library_ends(monkeypatch):
    """Makes exchange_calendars know Shanghai up to the end of a year, whatever it has learned."""

    def forget():
        get_calendar.cache_clear()
        exchanges.exchange_calendar.cache_clear()

    def end_with(year):
        bound = classmethod(lambda _: pd.Timestamp(year, 12, 31))
        monkeypatch.setattr(XSHGExchangeCalendar, "bound_max", bound)
        forget()

    yield end_with
    forget()


def shanghai(first, last=None):
    days = pd.bdate_range(first, last or first)
    halves = [stamps(days, *hours, "5min") for hours in (("09:30", "11:30"), ("13:00", "15:00"))]
    return bars(halves[0].append(halves[1]).sort_values(), step=1e-3)


def codes(answer):
    return {warning["code"] for warning in answer["warnings"]}


class Feed:
    def __init__(self, runtime, folder):
        self.runtime, self.service, self.path = runtime, InlineService(runtime), folder / "bars.csv"

    def send(self, frame, **parameters):
        frame.to_csv(self.path, index=False)
        return self.service.upload(self.path, "SH", **parameters)

    def configure(self, **changes):
        self.service.run(configuration("SH", changes))
        return lookup.get(self.runtime, "SH")

    def variances(self):
        with self.runtime.database.read() as connection:
            rows = connection.exec_driver_sql("SELECT date, rv FROM daily_measures ORDER BY date")
            return {str(day): rv for day, rv in rows}


def test_a_live_feed_runs_past_the_end_and_is_mended_when_the_year_is_learned(
    library_ends, runtime, tmp_path
):
    library_ends(2022)
    feed = Feed(runtime, tmp_path)
    first = feed.send(shanghai("2022-12-19", "2022-12-30"), calendar="XSHG")
    assert "assumed_calendar" not in codes(first)
    before = feed.variances()
    # The exchange was closed on the 2nd, which nothing says yet.
    report = feed.send(shanghai("2023-01-02", "2023-01-04"))
    assert (report["sessions"], "assumed_calendar" in codes(report)) == (3, True)
    assumed = feed.variances()
    assert len(before) == 10
    assert before.items() < assumed.items()

    library_ends(2023)
    assert get_calendar("XSHG").session_of_data(date(2023, 1, 2)).seconds == 4 * 3600
    assert "assumed_calendar" not in codes(feed.send(shanghai("2023-01-05")))
    mended = feed.variances()
    assert mended.keys() ^ assumed.keys() == {"2023-01-02", "2023-01-05"}
    assert all(mended[day] == assumed[day] for day in mended.keys() & assumed.keys())


def test_a_forecast_warns_only_if_its_horizon_reaches_past_the_end(library_ends):
    library_ends(2022)
    data = shanghai("2022-01-04", "2022-12-16")
    prices = volcast.read(data, calendar="XSHG")
    near, far = (volcast.forecast(prices, model="har", horizons=h).attrs for h in (10, 11))
    assert "assumed_calendar" in codes(far) - codes(near)
    told = volcast.forecast(
        data, calendar="XSHG", holidays=["2023-01-02"], model="har", horizons=11
    )
    assert "assumed_calendar" not in codes(told.attrs)
    assert told["end"].tolist() == [pd.Timestamp("2023-01-03")]


def test_own_days_apply_to_stored_files_and_give_the_numbers_of_the_library(runtime, tmp_path):
    saturday = bars(stamps("2023-03-11", "18:00", "19:00", "5min"))
    frame = pd.concat([shanghai("2023-03-06", "2023-03-10"), saturday])
    feed = Feed(runtime, tmp_path)
    assert "special_sessions" in codes(feed.send(frame, calendar="XSHG"))
    days = {"holidays": ["2023-03-08"], "special_sessions": {"2023-03-11": "18:00-19:00"}}
    view = feed.configure(**days)
    assert (view["calendar"], view["holidays"]) == ("XSHG", [date(2023, 3, 8)])
    local = volcast.measure(frame, calendar="XSHG", **days)
    assert local.index.day.tolist() == [6, 7, 9, 10, 11]
    assert list(feed.variances().values()) == pytest.approx(local["rv"].tolist(), rel=1e-9)

    feed.send(shanghai("2023-03-13"), calendar="XSHG", holidays="2023-03-07")
    assert [day[-2:] for day in feed.variances()] == ["06", "09", "10", "11", "13"]
    view = feed.configure(holidays=[])
    assert (view["sessions"], [*view["special_sessions"]]) == (7, [date(2023, 3, 11)])


def test_mondays_night_session_is_on_friday_and_none_follows_a_holiday():
    def hours(calendar, day):
        starts = [start for start, _ in get_calendar(calendar).session(day).parts]
        edges = pd.to_datetime(starts, utc=True)
        return edges.tz_convert(get_calendar(calendar).timezone).strftime("%a %H:%M").tolist()

    monday, tuesday = date(2024, 3, 11), date(2024, 3, 12)
    assert hours(NIGHT, monday) == ["Fri 21:00", "Mon 09:00", "Mon 10:30", "Mon 13:30"]
    assert hours(NIGHT, tuesday)[0] == "Mon 21:00"
    assert hours(f"{NIGHT}; {monday}", tuesday) == ["Tue 09:00", "Tue 10:30", "Tue 13:30"]
    assert hours("19:00-07:45,08:30-13:20 America/Chicago", monday) == ["Sun 19:00", "Mon 08:30"]


def test_no_return_spans_any_break():
    spans = [("08 21:00", "09 01:00"), ("11 09:00", "11 10:15"), ("11 10:30", "11 11:30")]
    spans.append(("11 13:30", "11 15:00"))
    times = [
        pd.date_range(f"2024-03-{a}", f"2024-03-{b}", freq="5min", inclusive="left")
        for a, b in spans
    ]
    parts = [bars(each, seed=n) for n, each in enumerate(times)]
    levels = [pd.concat([part["open"][:1], part["close"]]).pipe(np.log) for part in parts]
    row = volcast.measure(pd.concat(parts), calendar=NIGHT, fields="all").loc["2024-03-11"]
    assert row["status"] == "complete"
    assert row["rv"] == pytest.approx(sum((each.diff() ** 2).sum() for each in levels))


@pytest.mark.parametrize(
    "days",
    [
        {"holidays": "01/02/2027"},
        {"holidays": "2027-02-30"},
        {"holidays": "2027-01-04 09:30-13:00"},
        {"special_sessions": "2027-01-05 noon"},
        {"special_sessions": "2027-01-05 15:00-12:00"},
        {"special_sessions": "2027-01-05", "holidays": "2027-01-05"},
    ],
)
def test_days_that_cannot_be_used_are_refused(days):
    with pytest.raises(InputError) as refusal:
        volcast.read(shanghai("2023-03-06"), **days)
    assert refusal.value.code == "invalid_calendar"
