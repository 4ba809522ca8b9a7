"""The dashboard's files, and the route behind its overview."""

import math
import subprocess
import sys

import pytest

from tests.support import simulated
from tests.support.deployment import codes, problem


def test_the_page_may_run_only_its_own_scripts(embedded):
    page = embedded.client.get("/")
    policy = dict(
        rule.split(" ", 1) for rule in page.headers["content-security-policy"].split("; ")
    )
    assert page.headers["content-type"].startswith("text/html")
    assert policy["default-src"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"


@pytest.mark.parametrize("name", ["js/main.js", "vendor/plotly.min.js"])
def test_scripts_are_served_and_revalidated(embedded, name):
    script = embedded.client.get(f"/static/{name}")
    again = embedded.client.get(
        f"/static/{name}", headers={"If-None-Match": script.headers["etag"]}
    )
    assert script.headers["content-type"].startswith("text/javascript")
    assert (script.status_code, again.status_code) == (200, 304)


@pytest.mark.parametrize("name", ["absent.js", "%2e%2e/settings.py", "vendor/datasets"])
def test_no_other_file_is_served(embedded, name):
    problem(embedded.client.get(f"/static/{name}"), 404)


def test_plotly_is_not_imported():
    check = "import sys, app.api.dashboard; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_overview_gives_the_change_since_the_forecast_published_before(api, ticker):
    days = simulated.daily(200)
    api.upload(ticker, days[:-1])
    before = api.forecast(ticker)["forecasts"][0]["volatility_annualized"]
    assert api.rows("/overview", tickers=ticker)[0]["forecast_change"] is None
    api.upload(ticker, days[-1:])

    (row,) = api.rows("/overview", tickers=ticker.lower(), sparkline=True)
    now = {f["horizon"]: f["volatility_annualized"] for f in api.forecast(ticker)["forecasts"]}
    realized = [math.sqrt(252 * rv) for rv in days["rv"]]
    assert {horizon: row[f"volatility_{horizon}"] for horizon in now} == now
    assert [row["previous_session"], row["as_of"]] == list(days["date"][-2:])
    assert row["forecast_change"] == pytest.approx(now[1] - before)
    assert row["realized_change"] == pytest.approx(realized[-1] - realized[-2])
    assert 60 < len(row["sparkline"]) < 70
    assert row["sparkline"] == pytest.approx(realized[-len(row["sparkline"]) :], abs=1e-5)
    assert row["stale"]
    for each in api.forecast(ticker)["forecasts"]:
        assert row[f"total_volatility_{each['horizon']}"] == each["total_volatility_annualized"]
    served = api.read(f"/tickers/{ticker}/risk", horizons=1, levels=0.99)
    for name in ("value_at_risk", "expected_shortfall"):
        assert row[name] == served["risk"][0][name]
    assert "short_history" in codes(served)
    assert all(each in row["warnings"] + row["risk_warnings"] for each in served["warnings"][1:])


def test_overview_keeps_tickers_with_gaps_or_little_or_no_data(api, new_ticker):
    gapped, short, empty = (new_ticker() for _ in range(3))
    days = simulated.daily(150)
    api.upload(gapped, days.drop(range(130, 149)).drop(columns="close"))
    api.upload(short, days[:2], calendar="FX")
    api.ok("PUT", f"/tickers/{empty}", {})

    rows = api.rows("/overview", tickers=f"{gapped},{short},{empty}", sparkline=True)
    assert [row["ticker"] for row in rows] == [gapped, short, empty]
    assert rows[0]["realized_change"] is rows[0]["value_at_risk"] is None
    assert (
        rows[0]["risk_warnings"][0]["detail"]
        == problem(api.get(f"/v1/tickers/{gapped}/risk"), 409)["detail"]
    )
    assert rows[1]["realized"] == pytest.approx(math.sqrt(260 * days["rv"][1]))
    assert "insufficient_history" in codes(rows[1])
    assert (rows[2]["as_of"], rows[2]["volatility_1"], rows[2]["sparkline"]) == (None, None, [])

    first = api.read("/overview", limit=2)
    paged = first["data"] + api.rows("/overview", cursor=first["next"])
    assert [row["ticker"] for row in paged] == [row["ticker"] for row in api.rows("/tickers")]
    assert api.get("/v1/overview?format=csv").text.count("\n") == len(paged) + 1
    problem(api.get("/v1/overview?tickers=NO-SUCH"), 404, "ticker_not_found")
