"""The dashboard in headless Chromium, against a running service with simulated data."""

import math
import re
import subprocess
from urllib.parse import parse_qs, quote

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support import simulated
from tests.support.deployment import VOLCAST, Deployment
from tests.web.visitor import money, percent, visiting

MARKUP = "<img src=x onerror=alert(1)><b>bold&amp;"
ONE, TWO, DAILY = "WEB^M&M", "WEB-2", "WEB-DAILY"
PLACE = f"/tickers/{quote(ONE)}"


@pytest.fixture(scope="module")
def api(embedded):
    client = embedded.client
    for seed, name in enumerate((ONE, TWO)):
        client.upload(name, simulated.bars(340, minutes=15, seed=seed))
    client.upload(DAILY, simulated.daily(200))
    client.ok("PUT", "/baskets/WEB", {"tickers": [ONE, TWO]}, wait=300)
    return client


def state(user):
    return {name: value for name, (value,) in parse_qs(user.page.url.partition("?")[2]).items()}


def volatilities(rows, name):
    return pytest.approx([math.sqrt(252 * row[name]) for row in rows])


def test_a_file_is_checked_corrected_stored_and_opened(user, api, ticker):
    bars = simulated.bars(120)
    bars["time"] = bars["time"].dt.tz_localize("America/New_York").dt.tz_convert(None)
    user.open("/upload")
    user.drop_file(f"{MARKUP}.csv", bars.assign(**{MARKUP: "x"}))
    expect(user.field("Ticker")).to_be_focused()
    user.page.keyboard.type(f"{ticker}\n")
    user.button("Use timezone=UTC").click()
    expect(user.panel("What was detected")).to_contain_text(MARKUP)
    assert api.get(f"/v1/tickers/{ticker}").status_code == 404

    user.field("Bars stamped at").select_option("start")
    expect(user.button("Store this file")).to_have_count(0)
    user.button("Check the file").click()
    user.button("Store this file").click()
    user.follow(f"Open {ticker}")
    forecasts = api.forecast(ticker)["forecasts"]
    shown = [percent(each["volatility_annualized"]) for each in forecasts]
    expect(user.page.locator(".tiles .value")).to_contain_text(shown)
    realized = user.traces("Realized volatility")["Realized"]
    assert realized["y"] == volatilities(api.measures(ticker), "rv")
    band = user.traces("Term structure")["90% band"]
    assert band["y"] == volatilities([each["quantiles"] for each in forecasts], "0.95")

    user.follow("Data")
    expect(user.panel("Uploads")).to_contain_text(f"{MARKUP}.csv")
    expect(user.page.locator("main img, main b")).to_have_count(0)


def test_a_file_dropped_on_a_tickers_page_is_checked_for_it(user, api):
    user.open(f"/tickers/{DAILY}?view=data")
    user.sees("Data quality")
    user.drop_file("more.csv", simulated.daily(210), on="Data quality")
    expect(user.panel("What was detected")).to_contain_text(DAILY)


def test_names_in_a_message_are_set_as_code(user, api):
    user.expected_statuses.add(422)
    refusal = {"status": 422, "json": {"code": "bad", "detail": f"Pass `{MARKUP}` again."}}
    user.page.route("**/v1/overview*", lambda route: route.fulfill(**refusal))
    user.open("/")
    expect(user.page.get_by_role("alert").locator("code")).to_have_text(MARKUP)


def test_a_ticker_with_no_closes_offers_no_backtest_of_risk(user, api, ticker):
    user.expected_statuses.add(409)
    api.upload(ticker, simulated.daily(200).drop(columns="close"))
    user.open(f"/tickers/{ticker}?view=risk")
    expect(user.panel("Value at risk")).to_contain_text("Upload data")
    user.settle()
    expect(user.button("Run a backtest")).to_have_count(0)


def test_sessions_that_could_not_be_tested_are_not_shown_as_free_of_jumps(user, api, ticker):
    api.upload(ticker, simulated.bars(20, minutes=65))
    user.open(f"/tickers/{ticker}?view=jumps")
    user.sees("No session in this period could be tested")
    expect(user.page.locator(".tiles")).to_have_count(0)


def test_a_file_of_many_symbols_gives_each_a_ticker(user, api, new_ticker):
    names = sorted([new_ticker(), new_ticker()])
    user.open("/upload?ticker=NEITHER")
    user.choose_file("many.csv", pd.concat(simulated.bars(8).assign(symbol=n) for n in names))
    user.button("Give each symbol its own ticker").click()
    user.button("Store this file").click()
    user.sees("Stored 2 tickers")
    assert list(user.table("Tickers in the file")) == names
    assert [api.read(f"/tickers/{name}")["sessions"] for name in names] == [8, 8]


