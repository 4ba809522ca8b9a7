"""One day's rows, whose stamps cannot show their own spacing."""

import pandas as pd
import pytest

import volcast

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

BAR = {"open": [100.0], "high": 102.0, "low": 99.0, "close": 101.0}


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("as_text", [False, True])
def test_a_lone_midnight_under_date_is_a_daily_bar(zone, as_text):
    frame = pd.DataFrame({"Date": pd.Timestamp("2024-06-26", tz=zone), **BAR})

    report = volcast.read(frame.to_csv(index=False).encode() if as_text else frame).report

    assert (report["kind"], str(report["last_session"])) == ("daily", "2024-06-26")


@pytest.mark.parametrize(
    ("header", "stamp", "options"),
    [("time", "00:00", {}), ("date", "00:01", {}), ("date", "00:00", {"bar_seconds": 60})],
)
def test_any_other_lone_bar_is_intraday(header, stamp, options):
    frame = pd.DataFrame({header: pd.Timestamp(f"2024-06-26 {stamp}"), **BAR})

    assert volcast.read(frame, calendar="24/7", **options).report["kind"] == "bars"
