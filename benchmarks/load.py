"""``python -m benchmarks.load [--write]``: readers during uploads, and what a ticker costs."""

import argparse
import http.client
import multiprocessing
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import psutil
import psycopg

from app.operations import keys
from app.runtime import Runtime
from app.settings import Settings
from benchmarks.pages import table, write_tables
from benchmarks.speed.__main__ import hardware
from tests.support.deployment import Client, Deployment, bearer
from tests.support.processes import Process
from tests.support.servers import Postgres
from volcast.simulating import Simulation, write_simulated

DESK_TICKERS = 5000
SESSIONS, NEW_DAYS, READERS, WORKERS = 1000, 5, 4, 2
_YEAR = 252


@dataclass(frozen=True)
class Usage:
    """What the deployment has used so far, or what a step added to that."""

    worker_cpu: float
    database_cpu: float
    api_cpu: float
    database_bytes: float
    archive_bytes: float

    def since(self, earlier: "Usage", per: int) -> "Usage":
        return Usage(*((now - vars(earlier)[name]) / per for name, now in vars(self).items()))


def family(process: Process) -> list[psutil.Process]:
    leader = psutil.Process(process.popen.pid)
    return [leader, *leader.children(recursive=True)]


def usage(service: Deployment, postgres: Postgres) -> Usage:
    processes = (service.worker, postgres.process, service.api)
    cpu = [sum(sum(each.cpu_times()[:4]) for each in family(process)) for process in processes]
    with psycopg.connect(service.settings["database_url"]) as connection:
        [(stored,)] = connection.execute("SELECT pg_database_size(current_database())")
    files = (path for path in (service.data_dir / "archive").rglob("*") if path.is_file())
    return Usage(*cpu, stored, sum(path.stat().st_size for path in files))


def simulated(folder: Path) -> tuple[bytes, list[str]]:
    """A history of minute bars as Parquet, and each later day as CSV."""
    shape = Simulation(sessions=SESSIONS + 2 * NEW_DAYS, seconds=60, end=date(2024, 6, 28))
    write_simulated(folder / "bars.parquet", shape)
    bars = pd.read_parquet(folder / "bars.parquet").drop(columns="symbol")
    days = [day for _, day in bars.groupby(bars["time"].dt.date)]
    history = pd.concat(days[:SESSIONS]).to_parquet(index=False)
    return history, [day.to_csv(index=False) for day in days[SESSIONS:]]


def upload_all(client: Client, tickers: Sequence[str], files: Sequence[str | bytes]) -> float:
    """Seconds from the first byte sent to the last forecast published."""
    started = time.perf_counter()
    accepted = [client.submit(ticker, file) for file in files for ticker in tickers]
    states = {client.finished(response)["state"] for response in reversed(accepted)}
    assert states == {"succeeded"}, states
    return time.perf_counter() - started


def keep_reading(
    port: int, key: str, tickers: Sequence[str], ready: Any, done: Any
) -> tuple[list[float], Counter[int]]:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    seconds, statuses = [], Counter[int]()
    ready.wait()
    for number in count():
        started = time.perf_counter()
        path = f"/v1/tickers/{tickers[number % len(tickers)]}/forecast"
        connection.request("GET", path, headers=bearer(key))
        (response := connection.getresponse()).read()
        seconds.append(time.perf_counter() - started)
        statuses[response.status] += 1
        if number % 20 == 0 and done.is_set():
            break
    return seconds, statuses


