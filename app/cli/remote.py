"""Talking to a running service, with its problems raised as errors."""

from collections.abc import Callable
from typing import Annotated, Any
from urllib.parse import quote

import typer

from volcast.errors import InputError, UnavailableError, VolcastError

DEFAULT_URL = "http://127.0.0.1:8000"

Url = Annotated[str, typer.Option(envvar="VOLCAST_URL", help="The service's address.")]
Key = Annotated[
    str | None, typer.Option(envvar="VOLCAST_API_KEY", help="An API key, if it needs one.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the service's JSON.")]

_POLL_SECONDS = 0.5


def ticker_path(ticker: str, rest: str) -> str:
    return f"/v1/tickers/{quote(ticker, safe='')}/{rest}"


class Remote:
    def __init__(self, url: str, key: str | None) -> None:
        import httpx

        self._url = url if "://" in url else f"http://{url}"
        headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
        try:
            timeout = httpx.Timeout(330, connect=10)
            self._client = httpx.Client(base_url=self._url, headers=headers, timeout=timeout)
        except (httpx.InvalidURL, UnicodeError):
            raise InputError("invalid_option", "--url or --key is malformed.") from None

    def read(self, path: str, **query: object) -> Any:
        """A GET's answer, however long the job behind it takes."""
        while True:
            status, body = self._request("GET", path, query)
            if status != 202:
                return body
            self._follow(body, lambda _: None)

    def run(
        self, path: str, query: dict[str, Any], progress: Callable[[float], None], **body: Any
    ) -> Any:
        """Start a job with a POST, and give its result."""
        return self._follow(self._request("POST", path, query, **body)[1], progress)

    def _follow(self, job: Any, progress: Callable[[float], None]) -> Any:
        while job["state"] in ("queued", "running"):
            progress(job["progress"])
            job = self._request("GET", f"/v1/jobs/{job['id']}", {"wait": _POLL_SECONDS})[1]
        if job["state"] != "succeeded":
            error = job["error"] or {"code": "job_cancelled", "detail": "The job was cancelled."}
            raise VolcastError(error["code"], error["detail"])
        return job["result"]

    def _request(
        self, method: str, path: str, query: dict[str, Any], **body: Any
    ) -> tuple[int, Any]:
        import httpx

        given = {name: value for name, value in query.items() if value is not None}
        try:
            response = self._client.request(method, path, params=given, **body)
        except httpx.HTTPError as error:
            raise UnavailableError(
                "unreachable",
                f"Cannot reach {self._url} ({type(error).__name__}). Start `volcast serve`, "
                "or give its address with --url.",
            ) from None
        media_type = response.headers.get("content-type")
        if media_type == "application/problem+json":
            problem = response.json()
            hint = " Pass it with --key or VOLCAST_API_KEY." * (response.status_code == 401)
            raise VolcastError(problem["code"], problem["detail"] + hint)
        if not response.is_success or media_type != "application/json":
            detail = f"{self._url} answered {response.status_code}, and not as Volcast does."
            raise UnavailableError("unreachable", f"{detail} Check --url.")
        return response.status_code, response.json()