def test_the_overview_is_searched_and_sorted_by_keyboard(user, api):
    user.open("/")
    user.field("Search tickers").press_sequentially("web")
    user.button("Next session").press("Enter")
    expect(user.button("Next session")).to_be_focused()
    user.reopen()
    expect(user.page.locator("svg.sparkline")).to_have_count(3)
    rows = api.rows("/forecasts", tickers=f"{ONE},{TWO},{DAILY}", horizons=1)
    rows.sort(key=lambda row: -row["variance"])
    shown = [
        (name, row["Next session"], row["Status"][:5])
        for name, row in user.table("Tickers").items()
    ]
    assert shown == [(r["ticker"], percent(r["volatility_annualized"]), "Stale") for r in rows]
    risk = api.read(f"/tickers/{TWO}/risk", horizons=1, levels=0.99)["risk"][0]
    night = api.forecast(TWO)["forecasts"][0]["total_volatility_annualized"]
    row = user.table("Tickers")[TWO]
    assert row["VaR 99%"] == percent(risk["value_at_risk"], 2)
    assert row["With overnight"] == percent(night)


def test_thousands_of_tickers_take_two_requests(user, api):
    (row,) = api.rows("/overview", tickers=TWO, sparkline=True)

    def answer(route):
        asked = parse_qs(route.request.url.partition("?")[2]).get("tickers")
        names = asked[0].split(",") if asked else [f"N{n:04}" for n in range(3000)]
        route.fulfill(json={"data": [row | {"ticker": name} for name in names], "next": None})

    user.page.route("**/v1/overview*", answer)
    user.open("/?page=60")
    expect(user.page.locator("svg.sparkline")).to_have_count(50)
    assert list(user.table("Tickers"))[-1] == "N2999"
    assert len([request for request in user.requests if "/v1/" in request.url]) == 2


def test_a_comparison_is_run_and_its_link_shows_it_again(user, api):
    user.open(f"/models?ticker={TWO}&models=auto,har,shar&horizons=1,5&window=1000")
    user.button("Run comparison").click()
    user.button("Use a window of").click()
    user.panel("Ranking").get_by_role("button", name="5", exact=True).click()
    user.panel("Coefficients").get_by_label("Model").select_option("har")
    user.button("Estimate").click()
    user.table("Coefficients")

    user.reopen()
    scores = api.read(f"/evaluations/{state(user)['run']}")["scores"]
    ranked = sorted((s for s in scores if s["horizon"] == 5), key=lambda score: score["qlike"])
    assert [
        (name, row["QLIKE ratio"], row["In the 95% set"] == "Yes")
        for name, row in user.table("Ranking").items()
    ] == [
        (f"{n}{s['model']}", f"{s['qlike_ratio']:.3f}", s["in_mcs"])
        for n, s in enumerate(ranked, 1)
    ]
    expect(user.panel("Ranking")).to_contain_text("SPA p-value")
    total = {score["model"]: score["n"] * score["qlike"] for score in ranked}
    gains = user.traces("Cumulative loss")["shar"]["y"]
    assert gains[-1] == pytest.approx(total["har"] - total["shar"])
    slope = api.read(f"/fits/{state(user)['fit']}")["fits"][1]["coefficients"][1]
    shown = user.table("Coefficients")[slope["term"]]["Estimate"]
    assert float(shown.replace("\N{MINUS SIGN}", "-")) == pytest.approx(slope["estimate"], rel=1e-3)
    assert user.writes() == []


def test_markup_in_a_label_stays_text_in_a_chart(user, api):
    label = '<a href="x"><b>b</b></a>&amp;%{y}'
    request = {
        "models": ["har", "ewma", {"name": "shar", "label": label}],
        "horizons": [1],
        "window": 100,
    }
    user.open(f"/models?run={api.run(f'{PLACE}/evaluations', request)['id']}")
    expect(user.panel("Ranking")).to_contain_text(label)
    panel = user.panel("Cumulative loss")
    panel.locator("volcast-plot:has(.main-svg)").hover()
    expect(panel.locator(".hoverlayer")).to_contain_text(label)
    expect(panel.locator("a, b")).to_have_count(0)


