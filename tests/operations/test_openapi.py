"""Generated requests, valid or not, get no 500 and no answer outside the OpenAPI document."""

import os
from itertools import product

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.operations.kit import settings_for
from tests.support.deployment import served
from tests.support.processes import eventually
from tests.support.simulated import bars

# For each operation, valid and invalid. Raise it for a deeper search.
EXAMPLES = int(os.environ.get("OPENAPI_EXAMPLES", "4"))
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
QUICK = {"horizons": [1], "window": 60}


@pytest.fixture(scope="module")
def service(tmp_path_factory, postgres):
    """On PostgreSQL, which refuses more than SQLite does."""
    chosen = settings_for(tmp_path_factory.mktemp("fuzz"), database_url=postgres.new_database())
    with served(chosen) as client:
        yield client


def fill(client):
    """A value that exists for each path parameter, so that requests get past the 404."""
    reports = [client.upload(name, bars(560, minutes=30, seed=n)) for n, name in enumerate("AB")]
    client.ok("PUT", "/baskets/PAIR", {"tickers": ["A", "B"]}, wait=300)
    evaluation = client.run("/tickers/A/evaluations", {"models": ["har"], **QUICK})
    backtest = client.run("/tickers/A/risk-backtests", {"horizons": [1]})
    client.post("/v1/events?wait=300", content="kind,date\nfomc,2023-02-01\n").raise_for_status()
    client.ok("PUT", "/portfolios/BOOK", {"currency": "USD", "positions": {"A": 9, "B": -4}})
    history = eventually(lambda: client.rows("/portfolios/BOOK/risk-history"), "a publication")
    return {
        "portfolio": "BOOK",
        "issue_id": history[0]["issue_id"],
        "event_id": client.rows("/events")[0]["id"],
        "ticker": "A",
        "basket": "PAIR",
        "upload_id": reports[1]["upload_id"],
        "job_id": evaluation["id"],
        "evaluation_id": evaluation["id"],
        "fit_id": client.run("/tickers/A/fits", {"horizons": [1]})["id"],
        "backtest_id": backtest["id"],
    }


def exercise(client, operation, mode, existing):
    @settings(
        max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
    def check(case, draw):
        if draw < 3:
            case.path_parameters = {name: existing[name] for name in case.path_parameters}
        if mode is GenerationMode.POSITIVE and "wait" in operation.query:
            case.query["wait"] = 300
        case.call_and_validate(base_url=str(client.base_url), checks=CHECKS, timeout=330)

    check()


def test_no_server_error_and_no_answer_outside_the_schema(service, subtests, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    existing = fill(service)
    schema = schemathesis.openapi.from_dict(service.get("/openapi.json").json())
    operations = [found.ok() for found in schema.get_all_operations()]
    # Reads come first, and what destroys the data last.
    operations.sort(key=lambda each: ["get", "post", "put", "delete"].index(each.method))
    assert len(operations) > 40

    for operation, mode in product(operations, GenerationMode):
        can_be_wrong = operation.query or operation.body
        if can_be_wrong or mode is GenerationMode.POSITIVE:
            with subtests.test(f"{operation.label} ({mode.value})"):
                exercise(service, operation, mode, existing)

    failed = service.rows("/jobs", state="failed")
    assert [job for job in failed if job["error"]["status"] >= 500] == []
