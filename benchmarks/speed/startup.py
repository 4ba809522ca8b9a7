"""From nothing to a forecast."""

from collections.abc import Iterator

from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import Row, duration, timed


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
