import numpy as np
import pytest

import volcast
from tests.portfolios.markets import at_risk, codes, prices, stock_paths, walk

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

SINCE = {"start": "2022-01-03"}
POUND = walk(0.02, 20)


def rate(path, **period):
    return prices(path, "FX", **SINCE | period)


def london(currency):
    return prices(stock_paths()[0], "XLON", currency, **SINCE)


@pytest.fixture(scope="module")
def in_dollars():
    return at_risk({"L": london("GBP"), "GBPUSD": rate(POUND)}, {"L": 1e6}, 10)


def test_a_foreign_position_has_the_risk_of_its_converted_price(in_dollars):
    converted = prices(stock_paths()[0] + POUND, "XLON", **SINCE)

    assert in_dollars == pytest.approx(at_risk({"L": converted}, {"L": 1e6}, 10), rel=0.12)
    assert in_dollars > 1.4 * at_risk({"L": london(None)}, {"L": 1e6}, 10)


def test_a_rate_may_be_turned_round_or_crossed_and_a_price_in_pence(in_dollars):
    euro = walk(0.004, 21)
    for currency, rates, tolerance in (
        ("GBp", {"GBPUSD=X": rate(POUND)}, 1e-12),
        ("GBP", {"USDGBP": rate(-POUND)}, 0.05),
        ("GBP", {"EURGBP": rate(euro - POUND), "EUR.USD": rate(euro)}, 0.08),
    ):
        found = at_risk({"L": london(currency), **rates}, {"L": 1e6}, 10)
        assert found == pytest.approx(in_dollars, rel=tolerance)


def test_selling_the_currency_takes_its_risk_away():
    members = {"L": london("GBP"), "GBPUSD": rate(POUND)}
    hedged = at_risk(members, {"L": 1e6, "GBPUSD": -1e6})

    assert hedged == pytest.approx(at_risk(members, {"L": 1e6}, currency="GBP"), rel=0.03)


def test_a_rates_longer_history_adds_no_scenarios():
    own = london("GBP")
    book = volcast.portfolio({"L": own, "GBPUSD": rate(POUND, start="2021-01-04")}, {"L": 1})
    found = volcast.risk(book)

    assert "filled_history" not in codes(found)
    assert found.attrs["n_returns"] == volcast.risk(own).attrs["n_returns"]


def test_stress_compounds_the_price_with_the_rate():
    members = {"L": london("GBP"), "USDGBP": rate(-POUND)}
    # The period holds three London holidays, on which the rate moved on.
    found = volcast.stress(
        volcast.portfolio(members, {"L": 1e6}), start="2023-04-03", end="2023-05-03"
    )
    price, per_dollar = (volcast.measure(each)["close"] for each in members.values())
    value = price / per_dollar

    np.testing.assert_allclose(found.profit, 1e6 * (value["2023-05-03"] / value["2023-03-31"] - 1))


def test_a_rate_that_is_missing_or_stale_is_named():
    with pytest.raises(volcast.ConflictError, match="no rate GBPJPY to value L in JPY") as refusal:
        volcast.portfolio({"L": london("GBX"), "GBPUSD": rate(POUND)}, {"L": 1}, "JPY")
    assert refusal.value.code == "missing_rate"

    members = {"L": london("GBP"), "GBPUSD": rate(POUND, end="2024-06-20")}
    assert "GBPUSD" in codes(volcast.risk(volcast.portfolio(members, {"L": 1})))["stale_members"]


@pytest.mark.parametrize(("new_york", "own"), [(None, None), ("USD", None), ("USD", "USD")])
def test_markets_of_several_countries_without_currencies_are_questioned(new_york, own):
    members = {"L": london(own), "NY": prices(stock_paths()[1], currency=new_york, **SINCE)}
    found = codes(volcast.risk(volcast.portfolio(members, {"L": 1, "NY": 1})))

    assert ("L in Europe/London" in found.get("currency_assumed", "")) == (own is None)
