"""What users stored with a release opens whole: in place, and from a backup on either database.

A later version may correct results and publish again. So this holds it to the record (uploads,
settings, what was published, studies) and to results whose definition is fixed, and no further.
"""

import math
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from sqlalchemy import NullPool, create_engine, make_url, text

from app.settings import Settings
from tests.releases.fixtures import RELEASES
from tests.releases.record import ask
from tests.support.deployment import VOLCAST, Client, Deployment, served
from tests.support.processes import Process
from tests.support.simulated import bars

SETTINGS = {
    *("ticker", "calendar", "sampling_seconds", "publish", "cleaning", "splits"),
    *("basket", "tickers", "synchronization", "slow_lag", "quadratic"),
    *("sessions", "first_session", "last_session"),
}
HAR = {"horizon", "start", "end", "variance", "volatility_annualized", "guarded"}


@dataclass
class Opened:
    client: Client
    database_url: str
    answers: dict

    def pairs(self, kind):
        """The release's answer and today's, for each path."""
        now = ask(self.client, self.answers[kind])
        assert now
        return [(path, then, now[path]) for path, then in self.answers[kind].items()]


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.version)
def release(request):
    return request.param


@pytest.fixture(scope="module", params=["store", "backup-sqlite", "backup-postgresql"])
def opened(request, release, tmp_path_factory):
    folder, answers = tmp_path_factory.mktemp("release"), release.read("answers")
    on_postgres = request.param == "backup-postgresql"
    postgres = request.getfixturevalue("postgres") if on_postgres else None
    with Deployment(folder, postgres) as deployment, ExitStack() as stack:
        if request.param == "store":
            key = None
            release.unpack("store", deployment.data_dir)
        else:
            key = answers["key"]
            command = [VOLCAST, "restore", release.unpack("backup", folder / "backup")]
            subprocess.run(command, env=deployment.environment(), cwd=folder, check=True)
        if on_postgres:
            client = start_by_module_names(deployment, key)
        else:
            settings = Settings.model_construct(data_dir=deployment.data_dir)
            client = stack.enter_context(served(settings, key))
        embedded_url = f"sqlite:///{deployment.data_dir / 'volcast.db'}"
        yield Opened(client, deployment.settings.get("database_url", embedded_url), answers)


def start_by_module_names(deployment, key):
    """As a user's own service files may: `python -m workers`, and `app.main` under uvicorn."""

    def start(*arguments, **settings):
        log = deployment.folder / f"{len(deployment.processes)}.log"
        options = {"env": deployment.environment(**settings), "cwd": deployment.folder}
        deployment.processes.append(Process([sys.executable, "-m", *arguments], log, **options))
        return deployment.processes[-1]

    start("workers", "worker", "daily,requests,research")
    # Cleaning at once shows that it takes nothing from an old store but its finished jobs.
    scheduler = start("workers", "scheduler", clean_seconds=1, keep_jobs_days=0.001)
    api = start("uvicorn", "--factory", "app.main:create_app", "--port", deployment.port)
    api.wait_until(deployment.is_alive, "the API answers")
    scheduler.wait_until(lambda: scheduler.events(message="Cleaned"), "the scheduler cleans")
    deployment.client.headers["Authorization"] = f"Bearer {key}"
    return deployment.client


