"""Large files of trades: against a bare parse, against scripts, and against a tenth of the rows."""

import os
from collections.abc import Iterator
from dataclasses import fields
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv

from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import (
    Row,
    duration,
    faster,
    peak_megabytes,
    race,
    timed,
    verdict,
    within,
)
from tests.support.deployment import Client
from volcast.market.calendars import get_calendar
from volcast.market.cleaning import CleaningSteps, clean_session
from volcast.market.grid import sample
from volcast.market.placing import place
from volcast.market.reading import open_source
from volcast.market.source import UploadOptions
from volcast.quant.measuring import SessionReturns, measure_sessions
from volcast.quant.options import MeasureOptions

_ONLY_MERGE = CleaningSteps(**{f.name: f.name == "merge_stamps" for f in fields(CleaningSteps)})
_OPEN, _CLOSE, _STEP = (pd.Timedelta(minutes=minutes) for minutes in (570, 960, 5))


def upload(bench: Bench) -> Iterator[Row]:
    what, path = bench.trades
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    tickers = (f"T{number}" for number in count())
    with bench.deployment() as service:
        client = service.start().client
        (seconds, job), (bare, rows) = race(
            lambda: _send(client, next(tickers), path, wait=300),
            lambda: pyarrow.csv.read_csv(path, one_thread).num_rows,
        )
    assert job["result"]["rows_read"] == rows
    work = f"{what} as CSV: HTTP upload to durable archive, measures and forecast"
    yield within(work, seconds, "one-thread pyarrow parse", bare, 2)


def in_process(bench: Bench) -> Iterator[Row]:
    path = bench.trades[1]
    expected = _measure(path, _ONLY_MERGE)
    for peer, script, least in (
        ("pandas", lambda: _with_pandas(path, "c"), 1),
        ("pandas with its threaded pyarrow parser", lambda: _with_pandas(path, "pyarrow"), None),
        ("polars, threaded", lambda: _with_polars(path), None),
    ):
        (ours, _), (theirs, rv) = race(lambda: _measure(path, CleaningSteps()), script)
        np.testing.assert_allclose(rv, expected, rtol=1e-9)
        yield faster("the same in process: read, clean, all measures", ours, peer, theirs, least)


def more_rows(bench: Bench) -> Iterator[Row]:
    """The larger file is about 2 GB."""
    runs = []
    for sessions in (250, 2500):
        path = bench.simulated("ticks.csv", kind="trades", sessions=sessions, seconds=1)
        times, peaks, moves = zip(*(_watched_upload(bench, path) for _ in range(2)), strict=True)
        runs.append((path.stat().st_size / 1e9, min(times), max(peaks), min(moves)))
        path.unlink()
    (_, base, base_peak, _), (size, seconds, peak, steps) = runs
    work = f"ten times the rows: {size:.1f} GB of simulated trades"
    yield within(work, seconds, "a tenth", base, 11)
    yield Row(
        f"its peak memory; progress moved {steps} times",
        f"{peak:.0f} MB",
        f"a tenth: {base_peak:.0f} MB",
        f"{peak / base_peak:.2f}x",
        verdict("under 1 GB", peak < 1000),
    )


def _send(client: Client, ticker: str, path: Path, wait: int) -> dict:
    with path.open("rb") as file:
        chunks = iter(lambda: file.read(1 << 20), b"")
        response = client.post(f"/v1/tickers/{ticker}/uploads?wait={wait}", content=chunks)
    return response.raise_for_status().json()


def _watched_upload(bench: Bench, path: Path) -> tuple[float, float, int]:
    """Seconds, the server's peak resident megabytes, and how many values the progress took."""
    with bench.deployment() as service:
        client, seen = service.start().client, set()
        client.upload("WARM", bench.simulated("warm.csv", kind="trades", sessions=9, seconds=5))

        def follow() -> dict:
            job = _send(client, "BIG", path, wait=0)
            while not job["finished_at"]:
                job = client.read(f"/jobs/{job['id']}", wait=0.5)
                seen.add(job["progress"])
            return job

        os.sync()  # or the upload would wait for the disk to take the file just simulated
        seconds, job = timed(follow)
        assert job["state"] == "succeeded", job
        peak = peak_megabytes(service.api.popen.pid)
    print(f"  {path.stat().st_size / 1e6:.0f} MB in {duration(seconds)}")
    return seconds, peak, len(seen)


def _measure(path: Path, steps: CleaningSteps) -> np.ndarray:
    calendar, sessions = get_calendar("XNYS"), []
    with TemporaryDirectory() as name:
        source = open_source(path, UploadOptions(), Path(name))
        for piece in place(source, calendar, UploadOptions(), Path(name)).pieces():
            session = calendar.session(piece.date)
            grid = sample(clean_session([piece], session, steps).prices, session, 300)
            sessions.append(SessionReturns(grid.returns, grid.slots, grid.interval_seconds))
    return measure_sessions(sessions, MeasureOptions()).columns["rv"]


def _with_pandas(path: Path, engine: str) -> list[float]:
    trades = pd.read_csv(path, usecols=["time", "price"], parse_dates=["time"], engine=engine)
    prices = trades.groupby("time")["price"].median().between_time("09:30", "16:00")
    rv = []
    for day, ticks in prices.groupby(prices.index.normalize()):
        points = pd.date_range(day + _OPEN + _STEP, day + _CLOSE, freq=_STEP)
        rv.append(np.sum(np.diff(np.log([ticks.iloc[0], *ticks.asof(points)])) ** 2))
    return rv


def _with_polars(path: Path) -> np.ndarray:
    time, price = pl.col("time"), pl.col("price")
    day = time.dt.truncate("1d")
    bucket = (time - pl.duration(microseconds=1)).dt.truncate("5m")
    prices = (
        pl.scan_csv(path)
        .select(time.str.to_datetime("%Y-%m-%d %H:%M:%S%.f"), price)
        .filter((time - day).is_between(_OPEN, _CLOSE))
        .group_by("time")
        .agg(price.median().log())
        .sort("time")
        .group_by(day.alias("day"), bucket.alias("bucket"), maintain_order=True)
        .agg(first=price.first(), last=price.last())
    )
    previous = pl.col("last").shift().fill_null(pl.col("first").first())
    rv = prices.group_by("day", maintain_order=True).agg(((pl.col("last") - previous) ** 2).sum())
    return rv.collect()["last"].to_numpy()
