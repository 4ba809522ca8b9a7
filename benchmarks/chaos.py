"""``python -m benchmarks.chaos [--write]``: a desk that is killed and frozen while it works.

The same simulated requests go to two new desks on loopback, one of which is left in peace. The run
fails unless both end with the same numbers and `volcast verify` passes. It signals only processes
that it started, and gives up after ``--minutes``.
"""

import argparse
import json
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import pandas as pd
import psutil

from benchmarks.pages import table, write_tables
from tests.operations.kit import metric
from tests.support.deployment import Client, Deployment
from tests.support.processes import Process, eventually, send_to
from tests.support.servers import Postgres
from tests.support.simulated import bars, dates_of

TICKERS = [f"SIM{number}" for number in range(4)]
# With these, a file of all symbols is shared out among the workers.
NEWCOMERS = [f"NEW{number}" for number in range(20)]
PORTFOLIOS = ("LONG", "MIXED")
HISTORY = 300
LEASE = 3
# Attempts are ample, since a job is meant to fail once it has lost them all.
SETTINGS = {"lease_seconds": LEASE, "sweep_seconds": 0.5, "timeout_seconds": 2, "max_attempts": 99}
# What differs between any two runs.
_NAMES_AND_TIMES = {"id", "job_id", "upload_id", "created_at", "updated_at", "issued_at"}


@dataclass(frozen=True)
class Step:
    kind: str
    method: str
    path: str
    body: dict[str, Any]