def changes(then, now, place=""):
    """Where ``now`` differs from ``then``. It may have more fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        return [
            change
            for name, value in then.items()
            for change in changes(value, now.get(name, "<gone>"), f"{place}.{name}")
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        pairs = enumerate(zip(then, now, strict=True))
        return [change for at, pair in pairs for change in changes(*pair, f"{place}[{at}]")]
    if isinstance(then, float) and isinstance(now, float):
        same = math.isclose(then, now, rel_tol=1e-9, abs_tol=1e-18)
    else:
        same = then == now
    return [] if same else [f"{place}: {then!r:.200} became {now!r:.200}"]


def lost(rows, among, key):
    """The changes to ``rows``, which may have been joined by others."""
    found = {}
    for row in among:
        found.setdefault(tuple(str(row[name]) for name in key), []).append(row)
    faults = []
    for row in rows:
        candidates = found.get(place := tuple(str(row[name]) for name in key), [None])
        faults += min((changes(row, each, str(place)) for each in candidates), key=len)
    return faults


def only(names, row):
    return {name: value for name, value in row.items() if name in names}


def lasting(row, ticker):
    """The release misread the crash, so a correction changes what followed its forecasts."""
    return only(row.keys() - {"actual"}, row) if ticker == "CRASH" else row


def test_the_comparisons_notice_a_change():
    row = {"day": 1, "values": [1e-4, None]}

    assert lost([row], [{"day": 1, "values": []}, {**row, "added": 0}], ["day"]) == []
    for other in ([1.00001e-4, None], [1e-4, 0.0], [1e-4], None):
        assert lost([row], [{"day": 1, "values": other}], ["day"])
    assert lost([row], [{"day": 1}], ["day"])
    assert lost([row], [{**row, "day": 2}], ["day"])


def test_settings_and_verdicts_are_kept(opened):
    for path, then, now in opened.pairs("settings"):
        assert changes(only(SETTINGS, then), now, path) == []
        assert now.get("splits") == then.get("splits")


@pytest.mark.parametrize("kind", ["uploads", "studies"])
def test_reports_read_as_they_were_written(opened, kind):
    for path, then, now in opened.pairs(kind):
        assert changes(then, now, path) == []


def test_what_was_published_stays_on_record(opened):
    for path, then, now in opened.pairs("published"):
        rows = [lasting(row, path.split("/")[2]) for row in then["data"]]
        assert lost(rows, now["data"], ["as_of", "model", "data_version", "horizon"]) == []


@pytest.mark.parametrize("kind", ["measures", "from_archive"])
def test_measures_are_the_same(opened, kind):
    for path, then, now in opened.pairs(kind):
        assert changes(then["data"], now["data"], path) == []


def test_har_forecasts_are_the_same(opened):
    for path, then, now in opened.pairs("har"):
        forecasts = [only(HAR, each) for each in then["forecasts"]]
        assert changes({"as_of": then["as_of"], "forecasts": forecasts}, now, path) == []


def test_results_that_may_be_corrected_are_still_given(opened):
    for path, then, now in opened.pairs("correctable"):
        assert then.keys() <= now.keys(), path
        assert then.get("as_of") == now.get("as_of"), path


def test_the_manuals_queries_find_their_rows(opened):
    url = make_url(opened.database_url)
    if url.get_backend_name() == "postgresql":
        url = url.set(drivername="postgresql+psycopg")
    assert opened.answers["sql"]
    with create_engine(url, poolclass=NullPool).connect() as connection:
        for query, rows in opened.answers["sql"].items():
            result = connection.execute(text(query)).mappings()
            found = [{name: _as_in_sqlite(value) for name, value in row.items()} for row in result]
            assert list(found[0]) == list(rows[0])
            # `jump` follows the default jump test, and the crash has no `rv` until it is corrected.
            kept = [lasting(only(row.keys() - {"jump"}, row), row["symbol"]) for row in rows]
            kept = [row for row in kept if (row["symbol"], row.get("rv", 0)) != ("CRASH", None)]
            key = [name for name, value in rows[0].items() if isinstance(value, str | int)]
            assert lost(kept, found, key) == []


def _as_in_sqlite(value):
    return value.isoformat() if hasattr(value, "isoformat") else value


def test_work_goes_on_from_where_it_stopped(opened):
    """This changes the store, so it comes last."""
    client = opened.client
    client.ok("DELETE", f"/uploads/{opened.answers['withdrawn']}", wait=300)
    for path, then, now in opened.pairs("after_withdrawal"):
        assert changes(then["data"], now["data"], path) == []

    before = client.read("/tickers/BETA")
    report = client.upload("BETA", bars(2, minutes=15, start=before["as_of"]).tail(26))

    assert report["data_version"] > before["data_version"]
    assert client.forecast("BETA")["as_of"] == report["last_session"] > before["as_of"]
