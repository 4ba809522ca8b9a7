"""Make a release's fixtures by running it: ``python -m tests.releases.record CHECKOUT``."""

import json
import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.releases import desk, surface
from tests.releases.fixtures import Release
from tests.support.deployment import VOLCAST, Deployment

# The jump test is always named, because its default may change.
STORED_OPTIONS = ("jump_test=abd-lm&fields=all", "jump_test=med&sampling_seconds=1800")
UNSTORED_OPTIONS = "jump_test=none&sampling_seconds=3600&fields=rv,bv,n_returns"


def questions(studies):
    """Paths to read, by the kind of promise that their answers come under."""

    def of(tickers, route):
        return [f"/tickers/{ticker}{route}" for ticker in tickers]

    return {
        "settings": [*of(desk.TICKERS, ""), "/baskets/PAIR"],
        "uploads": of(desk.TICKERS, "/uploads"),
        "published": of(desk.TICKERS, "/forecasts"),
        "studies": studies,
        "measures": [
            *(path for each in STORED_OPTIONS for path in of(desk.INTRADAY, f"/measures?{each}")),
            *of(desk.INTRADAY, "/jumps?jump_test=abd-lm"),
            *of(desk.ORDINARY, "/measures?fields=rv,open,close,return,overnight_return"),
            f"/tickers/CRASH/measures?fields=rv,return&end={desk.DAYS[94]}",
        ],
        "har": of(desk.ORDINARY, "/forecast?model=har&horizons=1,5"),
        "correctable": [
            *of(desk.TICKERS, "/forecast"),
            *of(desk.TICKERS, "/risk"),
            f"/tickers/CRASH/measures?start={desk.DAYS[94]}",
            "/baskets/PAIR/forecast",
            "/baskets/PAIR/risk",
        ],
    }


def ask(client, paths):
    answers = {path: client.get(f"/v1{path}") for path in paths}
    assert {path: each.text for path, each in answers.items() if each.status_code != 200} == {}
    return {path: each.json() for path, each in answers.items()}


def run_queries(checkout, database):
    manual = "".join(page.read_text() for page in sorted(checkout.glob("docs/*.md")))
    found = {}
    with closing(sqlite3.connect(database)) as connection:
        for query in re.findall(r"```sql\n(.*?)```", manual, re.S):
            cursor = connection.execute(query)
            names = [column[0] for column in cursor.description]
            found[query] = [dict(zip(names, row, strict=True)) for row in cursor]
    return found


def record(checkout, folder):
    os.environ["PYTHONPATH"] = str(checkout)
    with Deployment(folder) as deployment:

        def output(*command):
            options = {"env": deployment.environment(), "cwd": folder, "text": True}
            return subprocess.check_output(command, **options)

        client = deployment.start().client
        release = Release(client.get("/healthz").json()["version"])
        release.folder.mkdir()
        release.write("openapi", client.get("/openapi.json").json())
        release.write("program", json.loads(output(sys.executable, "-P", surface.__file__)))
        asked = questions(desk.fill(client))
        answers = {kind: ask(client, paths) for kind, paths in asked.items()}
        deployment.api.stop()

        answers["sql"] = run_queries(checkout, deployment.data_dir / "volcast.db")
        release.pack("store", deployment.data_dir)
        answers["key"] = output(VOLCAST, "keys", "create", "fixture", "--scope", "admin").strip()
        output(VOLCAST, "backup", folder / "backup")
        release.pack("backup", folder / "backup")

        # The fixtures do not hold these answers, so only a whole archive can give them.
        client.headers["Authorization"] = f"Bearer {answers['key']}"
        deployment.start()
        paths = [f"/tickers/{ticker}/measures?{UNSTORED_OPTIONS}" for ticker in desk.INTRADAY]
        answers["from_archive"] = ask(client, paths)
        withdrawn = client.rows("/tickers/BETA/uploads")[-2]["upload_id"]
        client.ok("DELETE", f"/uploads/{withdrawn}", wait=300)
        after = ask(client, ["/tickers/BETA/measures?fields=rv"])
        release.write("answers", answers | {"withdrawn": withdrawn, "after_withdrawal": after})


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        record(Path(sys.argv[1]).resolve(), Path(scratch))
