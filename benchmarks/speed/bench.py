"""What the comparisons share: a scratch folder, their inputs and running services."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from benchmarks import release
from tests.real_data import FOLDER
from tests.support.deployment import Deployment
from tests.support.servers import Postgres
from volcast.simulating import Simulation, write_simulated

END = date(2024, 6, 28)


class Bench:
    def __init__(self, folder: Path, postgres: Postgres, symbols: int) -> None:
        self.symbols = symbols
        self.folder = folder
        self.postgres = postgres

    def simulated(self, name: str, **shape: Any) -> Path:
        write_simulated(self.folder / name, Simulation(**{"end": END, **shape}))
        return self.folder / name

    def real(self, name: str) -> Path | None:
        return FOLDER / name if (FOLDER / name).exists() else None

    @cached_property
    def release(self) -> Path:
        return release.exported(self.folder / "release")

    @cached_property
    def trades(self) -> tuple[str, Path]:
        """What the trades are, and their CSV file."""
        path = self.folder / "trades.csv"
        if real := self.real("ticks/lean_SPY_2013_trades.parquet"):
            frame, what = pd.read_parquet(real), "SPY"
        else:
            simulated = self.simulated("trades.parquet", kind="trades", sessions=81, seconds=1)
            frame, what = pd.read_parquet(simulated), "simulated"
            frame["time"] = frame["time"].dt.tz_convert("America/New_York").dt.tz_localize(None)
        frame.to_csv(path, index=False)
        return f"{len(frame) / 1e6:.1f} million {what} trades", path

    @contextmanager
    def deployment(self, *, desk: bool = False, **settings: Any) -> Iterator[Deployment]:
        """A service that is not started yet."""
        with (
            TemporaryDirectory(dir=self.folder) as folder,
            Deployment(Path(folder), self.postgres if desk else None, **settings) as deployment,
        ):
            yield deployment


def start_workers(service: Deployment, processes: int) -> None:
    """In place of any that run. They are ready when this returns."""
    if hasattr(service, "worker"):
        service.worker.stop()
    service.start_worker("--concurrency", processes)
    service.client.ok("PUT", "/tickers/READY", {"sampling_seconds": processes}, wait=300)
