"""A vendor's file of many symbols, beside the last release: its history, and then each evening."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks import release
from benchmarks.market import Market, lasting_bytes, load, send_events, simulated_market
from benchmarks.speed.bench import Bench, start_workers
from benchmarks.speed.timing import Row, faster, timed, verdict
from tests.support.deployment import Deployment

_SESSIONS = 1000


@dataclass(frozen=True)
class Cost:
    loading: float
    evening: float
    stored: float
    """Bytes that the evening added, for each ticker."""


def many_symbols(bench: Bench) -> Iterator[Row]:
    market = simulated_market(bench.folder / "market", bench.symbols, _SESSIONS, evenings=2)
    size = len(market.symbols)
    for desk, mode, least in ((True, "two workers", 4), (False, "embedded", 3)):
        with bench.deployment(desk=desk, checkout=bench.release, warm_up=True) as service:
            theirs = _cost(_started(service), market)
        with bench.deployment(desk=desk, warm_up=True) as service:
            send_events(_started(service).client, market)
            ours = _cost(service, market)
            if desk:
                start_workers(service, 1)
                alone, _ = timed(lambda: load(service.client, market.evenings[1]))
        work = f"first load of {size} symbols with {_SESSIONS:,} sessions, {mode}"
        yield faster(work, ours.loading, release.NAME, theirs.loading, 3)
        work = f"one session of {size} symbols in one file, {mode}"
        yield faster(work, ours.evening, release.NAME, theirs.evening, least)
        if desk:
            yield faster(work, ours.evening, "one worker", alone, 1.7)
        share = ours.stored / theirs.stored
        yield Row(
            f"bytes stored for a ticker's new session, {'PostgreSQL' if desk else 'SQLite'}",
            f"{ours.stored / 1000:.1f} KB",
            f"{release.NAME}: {theirs.stored / 1000:.1f} KB",
            f"{share:.2f}x",
            verdict("at most a third", share <= 1 / 3),
        )


def _started(service: Deployment) -> Deployment:
    service.start_api()
    if service.redis:
        start_workers(service, 2)
    return service


def _cost(service: Deployment, market: Market) -> Cost:
    loading, _ = timed(lambda: load(service.client, market.history))
    before = lasting_bytes(service)
    evening, result = timed(lambda: load(service.client, market.evenings[0]))
    assert [report["data_version"] for report in result["uploads"]] == [2] * len(market.symbols)
    return Cost(loading, evening, (lasting_bytes(service) - before) / len(market.symbols))