def workload(count: int, rng: random.Random) -> tuple[list[Step], list[Step]]:
    """The histories, and then ``count`` changes: days, corrections, events and positions."""
    days = {}
    for seed, ticker in enumerate(TICKERS):
        frame = bars(HISTORY + count, minutes=15, seed=seed).assign(symbol=ticker)
        days[ticker] = [day for _, day in frame.groupby(dates_of(frame))]
    sent = dict.fromkeys(TICKERS, HISTORY)

    def prices(path: str, frames: Sequence[pd.DataFrame]) -> Step:
        return Step("prices", "POST", path, {"content": pd.concat(frames).to_csv(index=False)})

    def next_day(ticker: str) -> pd.DataFrame:
        sent[ticker] += 1
        return days[ticker][sent[ticker] - 1]

    def change() -> Step:
        ticker, draw = rng.choice(TICKERS), rng.random()
        day = days[ticker][rng.randrange(HISTORY // 2, sent[ticker])]
        if draw < 0.35:
            return prices(f"/tickers/{ticker}/uploads", [next_day(ticker)])
        if draw < 0.5:
            latest = [next_day(each) for each in TICKERS]
            return prices("/uploads", [*latest, *(latest[0].assign(symbol=s) for s in NEWCOMERS)])
        if draw < 0.6:
            mended = day.assign(close=day["close"] * (1 + rng.random() / 1000))
            return prices(f"/tickers/{ticker}/uploads", [mended])
        if draw < 0.8:
            event = rng.choice([f"{ticker},earnings,", f"{ticker},dividend,0.25", ",fomc,"])
            content = f"symbol,kind,value,date\n{event},{dates_of(day).iloc[0]}\n"
            return Step("events", "POST", "/events", {"content": content})
        positions = {each: rng.randint(-5, 10) * 100_000 + 1 for each in rng.sample(TICKERS, 3)}
        body = {"json": {"currency": "USD", "positions": positions}}
        return Step("portfolios", "PUT", f"/portfolios/{rng.choice(PORTFOLIOS)}", body)

    first = [prices(f"/tickers/{ticker}/uploads", days[ticker][:HISTORY]) for ticker in TICKERS]
    return first, [change() for _ in range(count)]


class Desk(Deployment):
    """An API, two workers and a scheduler, each of which a fault leaves running again."""

    def __init__(self, folder: Path, postgres: Postgres, deadline: float) -> None:
        folder.mkdir()
        super().__init__(folder, postgres, **SETTINGS)
        self.postgres, self.deadline = postgres, deadline
        self.refusals: Counter[str] = Counter()

    def open(self) -> None:
        self.workers = [self._new_worker() for _ in range(2)]
        self.start_api()
        self.spawn("scheduler", clean_seconds=5)

    def until(self, condition: Callable[[], Any], what: str) -> Any:
        return eventually(condition, what, self.deadline - time.monotonic())

    def send(self, step: Step, key: str) -> None:
        """As a careful client does: again under the same key, until it is accepted."""

        def is_accepted() -> bool:
            try:
                response = self.client.request(
                    step.method,
                    f"/v1{step.path}",
                    params={"wait": 0},
                    headers={"Idempotency-Key": key},
                    timeout=30,
                    **step.body,
                )
            except httpx.TransportError:
                self.refusals["no answer"] += 1
            else:
                if response.is_success:
                    return True
                assert response.status_code == 503, response.text
                self.refusals["503"] += 1
            time.sleep(0.2)
            return False

        self.until(is_accepted, f"{step.path} to be accepted")

    def settle(self) -> None:
        def is_idle() -> bool:
            time.sleep(0.3)
            ready = self.client.get("/readyz").is_success
            return ready and metric(self.client, "volcast_jobs") == 0

        self.until(is_idle, "the jobs to end")

    def freeze(self, part: str, index: int, seconds: float) -> None:
        with self._process(part, index).frozen():
            time.sleep(seconds)

    def kill(self, part: str, index: int, seconds: float) -> None:
        process = self._process(part, index)
        if part == "worker's processes":
            send_to(process.family()[1:], signal.SIGKILL)
            return
        with process.frozen():  # or it could start a child that is missed
            send_to(family := process.family(), signal.SIGKILL)
        process.popen.wait()
        self.until(lambda: not any(map(_is_alive, family)), f"the {part} to end")
        time.sleep(seconds / 4)
        if part == "worker":
            self.workers[index] = self._new_worker()
        elif part == "API":
            self.api = self.spawn("serve", "--port", self.port)
            self.until(self._keep_api_starting, "the API to answer")
        else:
            (self.redis if part == "Redis" else self.postgres).start()

    def _new_worker(self) -> Process:
        """Warm, so that a process which replaces a killed one is at work before the next fault."""
        return self.start_worker("--concurrency", 2, warm_up=True)

    def _keep_api_starting(self) -> bool:
        """As a supervisor would: it does not start while the database is down."""
        if self.api.popen.poll() is not None:
            self.api = self.spawn("serve", "--port", self.port)
        return self.is_alive()

    def _process(self, part: str, index: int) -> Process:
        others = {"API": self.api, "Redis": self.redis.process, "PostgreSQL": self.postgres.process}
        process = others.get(part) or self.workers[index]
        assert process.popen.poll() is None, f"The {part} ended by itself:\n{process.output()}"
        return process


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@dataclass(frozen=True)
class Fault:
    verb: str
    part: str
    index: int
    delay: float
    seconds: float

    @classmethod
    def draw(cls, rng: random.Random, choices: dict[tuple[str, str], int]) -> "Fault":
        [(verb, part)] = rng.choices(list(choices), list(choices.values()))
        # One freeze in four outlasts the lease and the time limit.
        seconds = rng.uniform(LEASE, LEASE + 2) if rng.random() < 0.25 else rng.uniform(0.1, 1)
        return cls(verb, part, rng.randrange(2), rng.uniform(0, 0.4), seconds)

    def strike(self, desk: Desk) -> None:
        time.sleep(self.delay)
        getattr(desk, self.verb)(self.part, self.index, self.seconds)


# Each round has one fault of each group, by these weights. Starting Volcast takes the longest.
_OWN = {
    ("kill", "worker's processes"): 4,
    ("kill", "worker"): 1,
    ("freeze", "worker"): 3,
    ("kill", "API"): 1,
    ("freeze", "API"): 2,
}
_SERVERS = {(verb, part): 1 for verb in ("kill", "freeze") for part in ("Redis", "PostgreSQL")}


def outcome(client: Client) -> dict[str, Any]:
    """A portfolio's history is left out: how many changes one refresh takes in is up to timing."""
    paths = ["/tickers", "/events"]
    for ticker in (row["ticker"] for row in client.rows("/tickers")):
        paths += [f"/tickers/{ticker}/{part}" for part in ("uploads", "forecasts", "jumps")]
    found = {path: client.rows(path, limit=100_000) for path in paths}
    for ticker in TICKERS:
        found[f"{ticker}'s measures"] = client.measures(ticker)
        found[f"{ticker}'s risk"] = client.read(f"/tickers/{ticker}/risk", wait=300)["risk"]
    for name in (row["portfolio"] for row in client.rows("/portfolios")):
        found[f"{name}'s positions"] = client.read(f"/portfolios/{name}")["positions"]
        found[f"{name}'s risk"] = client.read(f"/portfolios/{name}/risk", wait=300)["risk"]
    found["failed jobs"] = [job["error"] for job in client.rows("/jobs", state="failed")]
    return {name: _timeless(value) for name, value in found.items()}


def _timeless(value: Any) -> Any:
    if isinstance(value, dict):
        return {k: _timeless(v) for k, v in value.items() if k not in _NAMES_AND_TIMES}
    return [_timeless(each) for each in value] if isinstance(value, list) else value


@contextmanager
def loaded(folder: Path, first: Sequence[Step], deadline: float) -> Iterator[Desk]:
    with closing(Postgres("fsync=off")) as postgres, Desk(folder, postgres, deadline) as desk:
        desk.open()
        for number, step in enumerate(first):
            desk.send(step, f"first-{number}")
        desk.settle()
        yield desk


def run(folder: Path, faults: int, seed: int, minutes: float) -> Iterator[tuple[str, str]]:
    started, rng = time.monotonic(), random.Random(seed)
    deadline = started + 60 * minutes
    rounds = [[Fault.draw(rng, _OWN), Fault.draw(rng, _SERVERS)] for _ in range(-(-faults // 2))]
    first, steps = workload(2 * len(rounds), rng)
    with loaded(folder / "calm", first, deadline) as desk:
        for number, step in enumerate(steps):
            desk.send(step, str(number))
        desk.settle()
        expected = outcome(desk.client)
    with loaded(folder / "chaos", first, deadline) as desk, ThreadPoolExecutor(2) as pool:
        for number, pair in enumerate(rounds):
            striking = [pool.submit(fault.strike, desk) for fault in pair]
            for index in (2 * number, 2 * number + 1):
                desk.send(steps[index], str(index))
                time.sleep(0.2)  # so that faults fall before, within and after requests
            for each in striking:
                each.result()
            time.sleep(0.5)  # or jobs would hardly start, and only the queue would be tried
            print(f"round {number + 1} of {len(rounds)}", end="\r", file=sys.stderr)
        desk.settle()
        found = outcome(desk.client)
        cut_off = [
            metric(desk.client, "volcast_job_outcomes_total", outcome=each)
            for each in ("lost", "put_back")
        ]
        verify = desk.spawn("verify")
        assert verify.popen.wait(300) == 0, verify.output()
        bugs = [event for each in desk.processes for event in each.events(level="error")]
    assert not expected["failed jobs"], expected["failed jobs"]
    differing = [name for name in expected | found if found.get(name) != expected.get(name)]
    for name, outcomes in (("calm", expected), ("chaos", found)) if differing else ():
        (folder / f"{name}.json").write_text(json.dumps(outcomes, indent=1))
    assert not differing, f"These differ from the calm run: {differing}"
    for bug in bugs:
        print(bug)

    struck = Counter((fault.verb, fault.part) for pair in rounds for fault in pair)
    for verb, label in (("kill", "kills"), ("freeze", "freezes")):
        yield label, _counted({part: n for (v, part), n in struck.items() if v == verb})
    yield "changes sent meanwhile", _counted(Counter(step.kind for step in steps))
    yield "requests that had to be sent again", _counted(desk.refusals)
    yield "runs of jobs that lost their lease / were put back", "{:.0f} / {:.0f}".format(*cut_off)
    yield "tables and answers equal to the calm run's", f"{len(found)} of {len(expected)}"
    yield "`volcast verify`", verify.output().strip().splitlines()[-1]
    yield "seed; minutes taken", f"{seed}; {(time.monotonic() - started) / 60:.0f}"


def _counted(counts: dict[str, int]) -> str:
    each = ", ".join(f"{name} {count}" for name, count in sorted(counts.items()))
    return f"{sum(counts.values())} ({each})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--keep", type=Path, help="a folder in which to leave logs and differences")
    parser.add_argument("--write", action="store_true", help="update docs/monitoring.md")
    given = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the desk is taken down
    with TemporaryDirectory() as temporary:
        (folder := given.keep or Path(temporary)).mkdir(exist_ok=True)
        rows = list(run(folder, given.faults, given.seed, given.minutes))
    result = table(("figure", "measured"), rows)
    if given.write:
        write_tables("monitoring.md", {"chaos": result})
    else:
        print(result)


if __name__ == "__main__":
    main()
