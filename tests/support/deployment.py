"""The service as real processes, started by its own command."""

import os
import socket
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx

from tests.support.processes import Process, eventually, free_port
from tests.support.servers import Redis

VOLCAST = Path(sys.executable).with_name("volcast")


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("VOLCAST_")}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


class Client(httpx.Client):
    """An HTTP client whose helpers insist on the expected status."""

    def __init__(self, url, key=None, **options):
        super().__init__(base_url=url, timeout=330, trust_env=False, **options)
        if key:
            self.headers.update(bearer(key))

    def ok(self, method, path, body=None, **query):
        response = self.request(method, f"/v1{path}", json=body, params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def read(self, path, **query):
        return self.ok("GET", path, **query)

    def rows(self, path, **query):
        return self.read(path, **query)["data"]

    def run(self, path, body):
        """Start a job, and give its result."""
        return self.ok("POST", path, body, wait=300)["result"]

    def submit(self, ticker, content, **query):
        """Post bytes, text, a file or a data frame. With no ticker, the file is split by symbol."""
        if isinstance(content, Path):
            content = content.read_bytes()
        elif hasattr(content, "to_csv"):
            content = content.to_csv(index=False)
        path = f"/v1/tickers/{ticker}/uploads" if ticker else "/v1/uploads"
        return self.post(path, content=content, params=query)

    def upload(self, ticker, content, **query):
        """Send a file, and give its report."""
        response = self.submit(ticker, content, wait=300, **query)
        assert response.status_code == 200, response.text
        return response.json()["result"]

    def finished(self, response):
        """The job that a 202 announced, once it has ended."""
        assert response.status_code == 202, response.text
        return self.read(f"/jobs/{response.json()['id']}", wait=300)

    def measures(self, ticker, **query):
        return self.rows(f"/tickers/{ticker}/measures", **{"fields": "all", "wait": 300, **query})

    def forecast(self, ticker, **query):
        return self.read(f"/tickers/{ticker}/forecast", wait=300, **query)

    def variances(self, ticker, **query):
        return [each["variance"] for each in self.forecast(ticker, **query)["forecasts"]]


def problem(response, status, code=None):
    """The body of a response that must be an RFC 9457 problem."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert body["code"] == (code or body["code"]), body
    return body


def codes(result):
    return {warning["code"] for warning in result["warnings"]}


@contextmanager
def served(settings, key=None):
    """A client of the service run by threads of this process, which starts far sooner."""
    import uvicorn

    from app.main import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(settings), log_config=None, ws="none"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]], daemon=True)
        with Client(f"http://127.0.0.1:{listener.getsockname()[1]}", key) as client:
            thread.start()
            try:
                eventually(lambda: server.started or not thread.is_alive(), "the server to start")
                assert server.started
                yield client
            finally:
                server.should_exit = True
                thread.join()


class Deployment:
    """Embedded; or, given a PostgreSQL server, the desk mode with a Redis of its own.

    `checkout` holds another version's code, and other keyword arguments are settings.
    Nothing runs until `start`, `start_api` or `start_worker`.
    """

    def __init__(self, folder, postgres=None, command=VOLCAST, checkout=None, **settings):
        self.folder = folder
        self.code = {"PYTHONPATH": str(checkout)} if checkout else {}
        self.command = command
        self.processes = []
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = Client(self.url)
        self.data_dir = folder / "data"
        self.settings = {"data_dir": self.data_dir, "warm_up": False}
        self.redis = Redis(folder) if postgres else None
        if postgres:
            self.settings |= {"database_url": postgres.new_database(), "broker_url": self.redis.url}
        self.settings |= settings

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in self.processes:
            process.kill()
        if self.redis:
            self.redis.kill()

    def environment(self, **settings):
        given = {**self.settings, **settings}
        named = {f"VOLCAST_{k.upper()}": str(v) for k, v in given.items()}
        return clean_environment() | self.code | named

    def spawn(self, *arguments, **settings):
        log = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        process = Process(
            [self.command, *arguments], log, env=self.environment(**settings), cwd=self.folder
        )
        self.processes.append(process)
        return process

    def start(self):
        if self.redis:
            self.start_worker()
        self.start_api()
        return self

    def start_api(self, *arguments, **settings):
        self.api = self.spawn("serve", "--port", self.port, *arguments, **settings)
        self.api.wait_until(self.is_alive, "the API answers")
        return self.api

    def start_worker(self, *arguments, **settings):
        self.worker = self.spawn("worker", *arguments, **settings)
        return self.worker

    def is_alive(self):
        try:
            return self.client.get("/healthz", timeout=5).is_success
        except httpx.TransportError:
            return False
