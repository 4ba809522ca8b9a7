import io

import numpy as np
import pandas as pd
import pytest

from tests.real_data import real_file
from tests.support.deployment import codes, problem
from tests.support.simulated import daily

FRAME = daily(400)


@pytest.fixture(scope="module")
def stock(api):
    api.upload("RISK", FRAME)
    return "RISK"


@pytest.fixture(scope="module")
def client(embedded):
    """For what cannot depend on the mode."""
    embedded.client.upload("RISK-ONCE", FRAME)
    return embedded.client


def amounts(rows):
    return [row[name] for row in rows for name in ("value_at_risk", "expected_shortfall")]


def test_the_default_risk_is_a_stored_read_that_agrees_with_the_forecast(api, stock):
    path, jobs = f"/tickers/{stock}/risk", api.rows("/jobs", ticker=stock)

    risk = api.read(path, wait=0)
    [short] = api.read(path, wait=0, side="short", horizons=10, levels=0.99)["risk"]

    assert api.rows("/jobs", ticker=stock) == jobs
    assert (risk["as_of"], risk["data_version"]) == (FRAME["date"].iloc[-1], 1)
    assert (risk["stale"], codes(risk), short["side"]) == (True, {"stale"}, "short")
    assert [(row["horizon"], row["level"]) for row in risk["risk"]] == [
        (horizon, level) for horizon in (1, 5, 10, 22) for level in (0.95, 0.975, 0.99)
    ]
    month, forecast = risk["risk"][-1], api.forecast(stock)["forecasts"][2]
    assert (month["start"], month["end"]) == (forecast["start"], forecast["end"])
    assert month["total_variance"] == pytest.approx(forecast["total_variance"])
    # The simulated returns are normal.
    assert month["value_at_risk"] == pytest.approx(
        2.33 * np.sqrt(22 * forecast["total_variance"]), rel=0.2
    )
    known = {"If-None-Match": api.get(f"/v1{path}").headers["etag"]}
    assert api.get(f"/v1{path}", headers=known).status_code == 304


def test_what_was_published_equals_as_of_and_the_backtest(api, ticker):
    path, origin = f"/tickers/{ticker}/risk", FRAME["date"][329]
    api.upload(ticker, FRAME[:330])
    published = api.read(path, horizons="1,10", levels=0.99, wait=0)["risk"]
    api.upload(ticker, FRAME[330:])

    again = api.read(path, horizons="1,10", levels=0.99, as_of=origin, wait=300)
    result = api.run(f"{path}-backtests", {"horizons": [10, 1], "levels": [0.99]})

    assert (again["as_of"], again["data_version"]) == (origin, 2)
    assert amounts(again["risk"]) == pytest.approx(amounts(published), rel=1e-9)
    assert api.read(f"/risk-backtests/{result['id']}") == result
    rows = api.rows(f"/risk-backtests/{result['id']}/path")
    at_origin = [row for row in rows if (row["model"], row["origin"]) == ("auto", origin)]
    assert amounts(at_origin) == pytest.approx(amounts(published), rel=1e-9)
    assert at_origin[1]["return"] == pytest.approx(FRAME["close"][339] / FRAME["close"][329] - 1)
    assert all(row["exception"] == (-row["return"] > row["value_at_risk"]) for row in rows)
    assert sum(row["exception"] for row in rows) == sum(s["exceptions"] for s in result["scores"])
    assert "few_exceptions" in codes(result)


def test_a_backtests_path_is_paged_filtered_and_downloaded(client):
    result = client.run("/tickers/RISK-ONCE/risk-backtests", None)
    path, chosen = f"/risk-backtests/{result['id']}/path", {"model": "gjr-garch", "level": 0.975}

    first = client.read(path, limit=100, **chosen)
    rest = client.rows(path, cursor=first["next"], **chosen)

    as_file = client.get(f"/v1{path}", params={"format": "csv", **chosen})
    dates = [row["date"] for row in first["data"] + rest]
    assert dates == list(pd.read_csv(io.StringIO(as_file.text))["date"]) == [*FRAME["date"][251:]]
    problem(client.get(f"/v1{path}", params={"level": 0.9}), 422, "unknown_level")
    problem(client.get("/v1/risk-backtests/none"), 404, "backtest_not_found")


