"""``python -m benchmarks.largest [--write]``: the largest requests that the default limits allow.

The service is embedded, which is the hard case: one process runs the jobs as well as the API, and
SQLite has one write lock. A small simulated file is uploaded twice a second throughout.
"""

import argparse
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from app.runtime.limits import NUMBER_BYTES
from app.settings import Settings
from benchmarks.pages import table, write_tables
from benchmarks.speed.timing import peak_megabytes
from tests.support.deployment import Client, Deployment, problem
from tests.support.simulated import bars, daily

LIMITS = Settings.model_construct()
MODELS, HORIZONS = 100, 50
_MOST_PROBES = 3600


def probe(url: str, done: threading.Event) -> list[float]:
    """The seconds that each upload took to get its 202."""
    content, seconds = daily(5).to_csv(index=False), []
    with Client(url) as client:
        while len(seconds) < _MOST_PROBES:
            response = client.submit("SMALL", content)
            assert response.status_code == 202, response.text
            seconds.append(response.elapsed.total_seconds())
            if done.wait(0.5):
                break
    return seconds


def measured(service: Deployment, label: str, step: Callable[[], str]) -> tuple[str, ...]:
    pid, done = service.api.popen.pid, threading.Event()
    Path(f"/proc/{pid}/clear_refs").write_text("5")  # the peak starts afresh
    with ThreadPoolExecutor(1) as pool:
        probing, started = pool.submit(probe, service.url, done), time.perf_counter()
        try:
            size = step()
        finally:
            done.set()
        took, waits = time.perf_counter() - started, probing.result()
    peak = peak_megabytes(pid)
    row = label, size, f"{took:.0f}", f"{peak:.0f}", f"{median(waits):.2f} / {max(waits):.2f}"
    print(*row, sep="\t", flush=True)
    return row


def download(client: Client, path: str, **query: object) -> str:
    with client.stream("GET", f"/v1{path}", params=query) as response:
        assert response.status_code == 200, response.read()
        return f"{sum(map(len, response.iter_bytes())) / 1e6:,.0f} MB"


def completed(client: Client, job_id: str) -> dict:
    for _ in range(12):
        if (job := client.read(f"/jobs/{job_id}", wait=300))["finished_at"]:
            break
    assert job["state"] == "succeeded", job
    return job["result"]


def evaluation(client: Client, sessions: int) -> Iterator[tuple[str, Callable[[], str]]]:
    client.upload("LONG", daily(sessions, start="2015-01-02"))
    asked = {
        "models": ["har", *({"name": "shar", "label": f"m{n}"} for n in range(1, MODELS))],
        "horizons": list(range(1, HORIZONS + 1)),
    }
    too_many = asked | {"horizons": list(range(1, HORIZONS + 2))}
    problem(client.post("/v1/tickers/LONG/evaluations", json=too_many), 422, "evaluation_too_large")
    job_id = client.post("/v1/tickers/LONG/evaluations", json=asked).json()["id"]

    def run() -> str:
        return f"{sum(score['n'] for score in completed(client, job_id)['scores']):,} rows"

    path = f"/evaluations/{job_id}/forecasts"
    yield f"evaluate {MODELS} models at {HORIZONS} horizons on {sessions:,} sessions", run
    yield "its forecasts as CSV", lambda: download(client, path, format="csv")
    yield "its forecasts as Parquet", lambda: download(client, path, format="parquet")
    yield "their largest JSON page", lambda: download(client, path, limit=100_000)
    yield "delete its ticker", lambda: _delete(client, "LONG")


def _delete(client: Client, ticker: str) -> str:
    client.delete(f"/v1/tickers/{ticker}", params={"wait": 300}).raise_for_status()
    problem(client.get(f"/v1/tickers/{ticker}"), 404)
    return ""


def basket(client: Client) -> Iterator[tuple[str, Callable[[], str]]]:
    count = LIMITS.max_basket_size
    frame, members = bars(300, minutes=30), [f"S{number}" for number in range(count)]
    for seed, member in enumerate(members):
        own = bars(300, minutes=30, seed=seed + 1)
        mixed = {name: (frame[name] * own[name]) ** 0.5 for name in ("open", "close")}
        client.upload(member, own.assign(**mixed))
    most = LIMITS.max_answer_bytes // (2 * count**2 * NUMBER_BYTES)

    def forecast(horizons: int) -> dict[str, object]:
        return {"horizons": ",".join(map(str, range(1, horizons + 1))), "wait": 300}

    def define() -> str:
        client.ok("PUT", "/baskets/WIDE", {"tickers": members}, wait=300)
        return "300 sessions"

    path = "/baskets/WIDE/forecast"
    yield f"define a basket of {count}", define
    problem(client.get(f"/v1{path}", params=forecast(most + 1)), 422, "answer_too_large")
    yield f"its forecast at {most} horizons", lambda: download(client, path, **forecast(most))
    yield "the same, once stored", lambda: download(client, path, **forecast(most))
    since = str(frame["time"].dt.date.unique()[-12])
    measures = {"format": "csv", "start": since, "wait": 300}
    yield "its largest file", lambda: download(client, "/baskets/WIDE/measures", **measures)
    yield "the list of jobs", lambda: f"{len(client.rows('/jobs')):,} rows"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=2520, help="of the evaluated ticker")
    parser.add_argument("--only", choices=("evaluation", "basket"))
    parser.add_argument("--write", action="store_true", help="update docs/operations.md")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the service is taken down
    with TemporaryDirectory() as folder, Deployment(Path(folder)) as service:
        client = service.start().client
        parts = {"evaluation": evaluation(client, given.sessions), "basket": basket(client)}
        chosen = [steps for name, steps in parts.items() if given.only in (None, name)]
        rows = [measured(service, *step) for steps in chosen for step in steps]
    header = ("request", "size", "seconds", "peak memory, MB", "seconds to a 202: median / worst")
    if given.write:
        write_tables("operations.md", {"largest": table(header, rows)})


if __name__ == "__main__":
    main()
