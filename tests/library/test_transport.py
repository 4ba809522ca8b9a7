"""The client against a scripted server, which fails in ways that a sound service rarely does."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

import volcast
from volcast.client import transport

HANG_UP = None
REPORT = {"ticker": "A", "warnings": []}


def job(state, **members):
    return 202, {"id": "j", "state": state, "progress": 0, "error": None, **members}


def problem(status, code, **members):
    return status, {"status": status, "code": code, "detail": "Why.", **members}


def page(version, dates, cursor=None):
    rows = [{"date": date, "rv": version} for date in dates]
    return 200, {"data": rows, "next": cursor, "data_version": version, "warnings": []}


@pytest.fixture
def script(monkeypatch):
    """Gives `answers` in turn, and records the `requests` and the client's `pauses`."""
    state = SimpleNamespace(answers=[], requests=[], pauses=[])

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.body = self.rfile.read(int(self.headers.get("content-length", 0)))
            self.query = dict(parse_qsl(urlsplit(self.path).query))
            state.requests.append(self)
            if (answer := state.answers.pop(0)) is HANG_UP:
                return
            status, body = answer
            self.send_response(status)
            self.send_header("Content-Type", f"application/{'problem+' * (status >= 400)}json")
            self.send_header("Retry-After", "7")
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        do_GET = do_POST = do_DELETE = answer

        def log_message(self, *_):
            pass

    clock = SimpleNamespace(sleep=state.pauses.append, monotonic=transport.time.monotonic)
    monkeypatch.setattr(transport, "time", clock)
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        state.url = f"127.0.0.1:{server.server_port}"
        with volcast.Client(state.url, "secret", retries=2) as state.desk:
            yield state
        server.shutdown()


def test_an_upload_is_sent_again_whole_under_one_key(script, tmp_path):
    (file := tmp_path / "bars.csv").write_text("every,row\n" * 1000)
    script.answers += [HANG_UP, problem(429, "queue_full"), job("queued")]
    script.answers += [job("succeeded", result=REPORT)]

    assert script.desk.upload("m&m #1", file) == REPORT

    *posts, poll = script.requests
    assert [file.read_bytes() in each.body for each in posts] == [True] * 3
    assert len({each.headers["Idempotency-Key"] for each in posts} - {None}) == 1
    assert posts[0].path == "/v1/tickers/M%26M%20%231/uploads"
    assert poll.headers["Authorization"] == "Bearer secret"
    assert script.pauses == [0.1, 7]


def test_retries_end_with_the_services_own_error(script):
    script.answers += [problem(503, "database_unavailable")] * 3
    with pytest.raises(volcast.UnavailableError) as caught:
        script.desk.forecast("A")
    assert (caught.value.code, len(script.requests)) == ("database_unavailable", 3)


def test_a_deletion_that_may_have_happened_is_not_repeated(script):
    script.answers += [HANG_UP]
    with pytest.raises(volcast.UnavailableError, match="Cannot reach"):
        script.desk.delete("A")
    assert len(script.requests) == 1


def test_a_failed_job_raises_its_error_with_every_member(script):
    script.answers += [job("failed", error=problem(422, "bad_row", line=7)[1])]
    with pytest.raises(volcast.InputError) as caught:
        script.desk.upload("A", b"rows")
    assert (caught.value.code, caught.value.extra) == ("bad_row", {"line": 7, "job_id": "j"})


def test_the_wait_for_a_job_can_be_bounded(script):
    script.answers += [job("queued")]
    with volcast.Client(script.url, timeout=0) as desk, pytest.raises(volcast.VolcastError) as e:
        desk.forecast("A")
    assert (e.value.code, e.value.extra) == ("job_unfinished", {"job_id": "j"})


def test_pages_of_two_versions_of_the_data_are_never_joined(script):
    first, second = ["2024-01-02"], ["2024-01-03"]
    script.answers += [job("running"), job("succeeded", result={})]
    script.answers += [page(1, first, "c"), page(2, second), page(2, first, "d"), page(2, second)]

    assert script.desk.measure("A")["rv"].tolist() == [2, 2]
    assert script.requests[-1].query["cursor"] == "d"


def test_members_that_a_later_service_adds_come_through(script):
    row = {"horizon": 1, "quantiles": {"0.025": 1.0}, "fit": {}, "events": [{"kind": "fomc"}]}
    script.answers += [(200, {"forecasts": [row], "currency": "USD"})]

    frame = script.desk.forecast("A")

    assert frame.loc[1].to_dict() == {"events": [{"kind": "fomc"}], "quantile_025": 1.0}
    assert frame.attrs["currency"] == "USD"


@pytest.mark.parametrize("name", ["", "..", "A/uploads"])
def test_a_name_that_would_be_another_route_is_not_sent(script, name):
    with pytest.raises(volcast.InputError) as caught:
        script.desk.delete(name)
    assert (caught.value.code, script.requests) == ("invalid_ticker", [])
