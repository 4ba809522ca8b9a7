"""A book's tables, stress and backtests."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import volcast
from tests.portfolios.markets import COIN_HOURS, codes, figures, prices, stock_paths, stocks, walk
from tests.real_data import real_file

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

VALUES = pd.Series({"A": 2e6, "B": -1e6, "C": 5e5})


@pytest.fixture(scope="module")
def book():
    return volcast.portfolio(stocks(), VALUES)


@pytest.fixture(scope="module")
def closes():
    return pd.DataFrame({name: volcast.measure(stocks()[name])["close"] for name in VALUES.index})


def test_the_tables_give_the_served_risk_to_whoever_revalues_them(book):
    served = volcast.risk(book, [1, 10], 0.975).set_index("horizon")
    losses = -np.expm1(volcast.scenarios(book)) @ VALUES
    assert len(losses) == served.attrs["n_returns"]
    assert losses.quantile(0.975) == pytest.approx(served["value_at_risk"][1], rel=0.06)
    for horizon in (1, 10):
        matrix = volcast.covariance(book, horizon)
        own = [volcast.risk(stocks()[s], horizon, 0.99)["total_variance"].item() for s in matrix]
        assert VALUES @ matrix @ VALUES == pytest.approx(served["total_variance"][horizon])
        np.testing.assert_allclose(np.diag(matrix), own)
        assert matrix.loc["A", "B"] / np.sqrt(own[0] * own[1]) == pytest.approx(0.5, abs=0.15)


def test_stress_is_the_positions_held_through_the_real_prices(book, closes):
    found = volcast.stress(book, start="2022-03-05", end="2022-04-29", horizons=[1, 5], count=3)
    parts = VALUES * (closes.loc["2022-04-29"] / closes.loc["2022-03-04"] - 1)
    weekly = closes.pct_change(5) @ VALUES
    worst = found.worst.query("sessions == 5")

    np.testing.assert_allclose(found.contributions, parts.sort_values())
    assert found.profit == pytest.approx(parts.sum())
    np.testing.assert_allclose(worst["profit"], weekly[worst["end"]])
    assert worst["end"].iloc[0] == weekly.idxmin()
    assert (np.diff(np.sort(closes.index.searchsorted(worst["end"]))) >= 5).all()
    with pytest.raises(volcast.ConflictError, match="none of the portfolio's returns"):
        volcast.stress(book, start="2008-09-01", end="2008-12-31")


def test_in_stress_a_later_listing_moves_with_what_it_follows(closes):
    members = {"A": stocks()["A"], "TWICE": prices(2 * stock_paths()[0], start="2023-01-03")}
    book = volcast.portfolio(members, {"A": 1, "TWICE": 1})
    found = volcast.stress(book, start="2021-02-01", end="2021-02-26")
    growth = closes["A"]["2021-02-26"] / closes["A"]["2021-01-29"]

    assert found.contributions["TWICE"] == pytest.approx(growth**2 - 1)
    assert "TWICE" in codes(found)["filled_history"]


def test_the_rivals_are_their_textbook_forms(book, closes):
    found = volcast.backtest(book, 1, 0.99, start="2024-03-01")
    profits = closes.pct_change() @ VALUES
    naive = {
        "riskmetrics": norm.ppf(0.99) * np.sqrt((profits**2).ewm(alpha=0.06).mean()),
        "historical": -profits.rolling(250).quantile(0.01),
    }
    for model, expected in naive.items():
        path = found.path[found.path["model"] == model]
        np.testing.assert_allclose(path["value_at_risk"], expected[path["origin"]], rtol=1e-4)
        np.testing.assert_allclose(path["return"], profits[path["date"]])
        assert list(path["exception"]) == list(-path["return"] > path["value_at_risk"])


def test_a_backtest_is_what_was_served_and_knows_nothing_later():
    paths = stock_paths()

    def portfolio(**period):
        members = {
            "NY": prices(paths[0], **period),
            "TOKYO": prices(paths[1], "XTKS", "JPY", **period),
            "USDJPY": prices(walk(0.006, 8), "FX", **period),
            "COIN": prices(walk(0.03, 9), COIN_HOURS, **period),
            "GONE": prices(paths[2], end="2024-04-24"),
            "YOUNG": prices(paths[3], start="2024-04-10", **period),
        }
        return volcast.portfolio(members, {"NY": 3, "TOKYO": -2, "COIN": 1, "GONE": 1, "YOUNG": 1})

    whole = portfolio()
    found = volcast.backtest(whole, [1, 10], 0.99, start="2024-03-01")
    tested = found.path.query("model == 'auto'").set_index("origin")
    # Before a listing, in its first days, on a Friday, on a holiday of Tokyo and one of New York.
    for day in ("2024-03-12", "2024-04-16", "2024-04-26", "2024-05-06", "2024-05-27"):
        served = volcast.risk(whole, [1, 10], 0.99, as_of=day)
        np.testing.assert_allclose(figures(tested.loc[day]), figures(served), rtol=1e-9)
    then = volcast.risk(portfolio(end="2024-05-06"), [1, 10], 0.99)
    np.testing.assert_allclose(figures(tested.loc["2024-05-06"]), figures(then), rtol=1e-9)
    assert {"not_yet_listed", "stale_members"} <= codes(found).keys()


def test_real_indices_on_their_own_calendars_pass_kupiecs_test():
    markets = {"SPX": "XNYS", "FTSE": "XLON", "DAX": "XETR", "GBPUSD": "FX"}
    members = {
        name: volcast.read(
            real_file(f"markets/bars/{name}.parquet"),
            calendar=calendar,
            currency="GBP" if name == "FTSE" else None,
        )
        for name, calendar in markets.items()
    }
    book = volcast.portfolio(members, {"SPX": 1e6, "FTSE": 1e6, "DAX": 1e6})
    scores = volcast.backtest(book, 1, [0.975, 0.99]).scores.query("model == 'auto'")

    assert scores["n"].min() > 1000
    assert scores["kupiec_pvalue"].min() > 0.05
