"""Ways to disturb processes that a test has started, and to see that no harm was done."""

import resource
import socket
from contextlib import contextmanager

from tests.support.processes import eventually
from tests.support.simulated import bars

BARS = bars(130, minutes=15)
CSV = BARS.to_csv(index=False).encode()


def numbers(client, ticker):
    """Everything that one upload leaves, apart from names and times."""
    published = client.rows(f"/tickers/{ticker}/forecasts")
    assert published
    return {
        "measures": client.measures(ticker),
        "published": [(row["data_version"], row["horizon"], row["variance"]) for row in published],
        "uploads": [row["rows_kept"] for row in client.rows(f"/tickers/{ticker}/uploads")],
    }


def wait_until_put_back(client, response):
    def is_back():
        job = client.read(f"/jobs/{response.json()['id']}")
        assert job["state"] in ("queued", "running"), job
        return job["state"] == "queued" and job["started_at"]

    eventually(is_back, "the job to be put back")


@contextmanager
def files_limited(process_ids, size):
    """To these processes, the disk is full at ``size`` bytes into any file."""

    def limit(soft):
        for each in process_ids:
            hard = resource.prlimit(each, resource.RLIMIT_FSIZE)[1]
            resource.prlimit(each, resource.RLIMIT_FSIZE, (soft or hard, hard))

    limit(size)
    try:
        yield
    finally:
        limit(None)


@contextmanager
def half_sent_upload(deployment, ticker):
    """The block runs once the server has begun to store the body."""
    head = f"POST /v1/tickers/{ticker}/uploads HTTP/1.1\r\nHost: localhost\r\n"
    with socket.create_connection(("127.0.0.1", deployment.port)) as connection:
        connection.sendall(f"{head}Content-Length: {2 * len(CSV)}\r\n\r\n".encode() + CSV)
        eventually(lambda: any(deployment.data_dir.glob("scratch/*/upload")), "the upload to begin")
        yield
