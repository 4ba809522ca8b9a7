import numpy as np
import pandas as pd
import pytest

import volcast
from tests.support import simulated
from volcast.quant.models import resolve_model
from volcast.tickers.gathering import gather_history

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

OWN = simulated.daily(400)
# Each close tells its own day of the month.
CLOCK = OWN.assign(close=100.0 + pd.to_datetime(OWN["date"]).dt.day)


def seen(calendar, market, days):
    prices = volcast.read(OWN, calendar=calendar, context=market)
    history = gather_history(prices, [resolve_model("auto")])
    series = pd.Series(history.extras["context:CONTEXT"] - 100, history.dates.astype(str))
    return series[days].tolist()


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [("XNYS", [8, 9]), ("FX", [8, 9]), ("24/7", [8, 9]), ("XLON", [5, 8]), ("XTKS", [5, 8])],
)
def test_a_ticker_reads_the_last_close_before_its_own(calendar, expected):
    assert seen(calendar, CLOCK, ["2016-08-08", "2016-08-09"]) == expected


def test_a_missing_close_is_not_filled_and_is_warned_of():
    market = CLOCK[CLOCK["date"] != "2016-08-09"]
    np.testing.assert_equal(seen("XNYS", market, ["2016-08-09", "2016-08-10"]), [np.nan, 10])
    for as_of, warned in (("2016-08-09", True), ("2016-08-10", False)):
        for verb in (volcast.forecast, volcast.risk):
            warnings = verb(OWN, context=market, as_of=as_of).attrs["warnings"]
            assert any(each["code"] == "context_missing" for each in warnings) == warned
