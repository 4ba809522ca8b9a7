"""Events and doubtful moves at the dashboard, on simulated data."""

import pandas as pd
from playwright.sync_api import expect

from tests.support import simulated
from tests.web.visitor import percent


def test_events_are_checked_stored_marked_and_deleted(user, embedded, ticker):
    api = embedded.client
    api.upload(ticker, simulated.daily(300))
    days = simulated.session_days(320, "2016-01-04").strftime("%Y-%m-%d")
    user.open(f"/tickers/{ticker}?view=events")
    user.sees("has no events")
    table = pd.DataFrame({"kind": "earnings", "date": days[[250, 305]], "time": "AMC"})
    user.drop_file("earnings.csv", table, on="Drop a table of events here")
    user.sees("2 new events")
    assert api.rows("/events", symbol=ticker) == []
    user.button("Store these events").click()
    assert user.table("Coming events")[days[305]]["Falls in"] == f"Night before {days[306]}"
    moved = api.measures(ticker)[251]["return"]
    assert user.table("Past events")[days[250]]["Return"].lstrip("+") == percent(moved, 2)

    user.follow("Forecast")
    assert user.traces("Realized volatility")["Own event"]["x"] == [days[251]]
    assert user.traces("Coming sessions")["Own event"]["x"] == [days[306]]
    (event,) = api.forecast(ticker)["forecasts"][-1]["events"]
    added = user.table("What each event adds")[days[305]]["Move added"]
    assert added == f"±{percent(event['added_total_variance'] ** 0.5, 2)}"

    user.follow("Risk")
    user.sees(f"earnings ({days[306]})")
    api.ok("PUT", f"/portfolios/{ticker}", {"positions": {ticker: -5e5}}, wait=300)
    user.open(f"/portfolios/{ticker}")
    assert list(user.table("Coming events")[days[306]].values())[1:] == [
        "earnings",
        ticker,
        "500,000",
    ]

    user.open(f"/events?symbol={ticker}")
    user.button(f"Delete earnings of {days[250]}").click()
    user.button(f"Delete for {ticker}").click()
    expect(user.panel("Stored events")).not_to_contain_text(days[250])
    assert [event["date"] for event in api.rows("/events", symbol=ticker)] == [days[305]]


def test_a_doubtful_move_is_settled_and_the_verdict_undone(user, embedded, ticker):
    api, bars = embedded.client, simulated.bars(40, minutes=15)
    day = simulated.dates_of(bars).unique()[30]
    bars.loc[simulated.dates_of(bars) >= day, ["open", "close"]] /= 2
    api.upload(ticker, bars)
    user.open(f"/tickers/{ticker}?view=data")
    moves = user.panel("Doubtful moves")
    moves.get_by_text(day).click()
    expect(moves).to_contain_text("Likeliest split2 for 1")
    user.button("The move is real").click()
    expect(user.button("Undo this verdict")).to_be_visible()
    assert api.measures(ticker)[30]["return"] < -0.6
    user.button("Undo this verdict").click()
    user.field("New shares per old").fill("2")
    user.button("Use this ratio").click()
    expect(user.button("Undo this verdict")).to_be_visible()
    assert api.read(f"/tickers/{ticker}")["splits"] == {day: 2}