def test_a_ticker_without_closes_is_told_that_it_needs_them(client, ticker):
    client.upload(ticker, FRAME.drop(columns="close"))
    path = f"/v1/tickers/{ticker}/risk"

    problem(client.get(path), 409, "missing_closing_prices")
    problem(client.post(f"{path}-backtests?wait=300"), 409, "missing_closing_prices")


def test_too_little_history_says_exactly_how_much_is_needed(client):
    def ask(sessions):
        query = {"as_of": FRAME["date"][sessions - 1], "wait": 300}
        return client.get("/v1/tickers/RISK-ONCE/risk", params=query)

    refusal = problem(ask(30), 409, "insufficient_history")

    assert refusal["sessions"] == 30
    assert ask(refusal["needed"] - 1).status_code == 409
    assert "short_history" in codes(ask(refusal["needed"]).json())


def test_a_split_stays_out_of_the_tail_and_a_bad_price_is_named(client, new_ticker):
    def risk(factors):
        ticker = new_ticker()
        client.upload(ticker, FRAME.assign(close=FRAME["close"] * factors))
        return client.read(f"/tickers/{ticker}/risk")

    clean = client.read("/tickers/RISK-ONCE/risk")
    split = risk(np.where(FRAME.index < 100, 4, 1))
    spiked = risk(np.where(FRAME.index == 100, 0.78, 1))

    assert amounts(split["risk"]) == pytest.approx(amounts(clean["risk"]), rel=0.03)
    assert "suspected_split" in codes(split)
    assert "extreme_return" in codes(spiked)


@pytest.mark.parametrize(("factor", "verdict"), [(1, None), (10, "too high"), (0.1, "too low")])
def test_a_change_in_how_variance_is_measured_is_named(client, ticker, factor, verdict):
    rv = FRAME["rv"] * np.where(FRAME.index >= len(FRAME) - 50, factor, 1)
    client.upload(ticker, FRAME[["date", "close"]].assign(rv=rv))

    for answer in (client.forecast(ticker), client.read(f"/tickers/{ticker}/risk")):
        found = [w["detail"] for w in answer["warnings"] if w["code"] == "returns_disagree"]
        assert [verdict in detail for detail in found] == ([True] if verdict else [])


def test_prices_that_never_move_give_no_risk_rather_than_zero(client, ticker):
    client.upload(ticker, FRAME.assign(close=100.0))
    path = f"/v1/tickers/{ticker}/risk"

    problem(client.get(path), 409, "constant_prices")
    problem(client.post(f"{path}-backtests?wait=300"), 409)
    assert "variance_exceeds_returns" in codes(client.forecast(ticker))


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"levels": "99"}, 422, "write 0.99"),
        ({"levels": "0.01"}, 422, "from 0.8"),
        ({"horizons": "23"}, 422, "1 to 22"),
        ({"side": "flat"}, 422, "'short'"),
        ({"as_of": "1990-01-02"}, 409, "0 usable sessions"),
    ],
)
def test_what_cannot_be_answered_is_refused_with_the_reason(client, query, status, words):
    response = client.get("/v1/tickers/RISK-ONCE/risk", params=query)
    assert words in problem(response, status)["detail"]


def test_twenty_years_of_an_index_meet_the_targets(client, ticker):
    columns = "rv:rv5,bv:bv,rs_neg:rsv,open:open_price,close:close_price"
    client.upload(ticker, real_file("daily/oxfordman_SPX.csv"), kind="daily", columns=columns)

    result = client.run(f"/tickers/{ticker}/risk-backtests", {})

    scores = pd.DataFrame(result["scores"]).set_index(["model", "level"])
    assert 0.87 <= result["calibration"][0]["band_coverage"] <= 0.93
    assert 0.006 <= scores["exception_rate"]["auto", 0.99] <= 0.015
    assert scores["quantile_loss_ratio"].groupby("model").mean().idxmin() == "auto"
