"""Who may make a request: scopes by rule, keys, loopback use without one, and the request rate."""

import asyncio
import ipaddress
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any

from sqlalchemy.exc import SQLAlchemyError
from starlette.types import Scope

from app.api.problems import ForbiddenError, UnauthorizedError
from app.operations.keys import SCOPES, Key, KeyRing, digest
from app.runtime import Runtime
from app.runtime.limits import TooBusyError

Headers = Mapping[bytes, bytes]

_OPEN_PATHS = {"/", "/healthz", "/readyz", "/docs", "/openapi.json"}
_OPEN_FOLDERS = ("/static/", "/static-offline-docs/")
_A_TICKER = re.compile(r"/v1/tickers/[^/]+/?$")
_PROXY_HEADERS = (b"forwarded", b"x-forwarded-for", b"x-forwarded-host", b"x-real-ip")
_RANKS = {scope: rank for rank, scope in enumerate(SCOPES)}

# How old the copy of the keys may be: a revocation bites within the first, and a new key works
# within the second.
_ACCEPT_SECONDS = 1.0
_REFUSE_SECONDS = 0.05


def required_scope(method: str, path: str) -> str | None:
    """A route that this has never heard of needs a key all the same."""
    if method in ("GET", "HEAD"):
        return None if path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS) else "read"
    # Nothing else destroys uploads and published forecasts.
    return "admin" if method == "DELETE" and _A_TICKER.search(path) else "write"


@lru_cache(maxsize=256)
def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower().removesuffix(".") == "localhost"


class Gate:
    def __init__(self, runtime: Runtime) -> None:
        self.ring = KeyRing(runtime)
        self._may_be_open = is_loopback(runtime.settings.host)
        self._rate = runtime.settings.max_requests_per_second
        self._allowances: dict[str | None, tuple[float, float]] = {}
        self._loading = asyncio.Lock()

    async def admit(self, scope: Scope, headers: Headers) -> None:
        """A refusal is raised. The name of a valid key is left in the scope, for the log."""
        needed = required_scope(scope["method"], scope["path"])
        if needed is None and (not self._may_be_open or _is_local(scope, headers)):
            return
        await self._refresh(_ACCEPT_SECONDS)
        if self.ring.is_empty and self._may_be_open:
            _require_local(scope, headers)
            self._spend(None)
            return
        if needed is None:
            return
        key = await self._identify(headers)
        scope["key_name"] = key.name
        self._spend(key.digest)
        if _RANKS[key.scope] < _RANKS[needed]:
            detail = f"This needs a key with the scope {needed}; {key.name} has {key.scope}."
            raise ForbiddenError("insufficient_scope", detail, needed=needed)

    async def _identify(self, headers: Headers) -> Key:
        scheme, _, secret = headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"bearer":
            detail = "An API key is needed, in the header `Authorization: Bearer KEY`."
            raise UnauthorizedError("key_required", detail)
        wanted = digest(secret.strip())
        if wanted not in self.ring.by_digest:
            await self._refresh(_REFUSE_SECONDS)
        if key := self.ring.by_digest.get(wanted):
            return key
        raise UnauthorizedError("invalid_key", "The API key is unknown, or has been revoked.")

    async def _refresh(self, seconds: float) -> None:
        oldest = time.monotonic() - seconds
        if self.ring.loaded_at < oldest:
            async with self._loading:
                if self.ring.loaded_at < oldest:
                    # With the database down no data can be had either, and metrics are wanted.
                    with suppress(SQLAlchemyError):
                        await asyncio.to_thread(self.ring.load)

    def _spend(self, caller: str | None) -> None:
        """A token bucket that holds one second's requests."""
        now, most = time.monotonic(), max(self._rate, 1.0)
        left, then = self._allowances.get(caller, (most, now))
        left = min(most, left + (now - then) * self._rate)
        if left < 1:
            raise TooBusyError(
                "rate_limited",
                f"Over the limit of {self._rate:g} requests a second for one key "
                "(VOLCAST_MAX_REQUESTS_PER_SECOND). Slow down.",
            )
        self._allowances[caller] = left - 1, now


def describe(document: dict[str, Any]) -> dict[str, Any]:
    """Add to the OpenAPI document how keys travel, and the scope that each operation needs."""
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if needed := required_scope(method.upper(), path):
                operation["security"] = [{"key": [needed]}]
    return document


def _require_local(scope: Scope, headers: Headers) -> None:
    if not _is_local(scope, headers):
        raise ForbiddenError(
            "local_only",
            "With no API key, the service answers only at localhost, with no proxy between and to "
            "no other site's pages. Make a key with `volcast keys create NAME`.",
        )


def _is_local(scope: Scope, headers: Headers) -> bool:
    """A page elsewhere can reach loopback through a browser, but cannot forge these headers."""
    host = headers.get(b"host", b"")
    origin = headers.get(b"origin")
    client = scope.get("client")
    return (
        _names_loopback(host)
        and (origin is None or origin == b"http://" + host)
        and (client is not None and is_loopback(client[0]))
        and headers.keys().isdisjoint(_PROXY_HEADERS)
    )


@lru_cache(maxsize=64)
def _names_loopback(host: bytes) -> bool:
    name = re.sub(r":\d+$", "", host.decode("latin-1"))
    return is_loopback(name.removeprefix("[").removesuffix("]"))
