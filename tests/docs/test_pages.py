"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.deployment import VOLCAST, Deployment, clean_environment
from volcast.simulating import Simulation, write_simulated

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# In tests/operations, in test_papers.py, and as one script below.
TESTED_APART = ("operations.md", "papers.md", "nightly-batch.md")
# A refusal fails the script, and so does a job that did not finish.
STRICT_CURL = """
curl() {
  local status
  { status=$(command curl -sS -w '%{stderr}%{http_code}' "$@" 2>&1 >&3); } 3>&1
  [ "$status" = 200 ]
}
"""


def examples(language, needing):
    return [
        pytest.param(code, id=f"{page.name}-{number}")
        for page in PAGES
        if page.name not in TESTED_APART
        for number, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)
        )
        if re.search(needing, code)
    ]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Holds simulated bars under the tickers that the examples name."""
    folder = tmp_path_factory.mktemp("examples")
    symbols = ("SPY", "QQQ", "IWM")
    write_simulated(folder / "all.parquet", Simulation(symbols, sessions=700, seconds=900))
    write_simulated(folder / "bars.csv", Simulation(sessions=400, seconds=300))
    with Deployment(folder) as deployment:
        deployment.start().client.upload(None, folder / "all.parquet")
        deployment.client.upload("SIM", folder / "bars.csv")
        yield deployment


def run(service, *command):
    *program, code = command
    code = re.sub(r"(localhost|127\.0\.0\.1):8000", f"127.0.0.1:{service.port}", code)
    environment = clean_environment() | {"VOLCAST_URL": service.url, "no_proxy": "*"}
    environment["PATH"] = f"{VOLCAST.parent}:{environment['PATH']}"
    done = subprocess.run(
        [*program, code], cwd=service.folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


@pytest.mark.parametrize("code", examples("sh", r"curl |volcast upload"))
def test_a_shell_example_succeeds(service, code):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    assert run(service, "bash", "-e", "-o", "pipefail", "-c", STRICT_CURL + code)


@pytest.mark.parametrize("code", examples("python", ":8000|import volcast"))
def test_a_python_example_prints_numbers(service, code):
    assert re.search(r"\d", run(service, sys.executable, "-c", code))


@pytest.fixture
def empty_service(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment.start()


def test_the_nightly_batch_runs_as_one_script(empty_service):
    service = empty_service
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    page, shell = (ROOT / "docs/nightly-batch.md").read_text(), ("bash", "-e", "-c")
    simulating, fetching = re.findall(r"```sh\n(.*?)```", page, re.S)
    script = "".join(re.findall(r"```python\n(.*?)```", page, re.S))

    run(service, *shell, simulating)
    printed = run(service, sys.executable, "-c", script)

    assert "published EVENING" in printed
    assert "SIM-3 is from" in printed
    assert re.search(r"SIM-3 .* 99% .* \d\.\d\d%", run(service, *shell, STRICT_CURL + fetching))


@pytest.mark.parametrize("code", examples("sql", "SELECT"))
def test_a_query_finds_rows(service, code):
    with closing(sqlite3.connect(service.data_dir / "volcast.db")) as database:
        assert database.execute(code).fetchone()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)\)", PAGES[0].read_text().split("## Manual")[1]))
    assert linked == {page.name for page in PAGES[1:]}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
