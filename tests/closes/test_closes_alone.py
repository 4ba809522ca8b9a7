"""A daily file of closes, or of returns, gets a forecast and risk."""

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.closes.kit import details, quietly, read, risk_of, rows_of
from tests.support.simulated import session_days

pytestmark = quietly

RETURNS = np.random.default_rng(0).normal(0, 0.01, 700)
DAYS = session_days(700, "2020-01-02").strftime("%Y-%m-%d")
CLOSES = 50 * np.exp(RETURNS.cumsum())


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"close": CLOSES}, {}),
        ({"Adj Close": CLOSES}, {}),
        ({"AAA": CLOSES, "BBB": CLOSES[::-1]}, {"symbol": "AAA"}),
        ({"return": np.expm1(RETURNS)}, {}),
        ({"log_return": RETURNS}, {}),
        ({"RET": 100 * np.expm1(RETURNS)}, {"units": "percent"}),
        ({"AAA": np.expm1(RETURNS), "BBB": RETURNS[::-1]}, {"symbol": "AAA"}),
        ({"mine": np.expm1(RETURNS)}, {"columns": "return:mine"}),
    ],
)
def test_closes_or_returns_alone_give_a_coarser_forecast_and_risk(columns, options):
    prices = read(pd.DataFrame({"day": DAYS, **columns}), **options)

    forecast = volcast.forecast(prices, horizons=[22])
    amounts, origin, warned = risk_of(prices)

    np.testing.assert_allclose(rows_of(prices)["return"][1:], RETURNS[1:], atol=1e-12)
    assert forecast["total_variance"].item() == pytest.approx(1e-4, rel=0.25)
    assert (amounts[0], origin) == (pytest.approx(0.023, rel=0.25), DAYS[-1])
    assert "close_only_variance" in warned.keys() & details(forecast.attrs).keys()


def test_returns_in_percent_are_refused_until_that_is_said():
    with pytest.raises(volcast.InputError, match="units=percent"):
        read(pd.DataFrame({"day": DAYS, "return": 100 * RETURNS}))


def test_returns_beside_uploaded_measures_give_risk():
    frame = pd.DataFrame({"day": DAYS, "rv": 1e-4 * (1 + RETURNS * 20), "log_r": RETURNS})

    assert risk_of(read(frame, columns="return:log_r"))[0][0] == pytest.approx(0.023, rel=0.25)
