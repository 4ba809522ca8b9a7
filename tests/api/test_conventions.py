"""Tickers' names and life, errors, and the OpenAPI page."""

import re
from urllib.parse import quote

import pytest

from tests.support.deployment import problem
from tests.support.simulated import bars, daily

FRAME = daily(6)


@pytest.mark.parametrize("name", ["BRK.B", "^GSPC", "ES=F", "BTC-USD", "M&M", "7203.T"])
def test_ticker_names_as_markets_write_them(api, name):
    assert api.upload(quote(name.lower()), FRAME, kind="daily")["ticker"] == name
    assert api.forecast(quote(name))["ticker"] == name
    assert {row["ticker"] for row in api.rows("/forecasts", tickers=name)} == {name}


@pytest.mark.parametrize("name", ["%3Cb%3E", "A,B", "%2E%2E", "A%00", "X" * 65])
def test_other_names_are_refused(api, name):
    problem(api.submit(name, FRAME), 422)


def test_an_unknown_ticker_suggests_the_nearest(api, ticker):
    api.ok("PUT", f"/tickers/{ticker}", {})
    assert ticker in problem(api.get(f"/v1/tickers/{ticker}X/forecast"), 404)["detail"]


def test_settings_made_first_govern_later_uploads(api, ticker):
    created = api.ok("PUT", f"/tickers/{ticker}", {"sampling_seconds": 1800, "calendar": "nasdaq"})
    assert (created["calendar"], created["sessions"], created["stale"]) == ("XNYS", 0, True)
    assert api.ok("PUT", f"/tickers/{ticker}", {"sampling_seconds": 1800}) == created

    api.upload(ticker, bars(2))

    assert [row["n_returns"] for row in api.measures(ticker)] == [13, 13]
    [listed] = [row for row in api.rows("/tickers") if row["ticker"] == ticker]
    assert (listed["sessions"], listed["as_of"]) == (2, "2022-01-04")


def test_a_deleted_ticker_starts_afresh(api, ticker):
    api.upload(ticker, daily(9))
    assert api.delete(f"/v1/tickers/{ticker}").status_code == 204
    problem(api.get(f"/v1/tickers/{ticker}/measures"), 404)

    api.upload(ticker, FRAME, kind="daily")

    assert len(api.measures(ticker)) == 6
    assert len(api.rows(f"/tickers/{ticker}/uploads")) == 1


@pytest.mark.parametrize(
    ("method", "path", "content", "status"),
    [
        ("GET", "/v1/nothing", None, 404),
        ("POST", "/v1/tickers", None, 405),
        ("GET", "/v1/jobs/nothing", None, 404),
        ("GET", "/v1/jobs?state=done", None, 422),
        ("PUT", "/v1/tickers/A", "{", 422),
        ("PUT", "/v1/tickers/A", '{"sampling_seconds": NaN}', 422),
        ("PUT", "/v1/tickers/A?wait=301", "{}", 422),
    ],
)
def test_every_error_is_a_problem(api, method, path, content, status):
    assert problem(api.request(method, path, content=content), status)["detail"]


def test_json_needs_no_content_type(api, ticker):
    response = api.put(f"/v1/tickers/{ticker}", content='{"calendar": "FX"}')
    assert response.json()["calendar"] == "FX"


def test_the_docs_page_loads_only_local_assets(embedded):
    assets = re.findall(r'(?:src|href)="([^"]+)"', embedded.client.get("/docs").text)
    assert len(assets) >= 2
    for asset in assets:
        assert re.match("/[^/]", asset)
        assert embedded.client.get(asset).is_success
