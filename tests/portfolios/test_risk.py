"""A book's risk against its tickers' own, and against simulated truths."""

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.portfolios.markets import (
    COIN_HOURS,
    Z99,
    at_risk,
    codes,
    daily_bars,
    figures,
    prices,
    stock_paths,
    stocks,
    walk,
)

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

HORIZONS = [1, 2, 7, 10, 22]
LONG = dict.fromkeys("ABCD", 1e6)


def with_earnings(path, days, seed=0):
    """The path with a leap of 8% in the night after each of the days."""
    leaps = pd.Series(0.0, path.index)
    signs = np.random.default_rng(seed).choice([-0.08, 0.08], len(days))
    leaps.loc[days.tz_localize("UTC") + pd.Timedelta(hours=22)] = signs
    return path + leaps.cumsum()


@pytest.fixture(scope="module")
def reporting():
    """A stock that reports after the last close, as it has every 13 weeks."""
    days = pd.date_range(end="2024-06-26", periods=18, freq="13W-WED")
    events = pd.DataFrame({"symbol": "E", "kind": "earnings", "date": days, "time": "AMC"})
    bars = daily_bars(with_earnings(stock_paths()[3], days))
    return volcast.read(bars, ticker="E", events=events)


@pytest.mark.parametrize(("value", "side"), [(3e6, "long"), (-2.0, "short")])
@pytest.mark.parametrize("as_of", [None, "2022-05-27"])
def test_one_position_has_its_tickers_own_figures(reporting, value, side, as_of):
    bars = daily_bars(stock_paths()[0], "XLON").drop(range(400, 404))
    bars.loc[200:, ["open", "high", "low", "close"]] *= 0.62
    for own in (reporting, volcast.read(bars, calendar="XLON")):
        book = volcast.portfolio({"X": own}, {"X": value})
        found = volcast.risk(book, HORIZONS, as_of=as_of)
        alone = volcast.risk(own, HORIZONS, side=side, as_of=as_of)

        np.testing.assert_allclose(figures(found), abs(value) * figures(alone), rtol=1e-9)
        np.testing.assert_allclose(found["total_variance"], value**2 * alone["total_variance"])
        pd.testing.assert_frame_equal(found[["start", "end"]], alone[["start", "end"]])


def test_a_zero_position_changes_nothing():
    young = prices(walk(0.05, 7), "XTKS", "JPY", start="2024-06-10")
    members = {**stocks(), "YOUNG": young}
    without = volcast.risk(volcast.portfolio(members, LONG))
    found = volcast.risk(volcast.portfolio(members, {"YOUNG": 0, **LONG}))

    pd.testing.assert_frame_equal(found[without.columns], without, check_exact=True)
    assert found.attrs == without.attrs
    assert not found["value_at_risk:YOUNG"].any()


def test_contributions_are_the_mean_losses_in_the_tail():
    values = np.array([8e5, 5e5, -3e5, 1e5])
    book = volcast.portfolio(stocks(), dict(zip("ABCD", values, strict=True)))
    found = volcast.risk(book, 1, 0.975).iloc[0]
    draws = np.random.default_rng(1).multivariate_normal(
        np.zeros(4), volcast.covariance(book), 10**6
    )
    losses = -values * np.expm1(draws)
    in_tail = losses[losses.sum(axis=1) > np.quantile(losses.sum(axis=1), 0.975)].mean(axis=0)
    parts = found[[f"expected_shortfall:{name}" for name in "ABCD"]].to_numpy(float)

    assert parts.sum() == pytest.approx(found["expected_shortfall"], rel=1e-12)
    assert parts.sum() == pytest.approx(in_tail.sum(), rel=0.15)
    np.testing.assert_allclose(parts / parts.sum(), in_tail / in_tail.sum(), atol=0.005)


