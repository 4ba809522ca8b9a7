"""``python -m benchmarks.desk [--write]``: a whole desk's evening, run at its real size."""

import argparse
import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.market import archive_bytes, database_bytes, load, send_events, simulated_market
from benchmarks.pages import table, write_tables
from benchmarks.speed.__main__ import hardware
from benchmarks.speed.bench import start_workers
from benchmarks.speed.timing import duration, peak_megabytes, timed
from tests.support.deployment import Client, Deployment
from tests.support.processes import Process
from tests.support.servers import Postgres

EVENINGS, WORKERS = 2, 2


def steps(
    folder: Path, service: Deployment, size: int, sessions: int
) -> Iterator[tuple[str, Callable[[], object]]]:
    market, client = simulated_market(folder / "market", size, sessions, EVENINGS), service.client
    amounts = np.random.default_rng(0).normal(2e5, 1e6, size).round().tolist()
    book = {"currency": "USD", "positions": dict(zip(market.symbols, amounts, strict=True))}
    send_events(client, market)
    os.sync()
    yield f"first load: {sessions:,} sessions in one file", partial(load, client, market.history)
    yield "a portfolio of them all, to its first risk", partial(_define_book, client, book)
    for number, evening in enumerate(market.evenings, 1):
        yield f"evening {number}: one session in one file", partial(load, client, evening)
        day = pd.read_csv(evening, nrows=1)["time"][0][:10]
        yield "then the portfolio's risk", partial(_book_risk, client, day)
    for route in ("forecasts", "risk"):
        yield f"`GET /v1/{route}` for all, as CSV", partial(_download, client, route, size)


def _define_book(client: Client, book: dict[str, object]) -> None:
    client.put("/v1/portfolios/ALL", json=book).raise_for_status()
    _book_risk(client)


def _book_risk(client: Client, day: str | None = None) -> None:
    while (answer := client.get("/v1/portfolios/ALL/risk?wait=300")).status_code == 202:
        time.sleep(0.1)
    body = answer.raise_for_status().json()
    assert day in (None, body["as_of"])
    assert min(row["value_at_risk"] for row in body["risk"]) > 0


def _download(client: Client, route: str, size: int) -> None:
    answer = client.get(f"/v1/{route}", params={"format": "csv"}).raise_for_status()
    assert answer.text.count("\n") > size


def _peak_memory(process: Process) -> str:
    return f"{max(peak_megabytes(each.pid) for each in process.family()):.0f} MB"


def measure(folder: Path, postgres: Postgres, size: int, sessions: int) -> str:
    rows = []
    with Deployment(folder, postgres, warm_up=True) as service:
        service.start_api()
        start_workers(service, WORKERS)
        for name, step in steps(folder, service, size, sessions):
            disks = partial(database_bytes, service), partial(archive_bytes, service)
            before = [disk() for disk in disks]
            seconds, _ = timed(step)
            grown = [disk() - earlier for disk, earlier in zip(disks, before, strict=True)]
            shown = [f"{count / 1e6:,.0f} MB" if count >= 5e5 else "" for count in grown]
            memory = _peak_memory(service.worker), _peak_memory(service.api)
            rows.append((name, duration(seconds), *shown, *memory))
            print(" | ".join(rows[-1]), flush=True)
    header = ("step", "time", "database grows", "archive grows", "a worker's peak", "the API's")
    return f"{hardware()} {size:,} tickers.\n\n{table(header, rows)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tickers", type=int, default=5000)
    parser.add_argument("--sessions", type=int, default=1000, help="of history for each ticker")
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/speed.md")
    asked, postgres = parser.parse_args(), Postgres()
    try:
        with TemporaryDirectory(prefix="volcast-desk-") as folder:
            measured = measure(Path(folder), postgres, asked.tickers, asked.sessions)
    finally:
        postgres.close()
    if asked.write:
        write_tables("speed.md", {"desk": measured})


if __name__ == "__main__":
    main()
