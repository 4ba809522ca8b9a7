"""Child processes that the tests start, and end by their own ids."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
import pytest


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition, what, seconds=120):
    """The first true value of ``condition()``. ``what`` may be a function that explains a miss."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(0.03)
    return value


def send_to(processes, number):
    """psutil sees to it that an id has not passed to another process."""
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(number)


class Process:
    """A process in a group of its own, so that a signal reaches its children too."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("ab") as sink:
            self.popen = subprocess.Popen(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )

    def output(self):
        return self.log.read_text(errors="replace")

    def events(self, **equal):
        """The lines of its JSON log that have these members."""
        lines = self.output().splitlines()
        events = (json.loads(line) for line in lines if line[:1] + line[-1:] == "{}")
        return [event for event in events if equal.items() <= event.items()]

    def wait_until(self, condition, what):
        def met():
            assert self.popen.poll() is None, f"ended before {what}:\n{self.output()}"
            return condition()

        return eventually(met, lambda: f"{what}:\n{self.output()}", seconds=300)

    def send(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.popen.pid, number)

    def family(self):
        """It and its descendants, some of which may have left its group, as PostgreSQL's do."""
        leader = psutil.Process(self.popen.pid)
        return [leader, *leader.children(recursive=True)]

    @contextmanager
    def frozen(self):
        self.popen.send_signal(signal.SIGSTOP)  # first, so that it starts no more children
        family = self.family()
        try:
            send_to(family, signal.SIGSTOP)
            yield
        finally:
            send_to(family, signal.SIGCONT)

    def kill(self):
        if self.popen.poll() is None:
            self.send(signal.SIGKILL)
            self.popen.wait()

    def stop(self, number=signal.SIGTERM):
        """Ask the leader to end, and give its exit status."""
        self.popen.send_signal(number)
        try:
            return self.popen.wait(60)
        finally:
            self.kill()
