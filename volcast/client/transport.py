"""Requests to a running service: JSON documents come back, and its problems are raised."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import IO, Any
from urllib.parse import quote
from uuid import uuid4

import httpx

from volcast.arguments import as_body, as_query
from volcast.errors import ConflictError, InputError, NotFoundError, UnavailableError, VolcastError
from volcast.symbols import normalize

Document = dict[str, Any]
Progress = Callable[[float], None]

_ERRORS: dict[int, type[VolcastError]] = {
    **dict.fromkeys((400, 413, 422), InputError),
    404: NotFoundError,
    409: ConflictError,
    **dict.fromkeys((429, 503), UnavailableError),
}
_TURNED_AWAY, _GATEWAY_FAILED = (429, 503), (502, 503, 504)
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 30.0
# Short enough for a proxy's idle limit, and shorter still when someone watches the progress.
_POLL_SECONDS, _WATCHED_POLL_SECONDS = 20.0, 0.5
_PAGE_ROWS = 50_000
# Of the tickers in one address. Proxies often take no more than 8 kB.
_LISTED_BYTES = 6000


def path_of(kind: str, name: str) -> str:
    """The address of a named thing. The name is checked, so it cannot reach another route."""
    return f"/v1/{kind}s/{quote(normalize(str(name), kind), safe='')}"


def event_path(event_id: str | None) -> str:
    """The address of an event, or of them all."""
    if event_id is not None and not str(event_id).isalnum():
        raise NotFoundError("event_not_found", "No event has this id. A listing gives the ids.")
    return "/v1/events" if event_id is None else f"/v1/events/{quote(str(event_id))}"


class Transport:
    """``timeout`` bounds the wait for each job; ``retries``, the repeats of each request."""

    def __init__(
        self, url: str, key: str | None = None, timeout: float | None = None, retries: int = 4
    ) -> None:
        self._timeout, self._retries = timeout, retries
        malformed = InputError("invalid_option", "The service's address or the key is malformed.")
        key = key.strip() if key else ""
        if not (key.isascii() and key.isprintable()):
            raise malformed
        try:
            self._http = httpx.Client(
                base_url=url if "://" in url else f"http://{url}",
                headers={"Authorization": f"Bearer {key}"} if key else {},
                timeout=httpx.Timeout(330, connect=10),
            )
        except (httpx.InvalidURL, UnicodeError):
            raise malformed from None
        self._address = str(self._http.base_url.copy_with(userinfo=b"")).rstrip("/")

    def close(self) -> None:
        self._http.close()

    def get(self, path: str, query: Mapping[str, Any] | None = None) -> Document:
        """The answer, however long the job behind it takes."""
        while True:
            response = self._send("GET", path, query or {})
            if response.status_code != 202:
                return response.json()
            self._result(response.json())

    def table(self, path: str, query: Mapping[str, Any] | None = None) -> Document:
        """Every page as one, and all from one version of the data."""
        asked = {"limit": _PAGE_ROWS, **(query or {})}
        for _ in range(self._retries + 1):
            whole = page = self.get(path, asked)
            while page["next"] and _version(page) == _version(whole):
                page = self.get(path, {**asked, "cursor": page["next"]})
                whole["data"] += page["data"]
            if _version(page) == _version(whole):
                return {**whole, "next": None}
        raise _data_changed()

    def of_many(
        self, path: str, tickers: Iterable[str] | str | None, query: Mapping[str, Any]
    ) -> Document:
        """A table of any number of tickers, each from one version of its data."""
        whole: Document = {"data": [], "unavailable": [], "stale_tickers": [], "warnings": []}
        for some in [None] if tickers is None else _in_addresses(tickers):
            for name, found in self._pages_of_many(path, {**query, "tickers": some}).items():
                whole[name] += found
        return whole

    def changes(self, cursor: str | None, wait: float) -> Document:
        """The feed from the cursor to its end, after waiting for a first change."""
        deadline, rows = time.monotonic() + wait, list[Document]()
        while True:
            left = 0 if rows else min(max(deadline - time.monotonic(), 0), _POLL_SECONDS)
            page = self.get("/v1/changes", {"cursor": cursor, "wait": f"{left:.3f}"})
            rows += page["data"]
            cursor = page["next"]
            if not page["more"] and (rows or time.monotonic() >= deadline):
                return {"data": rows, "next": cursor}

    def ask(self, path: str, body: Mapping[str, Any]) -> Document:
        """The answer to a POST that changes nothing, and that needs a job only at times."""
        response = self._send("POST", path, {}, keyed=True, json=as_body(body))
        return self._result(response.json()) if response.status_code == 202 else response.json()

    def run(self, path: str, body: Mapping[str, Any], progress: Progress | None = None) -> Document:
        """Start a job, and give its result."""
        response = self._send("POST", path, {}, keyed=True, json=as_body(body))
        return self._result(response.json(), progress)

    def upload(
        self,
        ticker: str | None,
        file: tuple[str, IO[bytes]],
        query: Mapping[str, Any],
        progress: Progress | None = None,
    ) -> Document:
        """Stream a named file, and give its report. With no ticker, it is split by symbol."""
        path = f"{'/v1' if ticker is None else path_of('ticker', ticker)}/uploads"
        return self.send_file(path, file, query, progress)

    def send_file(
        self,
        path: str,
        file: tuple[str, IO[bytes]],
        query: Mapping[str, Any],
        progress: Progress | None = None,
    ) -> Document:
        """Start a job on a named file, and give its result."""
        # What was read from a pipe cannot be sent again.
        retries = None if file[1].seekable() else 0
        response = self._send("POST", path, query, retries, keyed=True, files={"file": file})
        return self._result(response.json(), progress)

    def put(self, path: str, body: Mapping[str, Any]) -> Document:
        """Change a thing's settings, and give it as it then stands. ``None`` is sent as null."""
        nulls = {name: None for name, value in body.items() if value is None}
        response = self._send("PUT", path, {}, json=as_body(body) | nulls)
        if response.status_code != 202:
            return response.json()
        self._result(response.json())
        return self.get(path)

    def delete(self, path: str) -> None:
        response = self._send("DELETE", path, {})
        if response.status_code == 202:
            self._result(response.json())

    def remove(self, path: str, query: Mapping[str, Any]) -> Document:
        """Delete where the answer is a job, and give its result."""
        return self._result(self._send("DELETE", path, {**query, "wait": 0}).json())

    def _pages_of_many(self, path: str, query: Mapping[str, Any]) -> dict[str, list[Any]]:
        asked = {"limit": _PAGE_ROWS, **query}
        for _ in range(self._retries + 1):
            pages = [self.get(path, asked)]
            while pages[-1]["next"]:
                pages.append(self.get(path, {**asked, "cursor": pages[-1]["next"]}))
            versions = {pair for page in pages for pair in _ticker_versions(page)}
            if len(served := dict(versions)) == len(versions):
                break
        else:
            raise _data_changed()
        # Each page tells of every ticker as it then stood, and one may have changed in between.
        left_out = {each["ticker"]: each for page in pages for each in page["unavailable"]}
        notices = {(*each.values(),): each for page in pages for each in page["warnings"]}
        return {
            "data": [row for page in pages for row in page["data"]],
            "unavailable": [each for name, each in left_out.items() if name not in served],
            "stale_tickers": list(
                dict.fromkeys(s for page in pages for s in page["stale_tickers"])
            ),
            "warnings": list(notices.values()),
        }

    def _result(self, job: Document, progress: Progress | None = None) -> Document:
        deadline = time.monotonic() + (float("inf") if self._timeout is None else self._timeout)
        while job["state"] in ("queued", "running"):
            if (left := deadline - time.monotonic()) <= 0:
                raise UnavailableError(
                    "job_unfinished",
                    f"Job {job['id']} is still {job['state']} after {self._timeout} s, and goes "
                    "on. Check that a worker is running, or allow a longer timeout.",
                    job_id=job["id"],
                )
            if progress:
                progress(job["progress"])
            wait = min(_WATCHED_POLL_SECONDS if progress else _POLL_SECONDS, left)
            job = self._send("GET", f"/v1/jobs/{job['id']}", {"wait": f"{wait:.3f}"}).json()
        if job["error"]:
            raise _error({**job["error"], "job_id": job["id"]})
        if job["state"] != "succeeded":
            raise ConflictError("job_cancelled", "The job was cancelled.", job_id=job["id"])
        return job["result"]

    def _send(
        self,
        method: str,
        path: str,
        query: Mapping[str, Any],
        retries: int | None = None,
        *,
        keyed: bool = False,
        **content: Any,
    ) -> httpx.Response:
        """A request that may have been acted on is repeated only if a repeat changes nothing."""
        headers = {"Idempotency-Key": uuid4().hex} if keyed else {}
        repeatable = keyed or method == "GET"
        left, pause = self._retries if retries is None else retries, _FIRST_PAUSE
        while True:
            try:
                response = self._http.request(
                    method, path, params=as_query(query), headers=headers, **content
                )
            except httpx.HTTPError as error:
                unsent = isinstance(error, httpx.ConnectError | httpx.ConnectTimeout)
                if left <= 0 or not (repeatable or unsent):
                    detail = f"Cannot reach {self._address} ({type(error).__name__})."
                    raise _unreachable(detail) from None
                time.sleep(pause)
            else:
                status, asked = response.status_code, response.headers.get("retry-after", "")
                invited = status in _TURNED_AWAY and asked.isdecimal()
                if left <= 0 or not (invited or (repeatable and status in _GATEWAY_FAILED)):
                    return self._checked(response)
                time.sleep(min(float(asked), _LONGEST_PAUSE) if invited else pause)
            left, pause = left - 1, min(2 * pause, _LONGEST_PAUSE)

    def _checked(self, response: httpx.Response) -> httpx.Response:
        media_type = response.headers.get("content-type", "").partition(";")[0]
        if media_type == "application/problem+json" and "code" in (problem := response.json()):
            raise _error(problem)
        if response.status_code == 204 or (
            response.is_success and media_type == "application/json"
        ):
            return response
        raise _unreachable(
            f"{self._address} answered {response.status_code}, and not as Volcast does."
        )