def test_a_basket_is_created_and_read(user, api):
    user.open("/baskets")
    user.field("Name").fill("pair")
    user.field(ONE).check()
    user.field("Filter the tickers").fill(TWO)
    user.button(re.compile("^Tick all")).click()
    user.button("Create basket").click()
    (heat_map,) = user.traces("Forecast correlation").values()
    forecast = api.read("/baskets/PAIR/forecast")
    assert heat_map["z"] == forecast["forecasts"][0]["correlation"]
    expect(user.panel("Forecast correlation").locator(".xtick")).to_have_text(forecast["tickers"])
    days = [row["cojump_detected"] for row in api.rows("/baskets/PAIR/measures")]
    expect(user.panel("Co-jumps").locator(".value").first).to_have_text(str(days.count(True)))

    user.follow("Risk")
    user.field(TWO).fill("-30")
    user.button("Compute risk").click()
    shown = user.table("Value at risk")
    for row in api.read("/baskets/PAIR/risk", weights=f"{ONE}:0.5,{TWO}:-0.3")["risk"]:
        cell = shown[str(row["horizon"])][f"VaR {row['level'] * 100:g}%"]
        assert cell == percent(row["value_at_risk"], 2)

    weights = f"{ONE}:2000000,{TWO}:-500000"
    user.open(f"/baskets/PAIR?view=risk&weights={quote(weights)}")
    expect(user.field(TWO)).to_have_value("-500000")
    row = api.read("/baskets/PAIR/risk", weights=weights, horizons=1, levels=0.99)["risk"][0]
    assert user.table("Value at risk")["1"]["VaR 99%"] == money(row["value_at_risk"])
    assert user.table("Contributions")[ONE]["Position"] == "2,000,000"


def test_a_heat_map_of_300_names_is_grouped_by_sector_and_fits_a_screen_or_two(user, api):
    sectors = np.random.default_rng(0).integers(6, size=300)
    correlation = np.where(sectors[:, None] == sectors, 0.3, 0.1) + 0.7 * np.eye(300)
    answer = api.read("/baskets/WEB/forecast", horizons=1, wait=300)
    answer["tickers"] = [f"S{sector}-{n}" for n, sector in enumerate(sectors)]
    wide = {"correlation": correlation.tolist(), "volatility_annualized": [0.2] * 300}
    answer["forecasts"][0] |= wide
    user.page.route("**/baskets/WEB/forecast*", lambda route: route.fulfill(json=answer))
    user.open("/baskets/WEB")
    (heat_map,) = user.traces("Forecast correlation").values()
    order = [answer["tickers"].index(name) for name in heat_map["x"]]
    assert heat_map["z"] == correlation[np.ix_(order, order)].tolist()
    assert (sorted(order), np.count_nonzero(np.diff(sectors[order]))) == (list(range(300)), 5)
    assert (heat_map["zmax"], heat_map["xgap"]) == (0.3, 0)
    assert user.page.evaluate("document.body.scrollHeight") < 1800


def test_past_forecasts_are_the_published_ones_or_a_labelled_backtest(user, api, ticker):
    days = simulated.daily(300)
    for part in (days[:-2], days[-2:-1], days[-1:]):
        api.upload(ticker, part)
    user.open(f"/tickers/{ticker}")
    published = api.rows(f"/tickers/{ticker}/forecasts", model="auto", horizons=1)[:2]
    traces = user.traces("Past forecasts")
    assert traces["Published forecast"]["y"] == volatilities(published, "variance")
    assert traces["Outcome"]["y"] == volatilities(published, "actual")

    user.panel("Past forecasts").get_by_role("button", name="5", exact=True).click()
    user.sees("No published forecast has an outcome")
    assert user.writes() == []
    user.button("Run a backtest").click()
    user.sees("Never published")
    replayed = api.rows(f"/evaluations/{state(user)['backtest']}/forecasts", model="auto")
    assert user.traces("Past forecasts")["Backtest forecast"]["y"] == volatilities(
        replayed, "forecast"
    )


def test_risk_shows_the_backtests_exceptions(user, api):
    user.open(f"{PLACE}?view=risk&side=short&level=0.95")
    risk = api.read(f"{PLACE}/risk", side="short", horizons=1, levels=0.99)["risk"][0]
    assert user.table("Value at risk")["1"]["ES 99%"] == percent(risk["expected_shortfall"], 2)
    user.button("Run a backtest").click()
    traces = user.traces("its exceptions")
    path = api.rows(f"/risk-backtests/{state(user)['backtest']}/path", model="auto", level=0.95)
    assert traces["Exception"]["y"] == [-row["return"] for row in path if row["exception"]]
    assert traces["95% VaR"]["y"] == [-row["value_at_risk"] for row in path]


