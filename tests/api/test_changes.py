import io
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

import volcast
from tests.support.deployment import problem
from tests.support.processes import eventually
from tests.support.simulated import daily

FRAME = daily(300)


def latest(api):
    return api.read("/changes", cursor="latest")["next"]


def test_publications_and_deletions_come_in_order(api, ticker):
    def own():
        found = api.rows("/changes", cursor=start)
        return [row for row in found if ticker in (row["ticker"], row["portfolio"])]

    start = latest(api)
    api.upload(ticker, FRAME[:20])
    api.upload(ticker, FRAME)
    api.upload(ticker, FRAME)  # a repeat publishes nothing
    api.read(f"/tickers/{ticker}/risk", levels=0.9)  # nor does a request
    api.ok("PUT", f"/portfolios/{ticker}", {"positions": {ticker: 1e6}})
    issues = [api.rows(f"/{of}/{ticker}/risk-history")[0] for of in ("tickers", "portfolios")]
    api.delete(f"/v1/tickers/{ticker}")
    eventually(lambda: len(own()) == 5, "the portfolio to be told, though nobody asks for it")
    api.delete(f"/v1/portfolios/{ticker}")

    rows = own()

    assert [(r["kind"], r["action"], r["data_version"], bool(r["refusal"])) for r in rows] == [
        ("ticker", "published", 1, True),
        ("ticker", "published", 2, False),
        ("portfolio", "published", None, False),
        ("ticker", "deleted", None, False),
        ("portfolio", "published", None, True),
        ("portfolio", "deleted", None, False),
    ]
    assert [(r["issue_id"], r["as_of"]) for r in rows[1:3]] == [
        (each["issue_id"], each["as_of"]) for each in issues
    ]
    page = api.read("/changes", cursor=rows[0]["cursor"], limit=1)
    assert (page["data"], page["next"], page["more"]) == ([rows[1]], rows[1]["cursor"], True)
    as_file = api.get("/v1/changes", params={"cursor": rows[3]["cursor"], "format": "csv"})
    assert pd.read_csv(io.BytesIO(as_file.content))["position"][0] == rows[4]["position"]


def test_more_readers_than_threads_or_connections_wait_and_are_all_woken(api, ticker):
    def first_sight(cursor):
        while True:
            page = api.read("/changes", cursor=cursor, wait=60)
            assert page["data"]
            if any(row["ticker"] == ticker for row in page["data"]):
                return
            cursor = page["next"]

    start = latest(api)
    with ThreadPoolExecutor(60) as pool:
        readers = [pool.submit(first_sight, start) for _ in range(60)]
        time.sleep(0.5)
        assert not any(reader.done() for reader in readers)
        api.upload(ticker, FRAME[:20])
        for reader in readers:
            reader.result(30)


def test_a_wait_that_runs_out_keeps_its_place(api):
    for _ in range(5):  # an earlier test's portfolio may yet be published
        end, started = latest(api), time.monotonic()
        if not (page := api.read("/changes", cursor=end, wait=0.3))["data"]:
            break

    assert page == {"data": [], "next": end, "more": False}
    assert time.monotonic() - started >= 0.3
    problem(api.get("/v1/changes?cursor=12&wait=60"), 422, "invalid_cursor")
    beyond = b"999999999 1".hex()
    problem(api.get(f"/v1/changes?cursor={beyond}&wait=60"), 409, "cursor_not_in_feed")


def test_the_client_resumes_and_follows(deployment, ticker):
    with volcast.Client(deployment.url) as desk:
        start = desk.changes("latest").attrs["next"]
        deployment.client.upload(ticker, FRAME[:20])

        found, first = desk.changes(start, wait=60), next(desk.follow(start))

        assert (ticker in set(found["ticker"]), first["position"]) == (True, found.index[0])
        assert desk.changes(found.attrs["next"], wait=0.1).index.intersection(found.index).empty
