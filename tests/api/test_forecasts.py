import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from tests.support.deployment import codes, problem
from tests.support.simulated import daily, naive_har, session_days

FRAME = daily(400)


@pytest.fixture(scope="module")
def stock(api):
    api.upload("FORECASTS", FRAME)
    return "FORECASTS"


def test_the_daily_forecast_has_the_documented_shape(api, stock):
    forecast = api.forecast(stock.lower())

    assert (forecast["ticker"], forecast["model"]) == (stock, "auto")
    assert (forecast["as_of"], forecast["data_version"]) == (FRAME["date"].iloc[-1], 1)
    assert datetime.fromisoformat(forecast["issued_at"]).utcoffset() == timedelta(0)
    ahead = session_days(400 + 66, "2016-01-04")[400:].strftime("%Y-%m-%d")
    assert [(each["horizon"], each["start"], each["end"]) for each in forecast["forecasts"]] == [
        (horizon, ahead[0], ahead[horizon - 1]) for horizon in (1, 5, 22, 66)
    ]
    for each in forecast["forecasts"]:
        assert each["volatility_annualized"] == pytest.approx(np.sqrt(252 * each["variance"]))


def test_published_forecasts_are_read_without_a_job(api, stock):
    before = api.rows("/jobs", ticker=stock)
    for query in ({}, {"model": "har"}, {"horizons": "22,1"}):
        api.read(f"/tickers/{stock}/forecast", wait=0, **query)
    assert api.rows("/jobs", ticker=stock) == before


def test_other_requests_are_computed_once_and_then_stored(api, stock):
    query = {"model": "har", "horizons": 10, "as_of": FRAME["date"][299], "window": 200}

    job = api.finished(api.get(f"/v1/tickers/{stock}/forecast", params={**query, "wait": 0}))

    forecast = api.read(f"/tickers/{stock}/forecast", wait=0, **query)
    assert forecast == job["result"]
    [only] = forecast["forecasts"]
    assert only["variance"] == pytest.approx(naive_har(FRAME["rv"][:300], 10, 200), rel=1e-8)
    assert set(only["fit"]["coefficients"]) == {"const", "rv_d", "rv_w", "rv_m"}


def test_any_specification_can_be_requested_but_is_not_published(api, stock):
    body = {"model": {"name": "har", "label": "mine", "guard": "none"}, "horizons": [3]}

    result = api.run(f"/tickers/{stock}/forecasts", body)

    assert result["forecasts"][0]["variance"] == pytest.approx(naive_har(FRAME["rv"], 3), rel=1e-8)
    history = f"/tickers/{stock}/forecasts"
    assert {row["model"] for row in api.rows(history)} == {"auto", "har"}
    assert "mine" in {row["model"] for row in api.rows(history, requested=True)}


def test_the_etag_holds_until_the_forecast_changes(api, ticker):
    api.upload(ticker, FRAME[:20])
    path = f"/v1/tickers/{ticker}/forecast"
    known = {"If-None-Match": api.get(path).headers["etag"]}
    assert api.get(path, headers=known).status_code == 304

    api.upload(ticker, FRAME[20:21], kind="daily")

    assert api.get(path, headers=known).status_code == 200


def test_a_forecast_is_stale_once_a_later_session_has_closed(api, new_ticker):
    today = datetime.now(UTC).date()
    # Today's session may close during the test, so the fresh ticker already holds it.
    for days_behind, stale in ((0, False), (2, True)):
        ticker = new_ticker()
        dates = pd.date_range(end=today - timedelta(days=days_behind), periods=20).date
        api.upload(ticker, FRAME[:20].assign(date=dates), calendar="24/7")

        forecast = api.forecast(ticker)

        assert (forecast["stale"], "stale" in codes(forecast)) == (stale, stale)
        assert api.read(f"/tickers/{ticker}")["stale"] is stale
        first = forecast["forecasts"][0]
        assert first["volatility_annualized"] == pytest.approx(np.sqrt(365 * first["variance"]))


def test_too_little_history_says_how_much_is_needed(api, ticker):
    api.upload(ticker, FRAME[:40])

    response = api.get(f"/v1/tickers/{ticker}/forecast", params={"model": "har", "horizons": 1})

    refusal = problem(response, 409, "insufficient_history")
    assert (refusal["sessions"], refusal["needed"]) == (40, 100)
    assert "short_history" in codes(api.forecast(ticker))


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ({"model": "log-hra"}, 422, "log-har"),
        ({"model": "harq"}, 409, "rq"),
        ({"model": "har-cj"}, 409, "jump_test=none"),
        ({"model": "harp"}, 422, "ticks or bars"),
        ({"horizons": "0"}, 422, "horizons"),
        ({"as_of": "20170102"}, 422, "YYYY-MM-DD"),
        ({"as_of": "0001-01-01"}, 409, "0 usable sessions"),
        ({"horizon": 5}, 422, "'horizons'"),
    ],
)
def test_what_cannot_be_forecast_is_refused_with_the_reason(api, stock, query, status, words):
    response = api.get(f"/v1/tickers/{stock}/forecast", params=query)
    assert words in problem(response, status)["detail"]


