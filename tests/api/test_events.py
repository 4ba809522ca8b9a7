"""Events over HTTP. Those for all tickers are in tests/operations, on a store of their own."""

import io
import json
import subprocess

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.support import simulated
from tests.support.deployment import VOLCAST, clean_environment, codes, problem

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

DAILY = simulated.daily(300)
DAILY.loc[200:, "close"] *= 0.85
EX_DATE = DAILY["date"][200]


def table(*rows):
    return "symbol,kind,date,time,value\n" + "".join(f"{row}\n" for row in rows)


def send(api, text, status=200, headers=None, **query):
    response = api.post("/v1/events", content=text, params={"wait": 300, **query}, headers=headers)
    assert response.status_code == status, response.text
    return response


def store(api, *rows, **query):
    return send(api, table(*rows), **query).json()["result"]


def returns(api, ticker):
    return pd.DataFrame(api.measures(ticker, fields="return")).set_index("date")["return"]


def test_an_action_is_stored_replaced_and_deleted(api, ticker):
    api.upload(ticker, DAILY)
    plain = returns(api, ticker)

    def adjustments():
        change = (returns(api, ticker) - plain).dropna()
        return change[change.abs() > 1e-12].to_dict()

    report = store(api, f"{ticker},spin_off,{EX_DATE},,0.2")
    assert (report["added"], report["tickers"]) == (1, [{"ticker": ticker, "data_version": 2}])
    assert adjustments() == {EX_DATE: pytest.approx(-np.log(0.8))}
    assert api.forecast(ticker)["data_version"] == 2

    report = store(api, f"{ticker.lower()},Spin-off,{EX_DATE},,20%")
    assert (report["unchanged"], report["tickers"]) == (1, [])
    assert store(api, f"{ticker},spin_off,{EX_DATE},,0.1", dry_run=True)["tickers"] == []
    assert api.read(f"/tickers/{ticker}")["data_version"] == 2

    assert store(api, f"{ticker},spin_off,{EX_DATE},,0.1")["replaced"] == 1
    assert adjustments() == {EX_DATE: pytest.approx(-np.log(0.9))}

    (event,) = api.rows("/events", symbol=ticker)
    assert api.ok("DELETE", f"/events/{event['id']}")["result"]["deleted"] == 1
    assert (adjustments(), api.forecast(ticker)["data_version"]) == ({}, 4)
    problem(api.delete(f"/v1/events/{event['id']}"), 404, "event_not_found")


def test_events_come_before_their_ticker_and_outlive_it(api, ticker):
    rows = (
        f"{ticker},dividend,{EX_DATE},,{DAILY['close'][199] * 0.15}",
        f"{ticker},earnings,{EX_DATE},AMC,",
    )
    assert codes(store(api, *rows)) == {"events_await_tickers"}
    expected = volcast.measure(DAILY, events=table(*rows).encode(), ticker=ticker)["return"]
    assert expected[EX_DATE] > volcast.measure(DAILY)["return"][EX_DATE]
    for _ in range(2):
        api.upload(ticker, DAILY[:200])
        api.upload(ticker, DAILY[200:])
        assert returns(api, ticker).tolist() == pytest.approx(expected.tolist(), nan_ok=True)
        placed = [(e["kind"], e["session"]) for e in api.rows(f"/tickers/{ticker}/events")]
        assert placed == [("dividend", EX_DATE), ("earnings", DAILY["date"][201])]
        assert api.delete(f"/v1/tickers/{ticker}").status_code == 204


def test_the_service_and_the_library_forecast_alike(api, ticker):
    days = simulated.session_days(320, "2016-01-04")[20::41].strftime("%Y-%m-%d")
    events = pd.DataFrame({"symbol": ticker, "kind": "earnings", "date": days, "time": "BMO"})
    with volcast.Client(str(api.base_url)) as desk:
        desk.upload(ticker, DAILY)
        assert desk.upload_events(events)["added"] == len(desk.events(ticker)) == len(days)
        for verb in ("forecast", "risk"):
            own = getattr(volcast, verb)(DAILY, events=events)
            pd.testing.assert_frame_equal(getattr(desk, verb)(ticker), own, check_like=True)
        assert desk.delete_events(symbol=ticker, start=days[2])["deleted"] == len(days) - 2
        assert desk.events(symbol=ticker)["date"].tolist() == list(pd.to_datetime(days[:2]))


