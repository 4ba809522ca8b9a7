"""Reads of the daily forecast, beside a route that does nothing."""

import asyncio
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import cycle
from statistics import median

from benchmarks.speed.bench import Bench
from benchmarks.speed.timing import Row, verdict
from tests.support.deployment import Client, bearer
from tests.support.processes import Process, free_port

_TICKERS, _CONNECTIONS, _ROUNDS, _SECONDS = 20, 8, 9, 2
_EMPTY_ROUTE = """
import sys, fastapi, uvicorn
app = fastapi.FastAPI()
app.get("/empty")(lambda: {})
uvicorn.run(app, port=int(sys.argv[1]), access_log=False)
"""


def reads(bench: Bench) -> Iterator[Row]:
    bars = bench.simulated("reads.parquet", sessions=300, seconds=900)
    port = free_port()
    peer = Process([sys.executable, "-c", _EMPTY_ROUTE, port], bench.folder / "empty.log")
    try:
        with bench.deployment(desk=True) as service:
            create = [service.command, "keys", "create", "bench", "--scope", "write"]
            made = subprocess.run(
                create, env=service.environment(), capture_output=True, check=True
            )
            key = made.stdout.decode().strip()
            with Client(service.start().url, key) as client:
                tickers = [client.upload(f"T{n}", bars)["ticker"] for n in range(_TICKERS)]
            paths = [f"/v1/tickers/{ticker}/forecast" for ticker in tickers]
            peer.wait_until(lambda: "running on" in peer.output(), "the peer answers")
            rounds = [
                (_throughput(service.port, paths, key), _throughput(port, ["/empty"], key))
                for _ in range(_ROUNDS)
            ]
    finally:
        peer.kill()
    ours, empty = map(median, zip(*rounds, strict=True))
    yield Row(
        "`GET .../forecast` with a key, on PostgreSQL",
        f"{ours:,.0f} a second",
        f"an empty synchronous route: {empty:,.0f}",
        f"{ours / empty:.0%} of it",
        verdict("at least 40%", ours / empty >= 0.4),
    )


def _throughput(port: int, paths: list[str], key: str) -> float:
    """Requests a second over loopback. An HTTP library would cost more than the server does."""
    [header] = (f"{name}: {value}" for name, value in bearer(key).items())
    requests = [f"GET {p} HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n".encode() for p in paths]

    async def keep_asking(deadline: float) -> int:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        answered, upcoming = 0, cycle(requests)
        while time.monotonic() < deadline:
            writer.write(next(upcoming))
            head = await reader.readuntil(b"\r\n\r\n")
            assert head.startswith(b"HTTP/1.1 200"), head
            await reader.readexactly(int(re.findall(rb"content-length: (\d+)", head)[0]))
            answered += 1
        writer.close()
        return answered

    async def together() -> int:
        deadline = time.monotonic() + _SECONDS
        return sum(await asyncio.gather(*(keep_asking(deadline) for _ in range(_CONNECTIONS))))

    return asyncio.run(together()) / _SECONDS