def test_every_page_fits_a_narrow_window_and_writes_nothing(user, api, new_ticker):
    # The overview is widest with a change on the day, and with a ticker that has no forecast.
    moved, days = new_ticker(), simulated.daily(200)
    for ticker, rows in ((moved, days[:-1]), (moved, days[-1:]), (new_ticker(), days[:2])):
        api.upload(ticker, rows)
    comparison = api.run(f"{PLACE}/evaluations", {"horizons": [1], "window": 100})["id"]
    user.page.set_viewport_size({"width": 400, "height": 800})
    for place, landmark in [
        ("/", "Forecasts and risk"),
        (PLACE, "Term structure"),
        (f"{PLACE}?view=jumps", "Jump days"),
        (f"{PLACE}?view=intraday", "Signature plot"),
        (f"{PLACE}?view=risk", "Sessions held"),
        (f"{PLACE}?view=data", "Rows kept"),
        (f"/tickers/{DAILY}?view=jumps", "only daily data"),
        (f"/models?run={comparison}", "Cumulative loss"),
        ("/baskets", "New basket"),
        ("/baskets/WEB", "Mean correlation"),
        ("/upload", "Drop a file"),
    ]:
        user.open(place)
        user.sees(landmark)
        assert user.cut_off() == [], place
        expect(user.page.get_by_role("alert")).to_have_count(0)
    assert user.writes() == []
    user.open("/")
    user.sees("Change on the day")
    for width in (760, 1280):
        user.page.set_viewport_size({"width": width, "height": 800})
        assert user.cut_off() == [], width


def test_a_slow_panel_shows_progress_and_a_failing_one_fails_alone(user, api):
    user.expected_statuses = {503}
    held = []
    running = {"id": "slow", "state": "running", "progress": 0.4, "error": None}
    outage = {"code": "down", "detail": MARKUP}
    user.page.route("**/periodicity*", lambda r: r.fulfill(status=202, json=running), times=1)
    user.page.route("**/jobs/slow*", lambda route: held.append(route))
    user.page.route("**/jobs/slow*", lambda route: route.fulfill(json=running), times=1)
    user.page.route("**/signature*", lambda route: route.fulfill(status=503, json=outage), times=1)
    user.open(f"{PLACE}?view=intraday")
    expect(user.panel("periodicity").get_by_role("progressbar")).to_have_attribute("value", "0.4")
    expect(user.panel("Signature").get_by_role("alert")).to_contain_text(MARKUP)

    user.button("Try again").click()
    assert user.traces("Signature")
    held.pop().fulfill(json=running | {"state": "succeeded", "result": {}})
    factors = [row["factor"] for row in api.rows(f"{PLACE}/periodicity")]
    assert user.traces("periodicity")["Periodicity factor"]["y"] == factors


def test_leaving_a_page_drops_its_requests(user, api):
    slow = re.compile(f"/v1/tickers/{TWO}$")
    user.page.route(slow, lambda _route: None)
    with user.page.expect_request(slow):
        user.open(f"/tickers/{TWO}")
    with user.page.expect_event("requestfailed", lambda request: slow.search(request.url)):
        user.follow("Upload")
    expect(user.page.get_by_role("heading", level=1)).to_have_text("Upload")


def test_too_little_history_says_what_to_do(user, api, ticker):
    user.expected_statuses = {409}
    api.upload(ticker, simulated.bars(2))
    user.open(f"/tickers/{ticker}")
    user.sees("Upload more history")
    assert len(user.traces("Realized volatility")["Realized"]["y"]) == 2


@pytest.fixture
def locked(browser, tmp_path):
    """A visitor to an empty service that has keys, and those keys by scope."""
    with Deployment(tmp_path) as service:

        def new_key(scope):
            command = [VOLCAST, "keys", "create", scope, "--scope", scope]
            return subprocess.check_output(command, env=service.environment(), text=True).strip()

        keys = {scope: new_key(scope) for scope in ("read", "write")}
        with visiting(browser.new_page(), service.start().url) as user:
            yield user, keys


def test_keys_are_asked_for_and_a_read_key_reads_and_downloads(locked):
    user, keys = locked
    user.expected_statuses = {401, 403}

    def enter(key):
        expect(user.page.get_by_role("dialog").get_by_label("Key", exact=True)).to_be_focused()
        user.page.keyboard.type(f"{key}\n")

    user.open("/")
    enter("wrong")
    expect(user.page.get_by_role("dialog")).to_contain_text("unknown")
    enter(keys["write"])
    user.follow("Upload data")
    user.field("Ticker").fill("KEYED")
    days = simulated.daily(40)
    user.choose_file("days.csv", days)
    user.button("Store this file").click()
    user.follow("Open KEYED")
    user.page.get_by_role("banner").get_by_role("button", name="Key").click()
    enter(keys["read"])
    user.button("Run a backtest").click()
    expect(user.panel("Past forecasts")).to_contain_text("scope write")
    assert user.traces("Term structure")

    user.follow("Data")
    with user.page.expect_download() as saved:
        user.button("CSV: download KEYED-measures").click()
    assert list(pd.read_csv(saved.value.path())["rv"]) == pytest.approx(list(days["rv"]))
    assert not any(key in request.url for key in keys.values() for request in user.requests)
