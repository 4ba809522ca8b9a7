"""What surrounds every request: its id, the gate, its latency and its line in the log."""

import os
import random
import re
import time
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs
from app.api.access import Gate, Headers
from app.api.problems import error_response
from app.settings import Settings

SHARED_METRICS_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
"""Names the folder in which the processes behind one port add up their latencies."""

_GIVEN_ID = re.compile(rb"[\w.-]{1,64}")
_METHODS = frozenset(HTTPMethod)
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 30, 120, 300)


class Metrics:
    def __init__(self, stored: Collector) -> None:
        self._registry = CollectorRegistry()
        self._registry.register(stored)
        is_shared = SHARED_METRICS_VARIABLE in os.environ
        if is_shared:
            MultiProcessCollector(self._registry)
        self._latency = Histogram(
            "volcast_request_seconds",
            "Time to answer, with any wait for a job.",
            ["method", "route", "status"],
            buckets=_BUCKETS,
            registry=None if is_shared else self._registry,
        )
        self._series: dict[tuple[str, str, int], Histogram] = {}

    def observe(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = (method if method in _METHODS else "other", route, status)
        if labels not in self._series:
            self._series[labels] = self._latency.labels(*labels)
        self._series[labels].observe(seconds)

    def text(self) -> bytes:
        return generate_latest(self._registry)


class Front:
    """Plain ASGI, because this is paid for by every read of a forecast."""

    def __init__(self, app: ASGIApp, settings: Settings, gate: Gate, metrics: Metrics) -> None:
        self._app, self._gate, self._metrics = app, gate, metrics
        self._log = logs.access_log(settings)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, headers = time.perf_counter(), dict(scope["headers"])
        request_id, status = _request_id(headers), 0
        token = logs.labels.set({"request_id": request_id.decode()})

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", request_id)]
            await send(message)

        try:
            await self._gate.admit(scope, headers)
            await self._app(scope, receive, send_with_id)
        except Exception as error:
            if status:
                raise
            await error_response(error)(scope, receive, send_with_id)
        finally:
            self._record(scope, status, time.perf_counter() - started)
            logs.labels.reset(token)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, never its path: a label for each ticker would swamp Prometheus.
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.observe(scope["method"], route, status, seconds)
        if self._log:
            client = scope.get("client")
            fields = {
                "method": scope["method"],
                "status": status,
                "seconds": round(seconds, 6),
                "key": scope.get("key_name"),
                "client": client and client[0],
            }
            self._log(scope["path"], fields)


def _request_id(headers: Headers) -> bytes:
    given = headers.get(b"x-request-id")
    if given and _GIVEN_ID.fullmatch(given):
        return given
    return b"%016x" % random.getrandbits(64)
