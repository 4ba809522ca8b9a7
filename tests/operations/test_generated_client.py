"""A client that openapi-python-client generates from the OpenAPI document, on a real server."""

import importlib
import io
import json
import os
import re
import subprocess
import sys
from collections import Counter

import pytest

from app.api.routing import new_router
from app.settings import Settings
from tests.support.deployment import VOLCAST, served
from tests.support.processes import eventually
from tests.support.simulated import bars

GENERATOR = VOLCAST.with_name("openapi-python-client")


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("data")


@pytest.fixture(scope="module")
def service(data_dir):
    with served(Settings.model_construct(data_dir=data_dir)) as client:
        yield client


@pytest.fixture(scope="module")
def document(service):
    return service.get("/openapi.json").json()


@pytest.fixture(scope="module")
def generated(document, tmp_path_factory):
    """Imports a module of the generated package. A warning of the generator's fails this."""
    if not GENERATOR.exists():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("openapi-python-client is not installed; `make test` installs it")
    folder = tmp_path_factory.mktemp("generated")
    (folder / "openapi.json").write_text(json.dumps(document))
    options = ["--path", "openapi.json", "--meta", "none", "--output-path", "generated_client"]
    done = subprocess.run(
        [GENERATOR, "generate", *options, "--fail-on-warning"],
        cwd=folder,
        env=os.environ | {"PATH": str(GENERATOR.parent)},  # where it finds ruff
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    sys.path.append(str(folder))
    yield lambda name: importlib.import_module(f"generated_client.{name}")
    sys.path.remove(str(folder))


@pytest.fixture(scope="module")
def call(generated, service, document):
    """Calls an operation by its id."""
    tags = {each["operationId"]: each["tags"][0].lower() for each in operations(document)}
    with generated("client").Client(
        str(service.base_url), raise_on_unexpected_status=True, httpx_args={"trust_env": False}
    ) as client:
        yield lambda name, *path, **rest: generated(f"api.{tags[name]}.{name}").sync(
            *path, client=client, **rest
        )


def operations(document):
    return [each for methods in document["paths"].values() for each in methods.values()]


def file_of(generated, frame):
    return generated("types").File(io.BytesIO(frame.to_csv(index=False).encode()))


def test_operations_have_short_names_of_their_own(document):
    """Where two paths give one name, pass ``operation_id`` to the later route."""
    names = Counter(each["operationId"] for each in operations(document))

    assert [name for name, uses in names.items() if uses > 1] == []
    assert [name for name in names if not re.fullmatch(r"[a-z]+(_[a-z]+){1,3}", name)] == []


@pytest.mark.parametrize(
    ("method", "path", "name"),
    [
        ("GET", "/tickers/{ticker}/forecast", "get_forecast"),
        ("GET", "/tickers/{ticker}/forecasts", "get_forecasts"),
        ("GET", "/forecasts", "list_forecasts"),
        ("GET", "/tickers/{ticker}", "get_ticker"),
        ("PUT", "/baskets/{basket}", "set_basket"),
        ("DELETE", "/uploads/{upload_id}", "delete_upload"),
        ("POST", "/tickers/{ticker}/uploads", "create_upload"),
        ("POST", "/uploads", "create_uploads"),
        ("POST", "/baskets/{basket}/risk-backtests", "create_basket_risk_backtest"),
        ("GET", "/risk-backtests/{backtest_id}/path", "get_risk_backtest_path"),
        ("POST", "/jobs/{job_id}/retry", "retry_job"),
    ],
)
def test_a_name_follows_from_the_method_and_the_path(method, path, name):
    router = new_router("Any")
    router.add_api_route(path, lambda: None, methods=[method])

    assert router.routes[0].unique_id == name


def test_every_operation_refers_to_one_problem_schema(document):
    problem = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}

    assert "code" in document["components"]["schemas"]["Problem"]["required"]
    for each in operations(document):
        assert each["responses"]["4XX"]["content"] == each["responses"]["500"]["content"] == problem


def test_it_uploads_and_reads_what_plain_http_reads(generated, call, service):
    job = call("create_upload", "A", body=file_of(generated, bars(300, minutes=30)), wait=300)

    assert job.result.sessions == 300
    assert [each.variance for each in call("get_forecast", "A").forecasts] == service.variances("A")
    # It sends every default that the document gives, which must not change an answer.
    for route in ("measures", "jumps", "periodicity", "signature", "uploads", "forecasts"):
        rows = call(f"get_{route}", "A").data
        assert len(rows) == len(service.rows(f"/tickers/A/{route}"))
    assert call("get_risk", "A").to_dict()["risk"] == service.read("/tickers/A/risk")["risk"]


def test_a_refusal_is_a_typed_problem(generated, call):
    refusal = call("get_forecast", "NOBODY")

    assert isinstance(refusal, generated("models").Problem)
    assert (refusal.status, refusal.code) == (404, "ticker_not_found")


def test_it_raises_while_a_part_of_the_service_is_down(generated, call, service, data_dir):
    archive = data_dir / "archive"
    archive.mkdir(exist_ok=True)
    kept = archive.rename(data_dir / "kept")
    archive.touch()
    try:
        eventually(lambda: service.get("/readyz").status_code == 503, "the outage to be noticed")
        with pytest.raises(generated("errors").UnexpectedStatus) as raised:
            call("get_readyz")
    finally:
        archive.unlink()
        kept.rename(archive)

    assert raised.value.status_code == 503
    assert json.loads(raised.value.content)["code"] == "not_ready"
