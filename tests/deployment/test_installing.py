"""The package works away from the checkout, however it was installed."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.deployment import Deployment
from tests.support.simulated import daily, naive_har

ROOT = Path(__file__).resolve().parents[2]
A_USERS_PROGRAM = """
import sys, pandas, volcast
frame = pandas.read_csv("daily.csv")
for face, subject in ((volcast, frame), (volcast.Client(sys.argv[1]), "SIM")):
    print(face.forecast(subject, "har").loc[1, "variance"])
"""


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository that holds the working tree's package."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("volcast", "app", "workers", "migrations"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def as_wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", cwd=source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        run("git", *step, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_git_url, as_wheel])
def test_an_installed_copy_migrates_and_forecasts(tmp_path, source, package, request, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    python = environment / "bin" / "python"
    # The dependencies are borrowed. A path in a .pth file does not load the .pth files there, so
    # the checkout stays out of reach.
    [site] = environment.glob("lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(python, "-m", "pip", "install", *offline, package(source), cwd=tmp_path)
    assert str(site) in run(python, "-c", "import app; print(app.__file__)", cwd=tmp_path)
    assert (site / "volcast" / "py.typed").exists()
    for name in ("app", "workers"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text(f"raise SystemExit('the project\\'s {name}')")

    # The wheel is run in the desk mode, since a worker is started as `python -m workers`.
    postgres = request.getfixturevalue("postgres") if package is as_wheel else None
    with Deployment(tmp_path, postgres, environment / "bin" / "volcast") as deployment:
        client = deployment.start().client
        client.upload("SIM", frame := daily(200))

        expected = naive_har(frame["rv"], 1)
        assert client.variances("SIM", model="har", horizons=1) == pytest.approx([expected])
        assert client.get("/docs").is_success
        frame.to_csv(tmp_path / "daily.csv", index=False)
        printed = run(python, "-c", A_USERS_PROGRAM, deployment.url, cwd=tmp_path)
        assert list(map(float, printed.split())) == pytest.approx([expected] * 2)
    assert any((deployment.data_dir / "archive").iterdir())
