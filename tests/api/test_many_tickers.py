"""Each table of many tickers against the routes of one."""

import io

import pandas as pd
import pytest

import volcast
from tests.support.deployment import codes, problem
from tests.support.simulated import bars, daily

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")

FRAME = daily(400)
NAMES = ["MANY.Z", "MANY YOUNG", "MANY&BARS", "MANY.A"]
LISTED = ",".join(NAMES)
PAST = FRAME["date"][349]


@pytest.fixture(scope="module", autouse=True)
def stocks(api):
    frames = FRAME, daily(20), bars(150, minutes=30, start="2016-11-01"), daily(330, seed=1)
    for name, frame in zip(NAMES, frames, strict=True):
        api.upload(name, frame)


def pages(api, path, **query):
    found = [api.read(path, wait=300, **query)]
    while found[-1]["next"]:
        found.append(api.read(path, wait=300, cursor=found[-1]["next"], **query))
    return found


def singly(api, route, query):
    """The answers and the refusals of each ticker's own route."""
    answers, refusals = {}, []
    for name in NAMES:
        response = api.get(f"/v1/tickers/{name}/{route}", params={"wait": 300, **query})
        body = response.json()
        if response.status_code == 200:
            answers[name] = body
        else:
            refusals.append({"ticker": name, "code": body["code"], "detail": body["detail"]})
    return answers, refusals


@pytest.mark.parametrize(
    ("many", "one", "query"),
    [
        ("risk", "risk", {}),
        ("risk", "risk", {"side": "short", "horizons": "10,1", "levels": "0.99"}),
        ("risk", "risk", {"horizons": "3", "levels": "0.9,0.995"}),
        ("risk", "risk", {"as_of": PAST}),
        ("forecasts", "forecast", {}),
        ("forecasts", "forecast", {"as_of": PAST, "horizons": "2,10"}),
        ("forecasts", "forecast", {"as_of": FRAME["date"][399], "horizons": "5"}),
        ("forecasts", "forecast", {"as_of": PAST, "model": "harp", "horizons": "1"}),
    ],
)
def test_forecasts_and_risk_are_those_of_each_tickers_own_route(api, many, one, query):
    found = pages(api, f"/{many}", tickers=LISTED.lower(), limit=5, **query)

    answers, refusals = singly(api, one, query)
    expected = [answer | row for answer in answers.values() for row in answer[many]]
    rows = [row for page in found for row in page["data"]]
    assert len(rows) == len(expected) > 0
    assert rows == [{k: e[k] for k in row} for row, e in zip(rows, expected, strict=True)]
    assert refusals or many == "forecasts"
    for page in found:
        assert (page["unavailable"], page["stale_tickers"]) == (refusals, list(answers))


@pytest.mark.parametrize(
    "query",
    [
        {"start": "2017-04-20", "end": "2017-05-05"},
        {"fields": "rv,return"},
        {"fields": "all", "sampling_seconds": 3600, "start": "2017-03-01"},
    ],
)
def test_measures_and_their_warnings_are_those_of_each_tickers_own_route(api, query):
    found = pages(api, "/measures", tickers=LISTED, limit=23 if "start" in query else 400, **query)

    answers, refusals = singly(api, "measures", query)
    rows = [{"ticker": name, **row} for name, each in answers.items() for row in each["data"]]
    assert [row for page in found for row in page["data"]] == rows
    assert (len(found) > 1, found[0]["unavailable"]) == (True, refusals)
    assert len(refusals) == 3 * ("sampling_seconds" in query)
    for page in found:
        served = {row["ticker"]: answers[row["ticker"]] for row in page["data"]}
        assert page["data_versions"] == {name: a["data_version"] for name, a in served.items()}
        assert [each for each in page["warnings"] if "ticker" in each] == [
            {"ticker": name, **each} for name, a in served.items() for each in a["warnings"]
        ]
    as_file = api.get("/v1/measures", params={"tickers": LISTED, "format": "csv", **query})
    told = set(as_file.headers.get("volcast-warnings", "").split(",")) - {""}
    assert told == set().union(*map(codes, found))
    assert list(pd.read_csv(io.BytesIO(as_file.content))["date"]) == [row["date"] for row in rows]


def test_published_risk_starts_no_job_and_a_file_names_what_it_lacks(api):
    jobs = api.rows("/jobs", kind="many_risks")

    as_file = api.get("/v1/risk", params={"tickers": LISTED, "format": "parquet", "wait": 0})

    table, rows = pd.read_parquet(io.BytesIO(as_file.content)), api.rows("/risk", tickers=LISTED)
    assert list(table["value_at_risk"]) == [row["value_at_risk"] for row in rows]
    assert as_file.headers["volcast-warnings"] == "tickers_without_risk"
    assert as_file.headers["volcast-unavailable"] == "MANY%20YOUNG"
    assert as_file.headers["volcast-stale"] == "MANY.Z,MANY%26BARS,MANY.A"
    assert api.rows("/jobs", kind="many_risks") == jobs


