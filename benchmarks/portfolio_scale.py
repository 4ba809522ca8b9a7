"""Times new positions beside release 0.1.0's baskets and at size; writes docs/portfolios.md."""

import argparse
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from pydantic_core import to_json

from app.runtime import Runtime
from app.services.portfolios import answers
from app.settings import Settings
from app.store import tickers, tracks
from benchmarks import release
from benchmarks.pages import table, write_tables
from benchmarks.speed.timing import Row, faster, peak_megabytes, race, verdict, within
from tests.support.deployment import Client, Deployment
from tests.support.inline import InlineService
from volcast.simulating import Simulation, write_simulated
from volcast.tickers.risk import DEFAULT_HORIZONS, DEFAULT_LEVELS

NAMES = tuple(f"S{number:03}" for number in range(100))
SHAPE = Simulation(NAMES, sessions=1100, seconds=1800, end=date(2024, 6, 28))
TRIES, SIZES = 3, (500, 5000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("speed", "size"), help="write just this table")
    asked = parser.parse_args()
    with TemporaryDirectory() as name:
        if asked.only != "size":
            _write("speed", new_weights(Path(name)))
        if asked.only != "speed":
            _write("size", at_size(Path(name)))


def new_weights(folder: Path) -> list[Row]:
    """Over HTTP, with weights that neither service has seen, at the default horizons and levels."""
    write_simulated(bars := folder / "bars.parquet", SHAPE)
    rng = np.random.default_rng(0)

    def basket(api: Client) -> None:
        weights = ",".join(map(str, rng.normal(size=len(NAMES))))
        api.read("/baskets/B/risk", weights=weights, wait=300)

    def what_if(api: Client) -> None:
        positions = dict(zip(NAMES, rng.normal(size=len(NAMES)).tolist(), strict=True))
        api.ok("POST", "/portfolio-risk", {"positions": positions})

    with _serving(folder / "earlier", bars, release.exported(folder / "release")) as service:
        theirs = _cost(service, basket)
    with _serving(folder / "now", bars) as service:
        ours = {"what-if": _cost(service, what_if), "basket": _cost(service, basket)}
    return [
        faster(f"{route}, {clock}", own[clock], "0.1.0's basket", theirs[clock], least=50)
        for route, own in ours.items()
        for clock in own
    ]


def at_size(folder: Path) -> list[Row]:
    """From the store to the JSON, in CPU time, in a process that does nothing else."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(_stock, folder).result()
        (few, many), peak = pool.submit(_assess, folder).result()
    return [
        within(f"{SIZES[1]:,} new positions", many, str(SIZES[0]), few, most=11),
        Row(
            "its process's peak memory", f"{peak:.0f} MB", target=verdict("under 1 GB", peak < 1000)
        ),
    ]


def _write(name: str, rows: list[Row]) -> None:
    header = ("work", "Volcast", "beside", "ratio", "target")
    write_tables("portfolios.md", {name: table(header, [row.cells() for row in rows])})


@contextmanager
def _serving(folder: Path, bars: Path, checkout: Path | None = None) -> Iterator[Deployment]:
    """With the bars and their basket, and no job left to run."""
    folder.mkdir()
    with Deployment(folder, checkout=checkout) as service:
        api = service.start().client
        accepted = api.submit(None, bars, wait=0)
        while (state := api.finished(accepted)["state"]) in ("queued", "running"):
            pass
        assert state == "succeeded"
        api.put("/v1/baskets/B", json={"tickers": NAMES, "sampling_seconds": 1800})
        while api.get("/v1/baskets/B/forecast", params={"wait": 300}).status_code == 202:
            pass
        yield service


def _cost(service: Deployment, ask: Callable[[Client], None]) -> dict[str, float]:
    """After a first request: the least wall time, and the server's mean CPU time."""
    server = psutil.Process(service.api.popen.pid)
    ask(service.client)
    before = sum(server.cpu_times()[:2])
    [(wall, _)] = race(partial(ask, service.client), tries=TRIES)
    return {"wall time": wall, "CPU time": (sum(server.cpu_times()[:2]) - before) / TRIES}


def _open(folder: Path) -> Runtime:
    runtime = Runtime.open(Settings.model_construct(data_dir=folder / "large"))
    runtime.migrate()
    return runtime


def _stock(folder: Path) -> None:
    """One ticker is uploaded. The rest have its forecasts, and half of its returns' variance."""
    runtime, rng = _open(folder), np.random.default_rng(1)
    write_simulated(folder / "one.parquet", replace(SHAPE, symbols=("ONE",)))
    InlineService(runtime).upload(folder / "one.parquet", "ONE")
    with runtime.database.write() as connection:
        one = tickers.get_many(connection, ["ONE"])["ONE"]
        track = tracks.find(connection, [one], tracks.LATEST)[one.id]
        for number in range(max(SIZES)):
            ticker = replace(one, id=tickers.UNSAVED, symbol=f"T{number}")
            own = rng.normal(size=len(track.returns)) * np.sqrt(track.variances)
            made = replace(track, returns=(track.returns + own) / np.sqrt(2))
            ticker = replace(ticker, id=tickers.save(connection, ticker))
            tracks.save(connection, ticker, tracks.LATEST, made)


def _assess(folder: Path) -> tuple[list[float], float]:
    runtime, rng = _open(folder), np.random.default_rng(2)

    def cost(size: int) -> float:
        positions = {f"T{number}": rng.normal() for number in range(size)}
        asked = answers.Asked(DEFAULT_HORIZONS, DEFAULT_LEVELS, None, None, positions, "USD")
        started = time.process_time()
        found = answers.answer(runtime, asked)
        assert isinstance(found, dict)
        to_json(found)
        return time.process_time() - started

    seconds = [min(cost(size) for _ in range(TRIES)) for size in SIZES]
    return seconds, peak_megabytes()


if __name__ == "__main__":
    main()
