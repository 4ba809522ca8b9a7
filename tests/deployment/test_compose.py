"""No container engine is needed: the file's own commands and environment run as local processes."""

import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

import pytest
import yaml

from tests.support.deployment import Client, clean_environment, problem
from tests.support.processes import Process, free_port
from tests.support.servers import Redis, installed
from tests.support.simulated import daily, naive_har

ROOT = Path(__file__).resolve().parents[2]
FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(FILE.read_text())["services"]
TOOLS = Path(sys.executable).parent


def test_the_file_follows_the_compose_schema():
    check = [TOOLS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", FILE]
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_only_the_api_publishes_a_port():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_one_service_builds_the_image_and_the_others_wait_for_it():
    users = {name: each for name, each in SERVICES.items() if each["image"] == "volcast"}
    [builder] = [name for name, each in users.items() if "build" in each]
    assert users.pop(builder)["pull_policy"] == "build"
    assert set(users) == {"api", "worker", "scheduler"}
    for service in users.values():
        assert service["pull_policy"] == "never"
        assert builder in service["depends_on"]


def test_no_password_has_a_default():
    given = [item for each in SERVICES.values() for item in each.get("environment", {}).items()]
    passwords = [value for name, value in given if "PASSWORD" in name]
    assert passwords
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]*\}", value) for value in passwords)
    assert not any(re.search(r"://\w*:.*@", value) for _, value in given)


def test_the_image_ends_as_a_user_other_than_root():
    last_stage = (ROOT / "Dockerfile").read_text().rsplit("FROM ", 1)[1]
    assert re.findall(r"^USER (\S+)", last_stage, re.MULTILINE) == ["10001"]


class Stack:
    """Swaps only what a container would supply: host names, ports, volumes and `.env`."""

    def __init__(self, folder, postgres, redis, cleanup):
        self.folder, self.cleanup, self.port = folder, cleanup, free_port()
        self.variables = {
            "POSTGRES_PASSWORD": uuid4().hex,
            "VOLCAST_PUBLISH": "127.0.0.1:8001",
            "VOLCAST_MAX_JSON_BYTES": "100",
            "VOLCAST_MAX_COLUMNS": "7",
            "VOLCAST_WATCH_DIR": str(folder / "drop"),
            "VOLCAST_WATCH_SETTLE_SECONDS": "0.2",
        }
        self.swaps = {
            "postgres:5432": f"127.0.0.1:{postgres.port}",
            "redis:6379": f"127.0.0.1:{redis.port}",
            "5432": str(postgres.port),
            "6379": str(redis.port),
            "8000": str(self.port),
            "0.0.0.0": "127.0.0.1",
            "/data": str(folder / "data"),
        }
        binaries = (TOOLS, postgres.bin, installed("redis-cli").parent)
        self.path = ":".join(map(str, binaries))

    def local(self, text):
        text = re.sub("|".join(map(re.escape, self.swaps)), lambda m: self.swaps[m[0]], text)
        return re.sub(r"\$\{(\w+):\?[^}]*\}", lambda m: self.variables[m[1]], text)

    def environment(self, name):
        own = {k: self.local(v) for k, v in SERVICES[name].get("environment", {}).items()}
        passed_on = self.variables if SERVICES[name].get("env_file") == ".env" else {}
        return clean_environment() | passed_on | own | {"PATH": self.path}

    def start(self, name, command=None):
        command = command or map(self.local, SERVICES[name]["command"])
        process = Process(command, self.folder / name, env=self.environment(name), cwd=self.folder)
        self.cleanup.callback(process.kill)
        return process

    def is_healthy(self, name):
        command = [self.local(part) for part in SERVICES[name]["healthcheck"]["test"][1:]]
        done = subprocess.run(command, env=self.environment(name), capture_output=True)
        return done.returncode == 0


def test_the_services_commands_and_environment_give_a_forecast(tmp_path, postgres):
    with ExitStack() as cleanup:
        redis = Redis(tmp_path, *SERVICES["redis"]["command"][1:])
        cleanup.callback(redis.kill)
        stack = Stack(tmp_path, postgres, redis, cleanup)
        database = stack.environment("postgres")
        postgres.execute(f"CREATE ROLE {database['POSTGRES_USER']} LOGIN")
        postgres.execute("CREATE DATABASE {POSTGRES_DB} OWNER {POSTGRES_USER}".format(**database))
        assert stack.is_healthy("postgres")
        assert stack.is_healthy("redis")
        service, command = re.search(r"compose run --rm (\w+) (.*)", FILE.read_text()).groups()
        for step in (stack.start(service, command.split()), stack.start("migrate")):
            assert step.popen.wait(120) == 0, step.output()
        [key] = re.findall(r"volcast_key_\w+", step.output())

        api, worker, scheduler = map(stack.start, ("api", "worker", "scheduler"))
        api.wait_until(lambda: stack.is_healthy("api"), "the API is healthy")
        client = cleanup.enter_context(Client(f"http://127.0.0.1:{stack.port}", key))
        client.upload("SIM", frame := daily(200))

        expected = naive_har(frame["rv"], 1)
        assert client.variances("SIM", model="har", horizons=1) == pytest.approx([expected])
        # A setting from `.env` for each of the API, the worker and the scheduler.
        problem(client.put("/v1/tickers/SIM", content=" " * 101), 413)
        wide = frame.assign(a=1, b=1, c=1)
        problem(client.submit("WIDE", wide, wait=120), 422, "too_many_columns")
        scheduler.wait_until((tmp_path / "drop/_done").exists, "the folder is watched")
        assert any(log.stat().st_size for log in tmp_path.rglob("appendonly*.aof"))
        assert scheduler.popen.poll() is None, scheduler.output()
        assert worker.stop() == 0, worker.output()