def test_a_large_request_is_computed_in_parts(api, new_ticker):
    names = [new_ticker() for _ in range(27)]
    frames = [daily(90, seed=n).assign(symbol=name) for n, name in enumerate(names)]
    api.upload(None, pd.concat(frames))
    asked = {"as_of": FRAME["date"][85], "horizons": 1}

    accepted = api.get("/v1/forecasts", params={"tickers": ",".join(names), "wait": 0, **asked})

    assert api.finished(accepted)["result"] == {"tickers": 27}
    rows = api.rows("/forecasts", tickers=",".join(names), wait=0, **asked)
    assert [row["variance"] for row in rows] == [api.variances(n, **asked)[0] for n in names]


def test_a_ticker_that_goes_between_pages_shifts_no_other(api, new_ticker):
    first, second = sorted(f"#{new_ticker()}" for _ in range(2))  # before all others
    for name in (first, second):
        api.upload(name.replace("#", "%23"), FRAME)
    page = api.read("/risk", limit=5)
    assert {row["ticker"] for row in page["data"]} == {first}

    assert api.delete(f"/v1/tickers/%23{first[1:]}").status_code == 204

    rows = api.rows("/risk", limit=12, cursor=page["next"])
    assert rows == api.rows("/risk", tickers=second)
    assert api.delete(f"/v1/tickers/%23{second[1:]}").status_code == 204


@pytest.mark.parametrize("path", ["/v1/risk", "/v1/measures", "/v1/forecasts"])
def test_a_slip_is_refused(api, path):
    assert problem(api.get(path, params={"tickers": "MANY.A,NO"}), 404)["tickers"] == ["NO"]
    problem(api.get(path, params={"tickers": LISTED, "cursor": "31"}), 422, "invalid_cursor")


def test_with_a_date_a_label_is_still_each_tickers_own(api, ticker):
    api.upload(ticker, FRAME)
    api.ok("PUT", f"/tickers/{ticker}", {"publish": [{"name": "log-har", "label": "mine"}]})
    asked = {"as_of": PAST, "tickers": f"MANY.A,{ticker}"}

    found = api.read("/forecasts", model="mine", wait=300, **asked)

    assert [r["variance"] for r in found["data"]] == api.variances(ticker, model="mine", as_of=PAST)
    assert [(e["ticker"], e["code"]) for e in found["unavailable"]] == [("MANY.A", "unknown_model")]
    problem(api.get("/v1/forecasts", params={"model": "nobodys", **asked}), 422, "unknown_model")


def test_the_history_keeps_what_was_said_before_a_correction(api, ticker):
    path, said = f"/tickers/{ticker}/risk-history", []
    api.upload(ticker, FRAME[:20])
    for part in (FRAME[20:399], FRAME[399:], FRAME[399:].assign(rv=9 * FRAME["rv"][399])):
        api.upload(ticker, part, kind="daily")
        said.append(api.read(f"/tickers/{ticker}/risk"))
        api.read(f"/tickers/{ticker}/risk", levels=0.9, wait=300)  # asked for, not published

    found = pages(api, path, limit=7)

    rows, shared = [row for page in found for row in page["data"]], ("issued_at", "data_version")
    expected = [{k: each[k] for k in shared} | row for each in said for row in each["risk"]]
    assert [{k: row[k] for k in e} for row, e in zip(rows, expected, strict=True)] == expected
    assert [(e["data_version"], e["code"]) for e in found[0]["refusals"]] == [
        (1, "insufficient_history")
    ]
    day, today = FRAME["date"][399], said[-1]["issued_at"][:10]
    before, after = api.rows(path, start=day, horizon=1, level=0.99, side="short", issued_by=today)
    assert before["value_at_risk"] < after["value_at_risk"]
    assert api.rows(path, issued_by=day) == []
    assert len(pd.read_csv(io.BytesIO(api.get(f"/v1{path}?format=csv").content))) == 36


def test_the_client_joins_pages_and_long_lists(deployment, monkeypatch):
    monkeypatch.setattr("volcast.client.transport._LISTED_BYTES", 20)
    with volcast.Client(deployment.url) as desk:
        with pytest.warns(volcast.VolcastWarning, match="MANY YOUNG.*insufficient_history"):
            risks = desk.risks(NAMES, [1, 10], 0.99, limit=1)
        forecasts, measures = desk.forecasts(NAMES, as_of=PAST), desk.measures(NAMES, limit=150)

        own = desk.risk("MANY.A", [1, 10], 0.99)
        assert list(risks.loc["MANY.A", "value_at_risk"]) == list(own["value_at_risk"])
        assert [each["ticker"] for each in risks.attrs["unavailable"]] == ["MANY YOUNG"]
        own = desk.forecast("MANY.Z", as_of=PAST)
        pd.testing.assert_frame_equal(forecasts.loc["MANY.Z"][own.columns], own)
        pd.testing.assert_series_equal(measures.loc["MANY.A", "rv"], desk.measure("MANY.A")["rv"])
        history = desk.risk_history("MANY.A", horizon=1, level=0.99)
        assert list(history["value_at_risk"]) == [risks.loc[("MANY.A", 1, 0.99), "value_at_risk"]]
        assert desk.risks([]).empty
