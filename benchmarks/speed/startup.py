"""From nothing to a forecast."""

import subprocess
from collections.abc import Iterator
from functools import partial

from benchmarks import release
from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import Row, duration, faster, race, timed
from tests.support.deployment import VOLCAST, clean_environment


def first_forecast(bench: Bench) -> Iterator[Row]:
    path = bench.simulated("year.csv", sessions=500)
    with bench.deployment(warm_up=True) as service:
        environment = service.environment
        # An empty cache for numba is what a fresh install has.
        empty_cache = {"NUMBA_CACHE_DIR": str(service.folder / "kernels")}
        service.environment = lambda **settings: environment(**settings) | empty_cache
        for ticker, when in (("FIRST", "first start after installing"), ("SECOND", "restart")):
            listening, _ = timed(service.start_api)
            loading, _ = timed(lambda name=ticker: service.client.upload(name, path))
            assert service.client.variances(ticker)
            service.api.stop()
            yield Row(
                f"{when}, to a forecast from 500 sessions of minute bars",
                f"{duration(listening + loading)}, of which {duration(listening)} to answer",
            )


def one_file(bench: Bench) -> Iterator[Row]:
    real = bench.real("bars/SPY_1min.csv.gz")
    command = [VOLCAST, "forecast", "--file", real or bench.simulated("file.csv.gz", sessions=500)]
    run = partial(subprocess.run, command, cwd=bench.folder, capture_output=True, check=True)
    # An installed package has its bytecode.
    own = {k: v for k, v in clean_environment().items() if k != "PYTHONDONTWRITEBYTECODE"}
    earlier = own | {"PYTHONPATH": str(bench.release)}
    (ours, _), (theirs, _) = race(partial(run, env=own), partial(run, env=earlier))
    what = f"500 sessions of {'SPY' if real else 'simulated'} minute bars"
    yield faster(
        f"`volcast forecast --file` on {what}, whole process", ours, release.NAME, theirs, 2
    )