def _version(page: Document) -> object:
    return page.get("data_version"), page.get("data_versions"), page.get("positions_version")


def _ticker_versions(page: Document) -> Iterable[tuple[str, int]]:
    if "data_versions" in page:
        return page["data_versions"].items()
    return {(row["ticker"], row["data_version"]) for row in page["data"]}


def _in_addresses(tickers: Iterable[str] | str) -> Iterator[list[str]]:
    """Each once, in lists that fit an address. No tickers give no list, never all of them."""
    some, size = list[str](), 0
    names = tickers.split(",") if isinstance(tickers, str) else tickers
    for symbol in dict.fromkeys(normalize(str(name).strip()) for name in names):
        some.append(symbol)
        if (size := size + len(quote(f"{symbol},"))) > _LISTED_BYTES:
            yield some
            some, size = [], 0
    if some:
        yield some


def _data_changed() -> ConflictError:
    detail = "The data changed each time that their pages were read. Try again shortly."
    return ConflictError("data_changed", detail)


def _error(problem: Document) -> VolcastError:
    members = {name: problem[name] for name in problem if name not in ("type", "title", "status")}
    return _ERRORS.get(problem["status"], VolcastError)(**members)


def _unreachable(cause: str) -> UnavailableError:
    return UnavailableError("unreachable", f"{cause} Check the address, or start `volcast serve`.")
