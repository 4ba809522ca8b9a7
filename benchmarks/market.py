"""A simulated market of many stocks, in the files that a vendor would send, and what it costs."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import exchange_calendars
import numpy as np
import pandas as pd
import psycopg
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.signal import lfilter

from tests.support.deployment import Client, Deployment

_LAST_DAY, _BAR = "2024-06-28", pd.Timedelta(minutes=5)
_QUARTER = 63
_CACHE = "grid_returns"
_ANNOUNCEMENTS = {"fomc": ("14:00", 31), "cpi": ("08:30", 21), "payrolls": ("08:30", 20)}


@dataclass(frozen=True)
class Market:
    symbols: Sequence[str]
    history: Path
    """Parquet: every symbol's 5-minute bars, with open, high, low, close and volume."""
    evenings: Sequence[Path]
    """CSV: one more session of them each."""
    events: str
    """Quarterly earnings for each symbol, and three kinds of announcement for all."""


def simulated_market(folder: Path, size: int, sessions: int, evenings: int) -> Market:
    calendar = exchange_calendars.get_calendar("XNYS", start="2015-01-02", end="2025-06-30")
    hours = calendar.schedule.loc[:_LAST_DAY].tail(sessions + evenings)
    bounds = zip(hours["open"], hours["close"], strict=True)
    days = [pd.date_range(*each, freq=_BAR, inclusive="left") for each in bounds]
    times = days[0].append(days[1:]).tz_convert("America/New_York").tz_localize(None).as_unit("s")
    starts = np.cumsum([0, *map(len, days)])
    symbols = [f"S{number:04}" for number in range(size)]
    folder.mkdir()
    latest, writer = [], None
    for table in _bars(symbols, times, starts):
        writer = writer or pq.ParquetWriter(folder / "history.parquet", table.schema)
        writer.write_table(table.slice(0, starts[sessions]))
        latest.append(table.slice(starts[sessions]).to_pandas().copy())
    assert writer is not None
    writer.close()
    recent = pd.concat(latest)
    files = [folder / f"evening-{number}.csv" for number in range(evenings)]
    for path, (_, rows) in zip(files, recent.groupby(recent["time"].dt.date), strict=True):
        rows.to_csv(path, index=False)
    dates = calendar.schedule.loc[hours.index[0] :].index.strftime("%Y-%m-%d")
    return Market(symbols, folder / "history.parquet", files, _events(symbols, dates))


def load(client: Client, path: Path) -> dict[str, Any]:
    """Send a file of many symbols, and wait until each is published."""
    with path.open("rb") as file:
        job = client.post("/v1/uploads", content=iter(lambda: file.read(1 << 20), b"")).json()
    while not job["finished_at"]:
        # Short waits, because the service looks less often the longer a wait has lasted.
        job = client.read(f"/jobs/{job['id']}", wait=2)
    assert job["state"] == "succeeded", job
    assert not job["result"]["failures"], job["result"]["failures"][:3]
    return job["result"]


def send_events(client: Client, market: Market) -> None:
    client.post("/v1/events", content=market.events, params={"wait": 300}).raise_for_status()


def database_bytes(service: Deployment) -> int:
    """Of PostgreSQL, with the dead rows that await a vacuum."""
    with psycopg.connect(service.settings["database_url"]) as connection:
        return connection.execute("SELECT pg_database_size(current_database())").fetchone()[0]


def lasting_bytes(service: Deployment) -> int:
    """The archive and the live rows. The cache of the latest returns is bounded, and left out."""
    if url := service.settings.get("database_url"):
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute("VACUUM FULL")
            (cache,) = connection.execute(f"SELECT pg_total_relation_size('{_CACHE}')").fetchone()
        return database_bytes(service) - cache + archive_bytes(service)
    (path,) = service.data_dir.glob("*.db")
    with closing(sqlite3.connect(path)) as connection:
        query = f"SELECT sum(pgsize) FROM dbstat WHERE name NOT LIKE '%{_CACHE}%'"
        return connection.execute(query).fetchone()[0] + archive_bytes(service)


def archive_bytes(service: Deployment) -> int:
    """As `du` counts its files: in whole blocks."""
    files = (path for path in (service.data_dir / "archive").rglob("*") if path.is_file())
    return sum(512 * path.stat().st_blocks for path in files)


def _bars(symbols: Sequence[str], times: pd.Index, starts: np.ndarray) -> Iterator[pa.Table]:
    """Each stock has a persistent volatility of its own, and shares a third of its variance."""
    rng, count = np.random.default_rng(0), len(times)
    common = rng.standard_normal(count)
    for number, symbol in enumerate(symbols):
        level = lfilter([0.1], [1, -0.95], rng.standard_normal(len(starts) - 1))
        deviation = np.repeat(0.0014 * np.exp(level), np.diff(starts))
        steps = deviation * (0.6 * common + 0.8 * rng.standard_normal(count))
        nights = np.zeros(count)
        nights[starts[:-1]] = 4 * deviation[starts[:-1]] * rng.standard_normal(len(level))
        nights[starts[:-1][number % _QUARTER :: _QUARTER]] *= 5
        close = rng.uniform(40, 400) * np.exp(np.cumsum(steps + nights))
        opening, reach = close * np.exp(-steps), 1 + deviation * rng.random((2, count))
        prices = {
            "open": opening,
            "high": np.maximum(opening, close) * reach[0],
            "low": np.minimum(opening, close) / reach[1],
            "close": close,
        }
        yield pa.table(
            {
                "symbol": pa.repeat(symbol, count),
                "time": times,
                **{name: values.round(2) for name, values in prices.items()},
                "volume": rng.integers(100, 90_000, count),
            }
        )


def _events(symbols: Sequence[str], dates: pd.Index) -> str:
    rows = [
        (symbol, "earnings", day, "before_open")
        for number, symbol in enumerate(symbols)
        for day in dates[number % _QUARTER :: _QUARTER]
    ]
    rows += [
        ("", kind, day, clock)
        for kind, (clock, every) in _ANNOUNCEMENTS.items()
        for day in dates[every::every]
    ]
    return pd.DataFrame(rows, columns=["symbol", "kind", "date", "time"]).to_csv(index=False)