def test_a_coin_hedged_by_its_fund_loses_only_the_tracking_error():
    coin, error = walk(0.03, 3), walk(0.001, 4)
    members = {"COIN": prices(coin, COIN_HOURS), "FUND": prices(coin + error)}
    book = volcast.portfolio(members, {"COIN": 1, "FUND": -1})
    # A Wednesday, and a Sunday, whose risk is that of Friday's close over three days.
    for as_of, close, days in (("2024-06-26", "2024-06-26", 1), ("2024-06-09", "2024-06-07", 3)):
        found = volcast.risk(book, 1, 0.99, as_of=as_of)
        assert found.attrs["as_of"] == close
        assert found["value_at_risk"].item() == pytest.approx(Z99 * 0.001 * days**0.5, rel=0.25)
    # The fund closes three hours before the coin on the next session, which is a half day.
    half_day = volcast.risk(book, 1, 0.99, as_of="2023-11-22")
    assert half_day["value_at_risk"].item() == pytest.approx(Z99 * 0.03 * (3 / 24) ** 0.5, rel=0.5)
    # Left open, the coin's own weekend counts in full.
    open_book = volcast.risk(book, 1, 0.99, positions={"COIN": 1, "FUND": 1e-9}, as_of="2024-06-07")
    assert open_book["value_at_risk"].item() == pytest.approx(Z99 * 0.03 * 3**0.5, rel=0.2)


def test_a_fall_on_another_markets_holiday_counts():
    path = stock_paths()[0].copy()
    path.loc["2024-05-06 15:00":] += np.log(0.88)
    members = {"NY": prices(path), "LONDON": prices(stock_paths()[1], "XLON")}
    alone = figures(volcast.risk(members["NY"], 1, 0.999))
    book = volcast.portfolio(members, {"NY": 1, "LONDON": 0.001})

    np.testing.assert_allclose(figures(volcast.risk(book, 1, 0.999)), alone, rtol=0.02)
    worst = volcast.scenarios(volcast.portfolio(members, {"NY": 1, "LONDON": 1})).sum(axis=1)
    assert worst.idxmin() == pd.Timestamp("2024-05-06")


@pytest.fixture(scope="module")
def one_price():
    path = walk(0.015, 100)
    members = {calendar: prices(path, calendar) for calendar in ("XNYS", "XLON", "XTKS")}
    return volcast.portfolio(members, {"XNYS": 1})


@pytest.mark.parametrize("as_of", ["2024-06-04", "2023-09-22"])
@pytest.mark.parametrize(
    ("long", "short", "hours"), [("XNYS", "XLON", 4.5), ("XNYS", "XTKS", 14), ("XLON", "XTKS", 9.5)]
)
def test_one_price_on_two_markets_hours_risks_only_the_hours_between(
    one_price, as_of, long, short, hours
):
    """Over any horizon the hedge is open between the two closes, at the start and at the end."""
    found = volcast.risk(one_price, [1, 10], 0.99, positions={long: 1, short: -1}, as_of=as_of)
    variance = 2 * hours / 24 * 0.015**2

    np.testing.assert_allclose(found["value_at_risk"], Z99 * variance**0.5, rtol=0.25)
    np.testing.assert_allclose(found["total_variance"] * found["horizon"], variance, rtol=0.4)


def test_a_holiday_opens_a_hedge_and_freezes_nothing(one_price):
    def risk(as_of):
        return volcast.risk(one_price, 1, 0.99, positions={"XNYS": 1, "XLON": -1}, as_of=as_of)

    usual, eve, holiday = risk("2024-06-11"), risk("2024-06-18"), risk("2024-06-19")

    assert holiday.attrs["as_of"] == "2024-06-19"
    assert holiday.attrs["stale_members"] == []
    assert "XNYS" in codes(eve)["markets_shut"]
    assert eve["value_at_risk:XNYS"].item() == 0
    assert eve["value_at_risk"].item() == pytest.approx(Z99 * 0.015, rel=0.25)
    assert holiday["value_at_risk"].item() > 1.3 * usual["value_at_risk"].item()


def test_a_stale_member_is_named_and_holds_nobody_back():
    members = {**stocks(), "D": prices(stock_paths()[3], end="2024-06-12")}
    found = volcast.risk(volcast.portfolio(members, LONG), 1, 0.99)
    (stale,) = found.attrs["stale_members"]

    assert (found.attrs["as_of"], stale["ticker"], stale["as_of"]) == (
        "2024-06-26",
        "D",
        "2024-06-12",
    )
    assert stale["share"] == pytest.approx(0.25, abs=0.06)
    assert f"D (last close 2024-06-12, {stale['share']:.1%}" in codes(found)["stale_members"]
    assert found["value_at_risk"].item() == pytest.approx(at_risk(stocks(), LONG), rel=0.07)