def test_the_bulk_table_names_the_tickers_that_have_no_forecast(api, stock, ticker):
    api.upload(ticker, FRAME[:3])
    both = f"{stock},{ticker.lower()}"

    table = api.read("/forecasts", tickers=both)

    assert [row["variance"] for row in table["data"]] == api.variances(stock)
    assert [(row["ticker"], row["code"]) for row in table["unavailable"]] == [
        (ticker, "insufficient_history")
    ]
    as_file = api.get("/v1/forecasts", params={"tickers": both, "format": "parquet"})
    assert list(pd.read_parquet(io.BytesIO(as_file.content))["variance"]) == api.variances(stock)
    assert as_file.headers["volcast-warnings"] == "tickers_without_forecast"
    assert stock in {row["ticker"] for row in api.rows("/forecasts")}
    problem(api.get("/v1/forecasts", params={"tickers": f"{stock},NOSUCH"}), 404)


def test_outcomes_appear_as_sessions_arrive_and_follow_corrections(api, ticker):
    def outcomes():
        rows = api.rows(f"/tickers/{ticker}/forecasts", model="auto", end=FRAME["date"][199])
        return [row["actual"] for row in rows]

    api.upload(ticker, FRAME[:200])
    assert outcomes() == [None] * 4
    api.upload(ticker, FRAME[200:210])
    rv = FRAME["rv"]
    assert outcomes() == pytest.approx([rv[200], rv[200:205].mean(), None, None])

    api.upload(ticker, FRAME[202:203].assign(rv=2 * rv[202]), kind="daily")

    assert outcomes() == pytest.approx([rv[200], rv[200:205].mean() + rv[202] / 5, None, None])


def test_a_ticker_publishes_the_models_that_it_is_told_to(api, ticker):
    weighted = {"name": "har", "label": "weighted", "estimator": "wls"}
    api.ok("PUT", f"/tickers/{ticker}", {"publish": [weighted]})
    api.upload(ticker, FRAME)

    published = api.read(f"/tickers/{ticker}/forecast", model="weighted", wait=0)

    requested = api.run(f"/tickers/{ticker}/forecasts", {"model": weighted})
    assert published["forecasts"] == requested["forecasts"]
    assert {row["model"] for row in api.rows(f"/tickers/{ticker}/forecasts")} == {
        "auto",
        "weighted",
    }
    disguised = {"publish": [{"name": "har", "estimator": "wls"}]}
    problem(api.put(f"/v1/tickers/{ticker}", json=disguised), 422, "label_taken")


def test_an_extra_series_can_be_added_later_and_used_as_a_regressor(api, ticker):
    api.upload(ticker, FRAME)
    tomorrow = pd.DataFrame({"date": FRAME["date"], "IV": FRAME["rv"].shift(-1).fillna(1.5e-4)})

    assert api.upload(ticker, tomorrow, kind="daily", columns="iv:IV")["data_version"] == 2

    body = {"model": {"name": "har", "exogenous": ["iv"]}, "horizons": [1]}
    [forecast] = api.run(f"/tickers/{ticker}/forecasts", body)["forecasts"]
    assert forecast["variance"] == pytest.approx(1.5e-4, rel=1e-6)
    assert [row["rv"] for row in api.measures(ticker)] == pytest.approx(list(FRAME["rv"]))


def test_quantiles_and_total_variance_are_in_every_table(api, stock):
    forecasts = api.forecast(stock)["forecasts"]
    for each in forecasts:
        quantiles = each["quantiles"]
        assert quantiles["0.05"] < quantiles["0.5"] < each["variance"] < quantiles["0.95"]
        assert each["total_variance"] >= each["variance"]
        assert each["total_volatility_annualized"] ** 2 == pytest.approx(
            252 * each["total_variance"]
        )

    for path, query in (("/forecasts", {"tickers": stock}), (f"/tickers/{stock}/forecasts", {})):
        rows = api.rows(path, model="auto", **query)
        as_file = api.get(f"/v1{path}", params={"format": "parquet", "model": "auto", **query})
        flat = pd.read_parquet(io.BytesIO(as_file.content))
        assert [row["quantiles"] for row in rows] == [each["quantiles"] for each in forecasts]
        assert list(flat["quantile_95"]) == [each["quantiles"]["0.95"] for each in forecasts]
        assert list(flat["total_variance"]) == [each["total_variance"] for each in forecasts]


def test_later_data_change_neither_quantiles_nor_total_variance(embedded, ticker):
    def uncertainty(**query):
        forecasts = embedded.client.forecast(ticker, **query)["forecasts"]
        return [
            x for each in forecasts for x in (each["total_variance"], *each["quantiles"].values())
        ]

    embedded.client.upload(ticker, FRAME[:300])
    published = uncertainty()
    embedded.client.upload(ticker, FRAME[300:])

    assert uncertainty(as_of=FRAME["date"][299]) == pytest.approx(published, rel=1e-9)


@pytest.mark.parametrize(
    ("frame", "model", "lacking"),
    [
        (FRAME.drop(columns="close"), "auto", {"total_variance"}),
        (FRAME[:8], "auto", {"total_variance", "quantiles"}),
        (FRAME[:20], "auto", {"quantiles"}),
        (FRAME, {"name": "avg-mse", "members": ["har", "log-har"]}, {"quantiles"}),
        (FRAME, {"name": "har", "target": "bv"}, {"total_variance", "quantiles"}),
    ],
)
def test_what_cannot_be_had_is_null_with_a_warning(embedded, ticker, frame, model, lacking):
    embedded.client.upload(ticker, frame)

    result = embedded.client.run(f"/tickers/{ticker}/forecasts", {"model": model, "horizons": [1]})

    [forecast] = result["forecasts"]
    assert {name for name, value in forecast.items() if value is None} >= lacking
    for name in ("total_variance", "quantiles"):
        assert (forecast[name] is None) == (f"no_{name}" in codes(result)) == (name in lacking)
