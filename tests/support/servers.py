"""Real PostgreSQL and Redis on loopback, from the programs installed on this machine."""

import logging
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from uuid import uuid4

import httpx
import psycopg
import redis

from tests.support.processes import Process, free_port

NOBODY = 65534


def installed(program):
    """Debian keeps PostgreSQL's server off the PATH, in a folder for each version."""
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    found = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], *map(str, debian)]))
    if found is None:
        raise FileNotFoundError(
            f"The tests need `{program}` on the PATH. Install PostgreSQL and Redis: "
            "`apt install postgresql redis-server`, or `brew install postgresql redis`."
        )
    return Path(found)


class Postgres:
    """PostgreSQL refuses to run as root, so root runs it as `nobody`, in a folder of its own."""

    def __init__(self, *settings):
        self.settings = settings
        self.bin = installed("initdb").resolve().parent
        is_root = os.geteuid() == 0
        self.folder = Path(tempfile.mkdtemp(prefix="volcast-pg-", dir="/tmp" if is_root else None))
        self.options = {"cwd": self.folder, "env": {"LC_ALL": "C"}}
        if is_root:
            os.chown(self.folder, NOBODY, NOBODY)
            self.options |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
        self.port = free_port()
        initialise = [
            self.bin / "initdb",
            "-D",
            "data",
            "-U",
            "postgres",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run(initialise, check=True, capture_output=True, **self.options)
        self.start()

    def start(self):
        settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "max_connections=200"]
        command = [self.bin / "postgres", "-D", "data", "-p", self.port]
        command += [part for setting in (*settings, *self.settings) for part in ("-c", setting)]
        self.process = Process(command, self.folder / "log", **self.options)
        self.process.wait_until(self.answers, "PostgreSQL answers")

    def stop(self):
        self.process.stop(signal.SIGINT)

    def close(self):
        self.process.stop(signal.SIGQUIT)
        shutil.rmtree(self.folder)

    def answers(self):
        try:
            self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True

    def url(self, database, user="postgres"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self):
        name = f"test_{uuid4().hex}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)


class S3:
    """moto, in a thread. Its address carries the endpoint, the region and made-up credentials."""

    SECRET = "made-up-storage-secret"

    def __init__(self):
        self.port = free_port()
        self.refuses = lambda _method, _path: False
        self.start()
        httpx.put(f"http://127.0.0.1:{self.port}/archive", trust_env=False).raise_for_status()

    def start(self):
        from moto.server import ThreadedMotoServer

        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self.server = ThreadedMotoServer("127.0.0.1", self.port, verbose=False)
        self.server.start()
        self._serve, self.server._server.app = self.server._server.app, self._answer

    def _answer(self, request, start_response):
        if not self.refuses(request["REQUEST_METHOD"], request["PATH_INFO"]):
            return self._serve(request, start_response)
        start_response("503 Service Unavailable", [("Content-Length", "0")])
        return []

    def stop(self):
        self.server.stop()

    def new_url(self):
        options = f"endpoint_override=127.0.0.1:{self.port}&scheme=http&region=us-east-1"
        return f"s3://test:{self.SECRET}@archive/{uuid4().hex}?{options}"


class Redis:
    def __init__(self, folder, *arguments):
        self.folder = folder
        self.arguments = arguments or ("--save", "")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        server = installed("redis-server")
        command = [server, *self.arguments, "--bind", "127.0.0.1", "--port", self.port]
        self.process = Process(command, self.folder / "redis.log", cwd=self.folder)
        self.process.wait_until(self.answers, "Redis answers")

    def kill(self):
        self.process.kill()

    def answers(self):
        try:
            with redis.Redis.from_url(self.url, retry=None) as client:
                return client.ping()
        except redis.AuthenticationError:
            return True
        except redis.ConnectionError:
            return False
