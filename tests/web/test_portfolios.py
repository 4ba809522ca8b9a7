"""Portfolios at the dashboard, on simulated data."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import simulated
from tests.web.visitor import money, percent

POSITIONS = {"BOOK-A": 2_000_000, "BOOK-B": -750_000.5, "BOOK-LATE": 400_000}


@pytest.fixture(scope="module")
def api(embedded):
    client = embedded.client
    for seed, name in enumerate(POSITIONS):
        client.upload(name, simulated.daily(330, seed)[: -3 if name == "BOOK-LATE" else None])
    client.ok("PUT", "/portfolios/KEPT", {"positions": POSITIONS}, wait=300)
    return client


def test_a_dropped_file_becomes_a_portfolio_with_its_risk_in_money(user, api):
    lots = [*POSITIONS.items(), ("BOOK-A", 0)]
    user.open("/portfolios")
    user.sees("New portfolio")
    user.drop_file("desk one.csv", pd.DataFrame(lots, columns=["Ticker", "MV"]), on="New portfolio")
    user.button("Create portfolio").click()
    user.sees("Rows were added up for BOOK-A")
    assert user.table("Portfolios")["DESK-ONE"]["Positions"] == "3"
    user.follow("See the risk of DESK-ONE")

    assert api.read("/portfolios/DESK-ONE")["positions"] == POSITIONS
    answer = api.read("/portfolios/DESK-ONE/risk", horizons="1,10", levels=0.99)
    day, fortnight = answer["risk"]
    headline = [day["value_at_risk"], day["expected_shortfall"], fortnight["value_at_risk"]]
    expect(user.page.locator(".tiles .value")).to_contain_text(list(map(money, headline)))
    (late,) = answer["stale_members"]
    row = user.table("Stale members")["BOOK-LATE"]
    assert list(row.values())[1:] == [late["as_of"], percent(late["share"])]

    user.panel("Largest contributors").get_by_role("button", name="10", exact=True).click()
    user.reopen()
    parts = sorted(fortnight["contributions"], key=lambda part: -part["value_at_risk"])
    shown = [(name, row["VaR 99%"]) for name, row in user.table("Contributions").items()]
    assert shown == [(part["ticker"], money(part["value_at_risk"])) for part in parts]


def test_pasted_rows_are_refused_by_name_then_stored_changed_and_deleted(user, api):
    user.expected_statuses = {404, 422}
    user.open("/portfolios")
    user.field("Or paste them here").fill("book-a\t1,250,000.50\nNO-SUCH\t-5")
    user.field("Name").fill("kept")
    assert "has this name" in user.field("Name").evaluate("(input) => input.validationMessage")
    user.field("Name").fill("pasted")
    user.button("Create portfolio").click()
    expect(user.page.get_by_role("alert")).to_contain_text("NO-SUCH")
    user.field("Or paste them here").fill("book-a 1,250\nBOOK-B -500,000")
    user.button("Create portfolio").click()
    user.button("The decimal mark is a point").click()
    user.follow("See the risk of PASTED")
    assert api.read("/portfolios/PASTED")["positions"] == {"BOOK-A": 1250, "BOOK-B": -500000}

    user.sees("Largest contributors")
    user.drop_file("new.csv", pd.DataFrame({"symbol": ["BOOK-B"], "value": [9e5]}), on="PASTED")
    expect(user.field("Or edit them here")).to_have_value("")
    user.button("Replace the positions").click()
    user.sees("1 position · 900,000 USD gross")
    user.follow("History")
    issues = api.rows("/portfolios/PASTED/risk-history", horizon=1, level=0.99)
    published = user.page.get_by_role("table", name="Publications").locator("td:nth-child(4)")
    expect(published).to_have_text([f"{money(i['value_at_risk'])} USD" for i in issues[::-1]])

    user.follow("Positions")
    user.button("Delete this portfolio").click()
    user.button("Delete PASTED").click()
    assert "PASTED" not in user.table("Portfolios")


def test_a_backtest_is_run_found_again_and_marked_when_the_positions_change(user, api):
    api.ok("PUT", "/portfolios/TESTED", {"positions": POSITIONS}, wait=300)
    user.open("/portfolios/TESTED?view=backtest&level=0.95")
    user.button("Run a backtest").click()
    traces = user.traces("its exceptions")
    study = user.page.url.partition("backtest=")[2]
    path = api.rows(f"/risk-backtests/{study}/path", model="auto", level=0.95)
    assert traces["Profit"]["y"] == [row["return"] for row in path]
    assert traces["95% VaR"]["y"] == [-row["value_at_risk"] for row in path]

    user.open("/portfolios/KEPT?view=backtest")
    expect(user.button("Run a backtest")).to_be_visible()
    user.open("/portfolios/TESTED?view=backtest")
    assert list(user.table("Backtest scores")) == ["auto", "riskmetrics", "historical"]
    api.ok("PUT", "/portfolios/TESTED", {"positions": {"BOOK-A": 1}}, wait=300)
    user.reopen()
    user.sees("have changed since this backtest")


def test_a_worst_period_is_replayed_position_by_position(user, api):
    worst = api.read("/portfolios/KEPT/stress", horizons=5, wait=300)["worst"][0]
    name = f"{worst['start']} to {worst['end']}"
    user.open("/portfolios/KEPT?view=stress&horizon=5")
    assert user.table("Worst periods")[name]["Profit, USD"] == money(worst["profit"])
    user.button(name).click()
    shown = [(ticker, row["Profit"]) for ticker, row in user.table("Profit by position").items()]
    assert shown == [(part["ticker"], money(part["profit"])) for part in worst["contributions"]]


def test_300_positions_are_paged_and_searched_and_fit_a_narrow_window(user, api):
    book, risk = api.read("/portfolios/KEPT"), api.read("/portfolios/KEPT/risk")
    book["positions"] = {f"N{n:03}": 1e7 * n for n in range(300)}
    for row in risk["risk"]:
        row["contributions"] = [
            {"ticker": name, "value_at_risk": value / 50, "expected_shortfall": value / 40}
            for name, value in book["positions"].items()
        ]
    user.page.route("**/portfolios/KEPT?*", lambda route: route.fulfill(json=book))
    user.page.route("**/portfolios/KEPT/risk?*", lambda route: route.fulfill(json=risk))
    user.page.set_viewport_size({"width": 400, "height": 800})
    user.open("/portfolios/KEPT")
    assert list(user.table("Contributions")) == [f"N{n}" for n in range(299, 284, -1)]
    assert user.cut_off() == []
    user.field("Search tickers").fill("n007")
    assert user.table("Contributions")["N007"]["Position"] == "70,000,000"
    assert user.writes() == []
