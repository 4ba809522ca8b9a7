"""The end of the day: one new session for one ticker, and for many."""

from collections.abc import Iterator
from statistics import median

import pandas as pd

from benchmarks.speed.bench import Bench, start_workers
from benchmarks.speed.timing import Row, duration, timed, verdict, within
from tests.support.deployment import Client

_NEW_DAYS = 15


def one_session(bench: Bench) -> Iterator[Row]:
    history, days = _history_and_days(bench, 10_000, _NEW_DAYS)
    with bench.deployment(desk=True) as service:
        client = service.start().client
        client.upload("LONG", history)
        client.upload("SHORT", history[history["time"] >= _nth_last_day(history, 1000)])
        runs = [[_job_seconds(client, name, day) for name in ("LONG", "SHORT")] for day in days]
    long, short = map(median, zip(*runs, strict=True))
    yield within("one new session, for a ticker with 10,000", long, "with 1,000", short, 1.5)


def many_tickers(bench: Bench) -> Iterator[Row]:
    """Each ticker has 1,000 sessions of 5-minute bars; its new day is a file of its own."""
    history, days = _history_and_days(bench, 1000, 5)
    content = history.drop(columns="symbol").to_parquet(index=False)
    with bench.deployment(desk=True, warm_up=True) as service:
        service.start_api()
        tickers = [f"T{number}" for number in range(500)]
        start_workers(service, 2)
        _upload_all(service.client, tickers, content)
        # Not timed: the database is still digesting the histories, which would slow the base case.
        _upload_all(service.client, tickers, days[0])
        whole = _upload_all(service.client, tickers, days[1])
        base = _upload_all(service.client, tickers[:50], days[2])
        _upload_all(service.client, tickers[50:200], days[2])
        two = _upload_all(service.client, tickers[:200], days[3])
        start_workers(service, 1)
        one = _upload_all(service.client, tickers[:200], days[4])
    yield within("the end of the day for 500 tickers, two workers", whole, "50 tickers", base, 11)
    yield Row(
        "two Celery worker processes",
        f"{200 / two:.1f} tickers a second",
        f"one: {200 / one:.1f}",
        f"{one / two:.2f}x",
        verdict("at least 1.6x", one / two >= 1.6),
    )


def model_sets(bench: Bench) -> Iterator[Row]:
    sets = ["set:jump-activity", "set:jump-tests", "set:periodicity", "set:semivariance"]
    real = bench.real("bars/NIFTY_1min.csv.gz")
    path = real or bench.simulated("long.csv.gz", sessions=2000, calendar="XBOM")
    with bench.deployment() as service:
        client = service.start().client
        loading, report = timed(lambda: client.upload("INDEX", path, calendar="XBOM"))
        first, _ = timed(lambda: client.run("/tickers/INDEX/evaluations", {"models": sets}))
        again, result = timed(lambda: client.run("/tickers/INDEX/evaluations", {"models": sets}))
    models = len({score["model"] for score in result["scores"]})
    what = f"{report['sessions']:,} sessions of {'NIFTY' if real else 'simulated'} minute bars"
    yield Row(f"upload of {what}", duration(loading))
    yield Row(
        f"all four model sets on them, {models} models at four horizons, paths stored",
        f"{duration(first)}; {duration(again)} once their measures are stored",
    )


def _history_and_days(bench: Bench, sessions: int, new: int) -> tuple[pd.DataFrame, list[str]]:
    bars = pd.read_parquet(bench.simulated("bars.parquet", sessions=sessions + new, seconds=300))
    is_new = bars["time"] >= _nth_last_day(bars, new)
    days = bars[is_new].drop(columns="symbol").groupby(bars["time"].dt.date)
    return bars[~is_new], [day.to_csv(index=False) for _, day in days]


def _nth_last_day(bars: pd.DataFrame, count: int) -> pd.Timestamp:
    return bars["time"].dt.normalize().unique()[-count]


def _job_seconds(client: Client, ticker: str, content: str) -> float:
    return timed(lambda: client.upload(ticker, content))[0]


def _upload_all(client: Client, tickers: list[str], content: str | bytes) -> float:
    """From the first byte sent to the last forecast published."""

    def run() -> None:
        accepted = [client.submit(ticker, content) for ticker in tickers]
        for response in reversed(accepted[-4:]):
            client.finished(response)

    seconds, _ = timed(run)
    for state in ("queued", "running", "failed"):
        assert not client.rows("/jobs", state=state)
    return seconds
