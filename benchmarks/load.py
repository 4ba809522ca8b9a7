"""``python -m benchmarks.load [--write]``: readers during uploads."""

import argparse
import http.client
import multiprocessing
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from app.operations import keys
from app.runtime import Runtime
from app.settings import Settings
from benchmarks.pages import table, write_tables
from benchmarks.speed.__main__ import hardware
from tests.support.deployment import Client, Deployment, bearer
from tests.support.servers import Postgres
from volcast.simulating import Simulation, write_simulated

SESSIONS, NEW_DAYS, READERS, WORKERS = 1000, 5, 4, 2


def simulated(folder: Path) -> tuple[bytes, list[str]]:
    """A history of minute bars as Parquet, and each later day as CSV."""
    shape = Simulation(sessions=SESSIONS + NEW_DAYS, seconds=60, end=date(2024, 6, 28))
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

        upload_all(client, tickers, [history])
        load = list(load_run(service, key, tickers, days))
        for name, process in (("the API", service.api), ("a worker process", service.worker)):
            resident = max(each.memory_info().rss for each in process.family())
            load.append((f"memory of {name} afterwards", f"{resident / 1e6:.0f} MB"))
    return {"load": f"{hardware()} {size} tickers.\n\n{table(('figure', 'measured'), load)}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickers", type=int, default=50)
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/speed.md")
    asked, postgres = parser.parse_args(), Postgres()
    try:
        with TemporaryDirectory(prefix="volcast-load-") as folder:
            tables = measure(Path(folder), postgres, asked.tickers)
    finally:
        postgres.close()
    print("\n\n".join(tables.values()))
    if asked.write:
        write_tables("speed.md", tables)


if __name__ == "__main__":
    main()
