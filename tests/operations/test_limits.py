"""Each limit refuses quickly, by name, in a server whose memory is capped."""

import gzip
import io
import json
import resource
import socket
import sys
import zipfile
from dataclasses import asdict

import psutil
import pytest

from app.jobs import queueing
from app.jobs.execution import claim
from app.operations import keys
from app.runtime.dispatch import DAILY
from app.runtime.limits import read_limits
from tests.operations.kit import FRAME, WORKER, opened, settings_for
from tests.support.deployment import Deployment, bearer, problem, served
from tests.support.simulated import daily
from volcast.market.reading import ReadLimits

MEGABYTE = 2**20
LIMITS = {
    "max_upload_bytes": 8 * MEGABYTE,
    "max_unpacked_bytes": 16 * MEGABYTE,
    "max_workbook_bytes": MEGABYTE,
    "max_sheet_cells": 100,
    "max_members": 50,
    "max_symbols": 5,
    "max_basket_size": 2,
}
SPARE_MEMORY = 400 * MEGABYTE
SECONDS = 60
HEADER = b"time,price\n"
ROWS = b"2024-01-02 10:00:00,100.25\n" * 40_000


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("capped"), concurrency=1, **LIMITS) as deployment:
        client = deployment.start().client
        for ticker in "ABC":
            client.upload(ticker, FRAME)
        if sys.platform == "linux":
            pid = deployment.api.popen.pid
            cap = psutil.Process(pid).memory_info().data + SPARE_MEMORY
            resource.prlimit(pid, resource.RLIMIT_DATA, (cap, cap))
        client.timeout = SECONDS
        yield client
        assert client.upload("A", daily(31))["sessions"] == 31


def zipped(members):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for name, pieces in members.items():
            with file.open(name, "w") as member:
                member.writelines(pieces)
    return sink.getvalue()


def workbook(frame):
    frame.to_excel(sink := io.BytesIO(), index=False)
    return sink.getvalue()


def workbook_bomb():
    with zipfile.ZipFile(io.BytesIO(workbook(FRAME[:2]))) as real:
        members = {name: [real.read(name)] for name in real.namelist()}
    return zipped(members | {"xl/sharedStrings.xml": [ROWS] * 20})


def many_symbols():
    return FRAME.assign(symbol=[f"S{n}" for n in range(len(FRAME))]).to_csv(index=False)


FILES = {
    "gzip bomb": ("unpacked_bytes", lambda: gzip.compress(HEADER) + gzip.compress(ROWS) * 2000),
    "zip bomb": ("unpacked_bytes", lambda: zipped({"a.csv": [HEADER, *[ROWS] * 450]})),
    "endless line": (
        "line_bytes",
        lambda: gzip.compress(HEADER) + gzip.compress(b"1" * 2**20) * 999,
    ),
    "columns": ("columns", lambda: (b",".join(b"c%d" % n for n in range(30_000)) + b"\n") * 3),
    "nesting": ("json_depth", lambda: b'{"a":' * 100_000),
    "members": ("members", lambda: zipped({f"{n}.csv": [HEADER] for n in range(51)})),
    "workbook bomb": ("workbook_bytes", workbook_bomb),
    "cells": ("sheet_cells", lambda: workbook(FRAME)),
    "symbols": ("symbols", many_symbols),
}


def names(refusal, limit):
    return f"VOLCAST_MAX_{limit.upper()}" in refusal["detail"]


@pytest.mark.parametrize(("limit", "make"), FILES.values(), ids=FILES)
def test_a_file_past_a_limit_is_refused(capped, limit, make):
    ticker = None if limit == "symbols" else "LIMITED"
    assert names(problem(capped.submit(ticker, make(), wait=SECONDS), 422), limit)


def test_a_body_of_unstated_length_is_cut_off(capped):
    response = capped.post("/v1/tickers/LIMITED/uploads", content=iter([ROWS] * 9))
    assert names(problem(response, 413), "upload_bytes")


