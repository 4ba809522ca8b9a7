import numpy as np
import pandas as pd
import pytest

from volcast.errors import InputError
from volcast.market.clock import HOUR, get_zone

ZONES = ["America/New_York", "Europe/Dublin", "Australia/Lord_Howe", "Asia/Kolkata", "UTC"]


@pytest.mark.parametrize("name", ZONES)
def test_conversions_agree_with_pandas(name):
    utc = pd.date_range("2005-01-01", "2012-01-01", freq="47min", tz="UTC", unit="ns")
    walls = utc.tz_convert(name).tz_localize(None)
    zone = get_zone(name)
    assert np.array_equal(zone.to_wall(utc.asi8), walls.asi8)
    clear = walls.tz_localize(name, ambiguous="NaT").notna()
    assert np.array_equal(zone.to_utc(walls.asi8)[clear], utc.asi8[clear])


@pytest.mark.parametrize(
    ("spelled", "name", "summer_hours"),
    [
        ("america/new_york", "America/New_York", -4),
        ("UTC+2", "UTC+02:00", 2),
        ("-05:00", "UTC-05:00", -5),
        (" 05:30", "UTC+05:30", 5.5),
        ("America/New_York+7", "America/New_York+07:00", 3),
    ],
)
def test_spellings_of_a_zone(spelled, name, summer_hours):
    july = np.array([pd.Timestamp("2024-07-01").as_unit("ns").value])
    zone = get_zone(spelled)
    assert zone.name == name
    assert get_zone(name) == zone
    assert zone.to_wall(july) - july == summer_hours * HOUR


@pytest.mark.parametrize("spelled", ["America/NewYork", "New York"])
def test_an_unknown_zone_is_refused_with_the_nearest(spelled):
    with pytest.raises(InputError, match="America/New_York"):
        get_zone(spelled)