def test_a_basket_follows_its_members_events(api, new_ticker):
    names, basket = [new_ticker(), new_ticker()], new_ticker()
    for seed, name in enumerate(names):
        api.upload(name, simulated.bars(4, minutes=15, seed=seed))
    api.ok("PUT", f"/baskets/{basket}", {"tickers": names}, wait=300)
    store(api, f"{names[0]},dividend,2022-01-05,,0.1")
    found = api.read(f"/baskets/{basket}/measures", wait=300)
    assert found["data_versions"] == {names[0]: 2, names[1]: 1}


def test_a_listing_is_filtered_paged_and_can_be_sent_back(api, ticker):
    rows = [f"{ticker},{kind},2024-01-{day},08:30," for day in (15, 11, 19) for kind in "ba"]
    store(api, *rows, f"{ticker},split,2024-02-01,,3-for-2", timezone="Asia/Tokyo")
    first = api.read("/events", symbol=ticker, limit=3)
    listed = first["data"] + api.rows("/events", symbol=ticker, cursor=first["next"])
    assert " ".join(e["date"][-2:] + e["kind"] for e in listed) == "11a 11b 15a 15b 19a 19b 01split"
    chosen = api.rows("/events", symbol=ticker, kind="B", start="2024-01-12", end="2024-01-15")
    assert chosen == [listed[3]]
    for form in ("csv", "parquet"):
        file = api.get("/v1/events", params={"symbol": ticker, "format": form}).content
        report = send(api, file).json()["result"]
        assert (report["unchanged"], codes(report)) == (7, {"events_await_tickers"})
    assert pd.read_parquet(io.BytesIO(file))["value"].iloc[-1] == 1.5


def test_a_refused_table_stores_nothing(api, ticker):
    text = table(f"{ticker},earnings,2024-01-02,,", f"{ticker},split,2024-01-02,,")
    assert problem(send(api, text, 422), 422, "bad_value")["line"] == 3
    problem(send(api, text, 422, timezone="Mars"), 422, "unknown_timezone")
    problem(send(api, "", 422), 422, "empty_file")
    problem(api.delete("/v1/events"), 422, "invalid_request")
    assert api.delete("/v1/events/%00").is_client_error
    assert api.rows("/events", symbol=ticker) == []


def test_a_repeated_key_gives_the_first_job(api, ticker):
    text, key = table(f"{ticker},earnings,2024-01-02,,"), {"Idempotency-Key": ticker}
    assert len({send(api, text, headers=key).json()["id"] for _ in range(2)}) == 1
    problem(send(api, text + "\n", 422, headers=key), 422, "idempotency_key_reused")


def test_the_commands(embedded, ticker, tmp_path):
    def command(*arguments):
        environment = clean_environment() | {"VOLCAST_URL": embedded.url, "no_proxy": "*"}
        done = subprocess.run([VOLCAST, *arguments], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode()

    (file := tmp_path / "events.csv").write_text("kind,date,value\nsplit,02/05/2024,2\n")
    assert "1 added" in command("events", "upload", file, "--symbol", ticker, "--day-first")
    (event,) = json.loads(command("events", "list", "--symbol", ticker, "--json"))
    assert event["date"] == "2024-05-02"
    assert "1 deleted" in command("events", "delete", event["id"])

    DAILY.to_csv(prices := tmp_path / "prices.csv", index=False)
    file.write_text("kind,date,time\nearnings,2017-03-15,12:00\n")
    options = ("--events", file, "--events-timezone", "Asia/Tokyo", "--json")
    (event,) = json.loads(command("forecast", "--file", prices, *options))["forecasts"][-1][
        "events"
    ]
    assert (event["session"], event["night"]) == ("2017-03-15", True)