def answer_to_headers(client, length):
    """The answer to an upload whose body never comes."""
    with socket.create_connection(("127.0.0.1", client.base_url.port), SECONDS) as connection:
        head = f"POST /v1/uploads HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
        connection.sendall(head.encode())
        return int(connection.recv(4096).split()[1])


def test_a_stated_length_is_refused_before_the_body(capped):
    assert answer_to_headers(capped, 10**12) == 413


EVALUATION = {"horizons": list(range(1, 253)), "mcs": {"draws": 100_000}}


@pytest.mark.parametrize(
    ("route", "body", "status", "limit"),
    [
        ("PUT /tickers/A", " " * 2 * MEGABYTE, 413, "json_bytes"),
        ("PUT /tickers/A", "[" * 500_000, 422, "json_depth"),
        ("POST /tickers/A/fits", '{"model":' * 33 + "1" + "}" * 33, 422, "json_depth"),
        ("POST /tickers/A/evaluations", json.dumps(EVALUATION), 422, "evaluation_size"),
        ("POST /evaluations", json.dumps(EVALUATION), 422, "evaluation_size"),
        ("PUT /baskets/ALL", '{"tickers": ["A", "B", "C"]}', 422, "basket_size"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_request_past_a_limit_is_refused(capped, route, body, status, limit):
    method, path = route.split()
    assert names(problem(capped.request(method, f"/v1{path}", content=body), status), limit)


@pytest.mark.parametrize("text", [r"\u0000", r"\ud800"])
def test_text_that_no_database_can_store_is_refused(capped, text):
    body = f'{{"publish": [{{"name": "har", "label": "{text}"}}]}}'
    problem(capped.put("/v1/tickers/A", content=body), 422, "invalid_request")


def test_a_full_queue_is_refused_before_the_body_and_shuts_out_no_other(runtime):
    with served(runtime.settings.model_copy(update={"max_queued_jobs": 2})) as client:
        client.upload("B", daily(200))
        blocker = queueing.submit(runtime, queueing.Work("test", DAILY, {}, "A", writes=True))
        assert claim(runtime, WORKER, blocker.id)
        repeat = {"content": FRAME.to_csv(index=False), "headers": {"Idempotency-Key": "once"}}
        first = client.post("/v1/tickers/A/uploads", **repeat)
        last = client.submit("A", FRAME)

        assert answer_to_headers(client, 1000) == 429
        assert names(problem(client.put("/v1/tickers/C", json={}), 429), "queued_jobs")
        assert client.post("/v1/tickers/A/uploads", **repeat).json()["id"] == first.json()["id"]
        assert client.variances("B", horizons=2)

        client.ok("DELETE", f"/jobs/{blocker.id}")
        assert client.finished(last)["state"] == "succeeded"


def test_the_request_rate_is_limited_for_each_key(tmp_path):
    with opened(tmp_path, max_requests_per_second=0.001) as runtime:
        one, other = (keys.create(runtime, name, "read") for name in ("one", "other"))
    with served(runtime.settings, one) as client:
        client.read("/tickers")
        refused = client.get("/v1/tickers")
        assert names(problem(refused, 429, "rate_limited"), "requests_per_second")
        assert "retry-after" in refused.headers
        assert client.get("/v1/tickers", headers=bearer(other)).is_success
        assert client.get("/healthz").is_success


@pytest.mark.parametrize("name", ["=CMD:A1", "@SUM", "+1", "-1"])
def test_names_stay_text(embedded, name):
    file_name = "=cmd|'/c calc'!A1;--../../x.csv"
    file = {"file": (file_name, FRAME.to_csv(index=False))}
    client = embedded.client
    assert client.post(f"/v1/tickers/{name}/uploads?wait=300", files=file).is_success

    export = client.get(f"/v1/tickers/{name}/uploads?format=csv")

    assert f",'{name}," in export.text
    assert f",'{file_name}," in export.text
    assert export.headers["content-disposition"] == 'attachment; filename="uploads.csv"'
    assert not list(embedded.folder.rglob("x.csv"))


def test_the_settings_default_to_the_readers_own_limits(tmp_path):
    assert asdict(read_limits(settings_for(tmp_path))) == asdict(ReadLimits())
