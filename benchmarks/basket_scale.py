"""Builds a large basket from simulated bars, adds a day, and puts the costs in docs/baskets.md."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from app.runtime import Runtime
from app.services.baskets import answers, definitions, following, measures
from app.services.baskets.reading import Reading
from app.services.results import PageRequest
from app.settings import Settings
from benchmarks.pages import table, write_tables
from benchmarks.speed.timing import peak_megabytes
from tests.support.inline import InlineService
from volcast.baskets.tables import Selection
from volcast.market.calendars import get_calendar

SYMBOLS = [f"S{number:03}" for number in range(100)]
SESSIONS, NAME = 1000, "LARGE"
_BAR = 300 * 10**9


def main() -> None:
    with TemporaryDirectory() as folder:
        # In another process, so that the peak memory here is the basket's.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(upload_history, Path(folder)).result()
        rows = [_timed(label, step) for label, step in steps(open_service(Path(folder)))]
    header = ("step", "CPU seconds", "peak memory so far, MB")
    write_tables("baskets.md", {"scale": table(header, rows)})


def open_service(folder: Path) -> InlineService:
    runtime = Runtime.open(Settings.model_construct(data_dir=folder))
    runtime.migrate()
    return InlineService(runtime)


def upload_history(folder: Path) -> None:
    service = open_service(folder)
    for symbol in SYMBOLS:
        _upload(service, symbol, range(SESSIONS))


def steps(service: InlineService) -> Iterator[tuple[str, Callable[[], object]]]:
    """What lies between the steps, the members' own uploads, is not timed."""
    runtime = service.runtime

    def update() -> None:
        service.run(following.update_work(NAME))

    definitions.define(runtime, NAME, {"tickers": SYMBOLS})
    yield f"measure all {SESSIONS:,} sessions, and forecast", update
    _upload(service, SYMBOLS[0], range(SESSIONS, SESSIONS + 1))
    yield "one member has a new session", update
    for symbol in SYMBOLS[1:]:
        _upload(service, symbol, range(SESSIONS, SESSIONS + 1))
    yield "all have it: measure it, and forecast", update
    default, reading = answers.forecasting(NAME), Reading(runtime, NAME)
    yield "read the stored forecast", lambda: reading.answer(lambda _: default)
    page = PageRequest(10_000)
    yield "a page of measures", lambda: measures.measure_table(reading, Selection(), page)
    yield (
        "`har-tcja` at one horizon",
        lambda: service.run(answers.forecasting(NAME, "har-tcja", [1])),
    )


def _timed(label: str, step: Callable[[], object]) -> tuple[str, ...]:
    started = time.process_time()
    step()
    peak = peak_megabytes()
    row = label, f"{time.process_time() - started:.2f}", f"{peak:.0f}"
    print(*row, sep="\t")
    return row


def _upload(service: InlineService, symbol: str, days: range) -> None:
    """Five-minute bars, half of whose variance is the market's."""
    sessions = get_calendar("XNYS").sessions(date(2020, 1, 2), date(2025, 12, 31))[: days.stop]
    starts = [np.arange(session.open, session.close, _BAR) for session in sessions]
    count, skipped = sum(map(len, starts)), sum(map(len, starts[: days.start]))
    market, own = (np.random.default_rng(seed) for seed in (0, 1 + SYMBOLS.index(symbol)))
    prices = 100 * np.exp(
        np.r_[0, 1e-3 * (market.normal(size=count) + own.normal(size=count))].cumsum()
    )
    bars = {
        "time": pa.array(np.concatenate(starts), pa.timestamp("ns", tz="UTC")),
        "open": prices[:-1],
        "close": prices[1:],
    }
    path = service.runtime.settings.data_dir / "bars.parquet"
    pq.write_table(pa.table(bars).slice(skipped), path)
    service.upload(path, symbol)


if __name__ == "__main__":
    main()