def load_run(
    service: Deployment, key: str, tickers: Sequence[str], days: Sequence[str]
) -> Iterator[tuple[str, str]]:
    with multiprocessing.Manager() as shared, ProcessPoolExecutor(READERS) as pool:
        ready, done = shared.Barrier(READERS + 1), shared.Event()
        task = (keep_reading, service.port, key, tickers, ready, done)
        readers = [pool.submit(*task) for _ in range(READERS)]
        ready.wait()
        try:
            took = upload_all(service.client, tickers, days)
        finally:
            done.set()
        results = [reader.result() for reader in readers]
    seconds = np.concatenate([each for each, _ in results])
    statuses = sum((each for _, each in results), Counter[int]())
    if set(statuses) != {200}:
        raise SystemExit(f"Reads failed: {dict(statuses)}")
    uploads = len(tickers) * len(days)
    latencies = " / ".join(f"{1000 * q:.1f}" for q in np.quantile(seconds, [0.5, 0.99, 1]))
    yield "uploads of one session", f"{uploads:,} in {took:.1f} s, all succeeded"
    yield "forecasts read meanwhile", f"{len(seconds):,} ({len(seconds) / took:,.0f} a second)"
    yield "answers other than 200", str(len(seconds) - statuses[200])
    yield "latency of a read: median / 99% / worst", f"{latencies} ms"


def sizing(history: Usage, day: Usage, day_seconds: float) -> Iterator[tuple[str, str, str]]:
    def row(what: str, each: float, unit: str) -> tuple[str, str, str]:
        if unit == "bytes":
            return what, f"{each / 1e6:.2f} MB", f"{each * DESK_TICKERS / 1e9:.1f} GB"
        return what, f"{1000 * each:,.0f} ms", f"{each * DESK_TICKERS / 60:.1f} min"

    loading = history.worker_cpu + history.database_cpu + history.api_cpu
    yield row(f"loading {SESSIONS:,} sessions: CPU", loading, "time")
    yield row("those sessions: database", history.database_bytes, "bytes")
    yield row("those sessions: archive", history.archive_bytes, "bytes")
    yield row("a new session: workers' CPU", day.worker_cpu, "time")
    yield row("a new session: PostgreSQL's CPU", day.database_cpu, "time")
    yield row("a new session: the API's CPU", day.api_cpu, "time")
    yield row("a new session: elapsed, on this machine", day_seconds, "time")
    yield row("a year of new sessions: database", _YEAR * day.database_bytes, "bytes")
    yield row("a year of new sessions: archive", _YEAR * day.archive_bytes, "bytes")


def measure(folder: Path, postgres: Postgres, size: int) -> dict[str, str]:
    history, days = simulated(folder)
    tickers = [f"T{number}" for number in range(size)]
    with Deployment(folder, postgres, warm_up=True, concurrency=WORKERS) as service:
        client = service.start().client
        upload_all(client, ["WARM-1", "WARM-2"], [history, days[0]])
        url = service.settings["database_url"]
        store = Runtime.open(Settings.model_construct(data_dir=folder, database_url=url))
        client.headers.update(bearer(key := keys.create(store, "load", "write")))
        store.close()

        empty = usage(service, postgres)
        upload_all(client, tickers, [history])
        loaded = usage(service, postgres)
        took, uploads = upload_all(client, tickers, days[:NEW_DAYS]), size * NEW_DAYS
        day = usage(service, postgres).since(loaded, uploads)
        load = list(load_run(service, key, tickers, days[NEW_DAYS:]))
        for name, process in (("the API", service.api), ("a worker process", service.worker)):
            resident = max(each.memory_info().rss for each in family(process))
            load.append((f"memory of {name} afterwards", f"{resident / 1e6:.0f} MB"))
    costs = sizing(loaded.since(empty, size), day, took / uploads)
    return {
        "load": f"{hardware()} {size} tickers.\n\n{table(('figure', 'measured'), load)}",
        "sizing": table(("cost", "one ticker", f"{DESK_TICKERS:,} tickers"), costs),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickers", type=int, default=50)
    parser.add_argument("--write", action="store_true", help="rewrite docs/operations.md's tables")
    asked, postgres = parser.parse_args(), Postgres()
    try:
        with TemporaryDirectory(prefix="volcast-load-") as folder:
            tables = measure(Path(folder), postgres, asked.tickers)
    finally:
        postgres.close()
    print("\n\n".join(tables.values()))
    if asked.write:
        write_tables("operations.md", tables)


if __name__ == "__main__":
    main()
