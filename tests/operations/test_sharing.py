"""The embedded server's child processes: their numbers, their deaths and their ends."""

import os
import signal

import pandas as pd
import psutil
import pytest

import volcast
from tests.support.deployment import Deployment
from tests.support.processes import eventually, send_to
from tests.support.simulated import daily

pytestmark = pytest.mark.skipif(os.cpu_count() < 2, reason="one core needs no child")

PRICES = {f"S{seed}": daily(12, seed=seed) for seed in range(140)}


def file_of(prefix):
    return pd.concat(frame.assign(symbol=prefix + name) for name, frame in PRICES.items())


def children(server):
    return [each for each in server.family()[1:] if is_alive(each)]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def parts_run_by(server, child, message="Job succeeded"):
    return server.events(kind="upload_part", message=message, process=child.pid)


def upload_until_a_child_helps(client, server, prefix):
    """The server may finish a file before the child has started. Gives the child and its file."""
    for name in (f"{prefix}{number}" for number in range(20)):
        client.upload(None, file_of(name))
        if helping := [each for each in children(server) if parts_run_by(server, each)]:
            return helping[0], name
    pytest.fail(f"no child ran a part:\n{server.output()[-3000:]}")


@pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")
def test_a_child_shares_the_parts_and_nothing_is_lost_with_it(tmp_path):
    """In one test, because each start of a process takes seconds."""
    expected = [volcast.forecast(frame)["variance"][1] for frame in PRICES.values()]

    def assert_published(prefix):
        served = [client.variances(prefix + name)[0] for name in PRICES]
        assert served == pytest.approx(expected, rel=1e-9)

    # With no sweep, only the child's word can wake the job that waits for its parts.
    with Deployment(tmp_path, concurrency=2, sweep_seconds=3600) as deployment:
        client, server = deployment.client, deployment.start_api()
        child, prefix = upload_until_a_child_helps(client, server, "A")
        assert_published(prefix)

        child.kill()
        child, prefix = upload_until_a_child_helps(client, server, "B")
        assert_published(prefix)

        started = len(parts_run_by(server, child, "Job started"))
        accepted = client.submit(None, file_of("C"))
        eventually(lambda: parts_run_by(server, child, "Job started")[started:], "its next part")
        server.popen.kill()  # the server alone
        server.popen.wait()
        eventually(lambda: not is_alive(child), "the orphan to end")
        server = deployment.start_api()
        assert client.finished(accepted)["state"] == "succeeded"
        assert_published("C")

        child, _ = upload_until_a_child_helps(client, server, "D")
        send_to([child], signal.SIGSTOP)
        assert server.stop() == 0
        assert not is_alive(child)