@pytest.mark.parametrize(
    ("period", "code"),
    [({"end": "2024-05-15"}, "stale_members"), ({"start": "2024-06-03"}, "filled_history")],
)
def test_a_stale_or_young_stock_does_not_cut_short_the_coin_beside_it(period, code):
    coin = prices(walk(0.03, 3), COIN_HOURS)
    members = {"COIN": coin, "S": prices(stock_paths()[0], **period)}
    book = volcast.portfolio(members, {"COIN": 1, "S": 0.01})
    found = volcast.risk(book, 1, 0.99)

    assert found.attrs["as_of"] == "2024-06-26"
    assert "S (" in codes(found)[code]
    np.testing.assert_allclose(figures(found), figures(volcast.risk(coin, 1, 0.99)), rtol=0.15)
    assert volcast.stress(book, start="2020-01-01").attrs["first_session"] < "2020-02"
    tested = volcast.backtest(book, 1, 0.99, start="2024-03-01").path.query("model == 'auto'")
    for day in ("2024-05-21", "2024-06-11"):
        served = figures(volcast.risk(book, 1, 0.99, as_of=day))
        np.testing.assert_allclose(figures(tested[tested["origin"] == day]), served, rtol=1e-9)


@pytest.mark.parametrize("listed", ["2023-06-01", "2024-04-15"])
@pytest.mark.parametrize("positions", [LONG, {"A": 1e6, "D": -1e6}])
def test_a_young_listing_is_filled_from_what_it_moves_with(listed, positions):
    members = {**stocks(), "D": prices(stock_paths()[3], start=listed)}
    found = volcast.risk(volcast.portfolio(members, positions), 1, 0.99)

    assert codes(found)["filled_history"].count("D (") == 1
    assert found.attrs["n_returns"] == 1000
    closes = pd.DataFrame({name: volcast.measure(members[name])["close"] for name in positions})
    since_listing = closes.dropna().pct_change() @ pd.Series(positions)
    assert found["value_at_risk"].item() == pytest.approx(Z99 * since_listing.std(), rel=0.2)


def test_a_listing_of_days_is_given_a_high_volatility_and_before_that_is_left_out():
    members = {**stocks(), "D": prices(stock_paths()[3], start="2024-06-24")}
    book = volcast.portfolio(members, LONG)
    found, before = volcast.risk(book, 1, 0.99), volcast.risk(book, 1, 0.99, as_of="2024-06-20")

    assert "D (" in codes(found)["assumed_volatility"]
    assert volcast.covariance(book).loc["D", "D"] == pytest.approx(0.05**2)
    assert "D" in codes(before)["not_yet_listed"]
    others = at_risk(stocks(), {**LONG, "D": 0}, as_of="2024-06-20")
    assert before["value_at_risk"].item() == pytest.approx(others)
    with pytest.raises(volcast.ConflictError, match="none of D has"):
        volcast.risk(book, positions={"D": 1})


def test_coming_earnings_add_to_a_book_and_move_nothing_else(reporting):
    members = {**stocks(), "D": reporting}
    book = volcast.portfolio(members, LONG)
    eve, earlier = volcast.covariance(book), volcast.covariance(book, as_of="2024-06-25")
    own = volcast.risk(reporting, 1, 0.99)["total_variance"].item()

    assert eve.loc["D", "D"] == pytest.approx(own)
    assert own > 10 * earlier.loc["D", "D"]
    assert eve.loc["A", "D"] == pytest.approx(earlier.loc["A", "D"], rel=0.3)
    listed = {"kind": "earnings", "date": "2024-06-26", "session": "2024-06-27", "tickers": ["D"]}
    assert list(volcast.risk(book, [1, 2], 0.99, as_of="2024-06-25")["events"]) == [[], [listed]]
    truth = Z99 * 1e6 * np.sqrt(20 * 0.01**2 + 0.08**2)
    assert at_risk(members, LONG) == pytest.approx(truth, rel=0.3)


def test_a_members_doubts_and_refusals_reach_the_book():
    bars, columns = daily_bars(stock_paths()[3]), ["open", "high", "low", "close"]
    gap = bars.copy()
    gap.loc[len(gap) - 30 :, columns] *= 0.7
    doubted = volcast.read(gap)
    own = codes(volcast.risk(doubted))
    found = codes(volcast.risk(volcast.portfolio({**stocks(), "D": doubted}, LONG)))

    assert f"D: {own['doubtful_move']}" in found["member_doubtful_move"]
    assert found["member_range_based_variance"].count(own["range_based_variance"]) == 1
    no_closes = volcast.read(pd.DataFrame({"date": bars["date"], "rv": bars["high"] * 1e-6}))
    with pytest.raises(volcast.ConflictError, match=r"^D: .*closing prices"):
        at_risk({**stocks(), "D": no_closes}, LONG)
