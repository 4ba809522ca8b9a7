"""Logs follow a request to its job, and neither they nor errors show a secret."""

import pytest

from app.logs import redactor
from app.settings import load_settings
from tests.operations.kit import FRAME, settings_for
from tests.support.deployment import Deployment
from tests.support.processes import eventually, free_port
from volcast.errors import InputError


def test_a_request_can_be_followed_to_its_job(deployment, ticker):
    path = f"/v1/tickers/{ticker}/uploads"
    response = deployment.client.post(
        f"{path}?wait=300", content=FRAME.to_csv(index=False), headers={"X-Request-ID": ticker}
    )
    assert response.headers["x-request-id"] == ticker

    [request] = eventually(lambda: deployment.api.events(path=path), "the access log")
    [accepted] = deployment.api.events(message="Job accepted", request_id=ticker)
    assert (request["request_id"], request["status"]) == (ticker, 200)
    assert accepted["job_id"] == response.json()["id"]
    runner = getattr(deployment, "worker", deployment.api)
    eventually(lambda: runner.events(message="Job succeeded", job_id=accepted["job_id"]), "its end")


def test_warming_up_logs_one_line_and_no_jobs(tmp_path):
    with Deployment(tmp_path, warm_up=True) as service:
        api = service.start_api()
        eventually(lambda: api.events(logger="app.operations.warming"), "the warm-up", 300)
        assert not api.events(message="Job started")


def test_a_key_put_in_the_wrong_place_is_not_logged(embedded):
    key = "volcast_key_" + "5eed" * 16
    response = embedded.client.get(f"/v1/jobs/{key}?key={key}", headers={"X-Request-ID": key})
    request_id = response.headers["x-request-id"]
    [line] = eventually(lambda: embedded.api.events(request_id=request_id), "the access log")
    assert line["path"] == "/v1/jobs/***"
    assert "5eed5eed" not in embedded.api.output()


def test_passwords_are_blanked_however_they_were_given(tmp_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", "fourth")
    settings = settings_for(
        tmp_path,
        database_url="postgresql://db/volcast?password=third&sslmode=require",
        broker_url="redis://:fir%2Fst@redis/0",
        storage_url="s3://id:other@bucket/prefix",
    )
    text = "fir%2Fst fir/st other third fourth fifth"
    assert redactor(settings)(text) == "*** *** *** *** *** fifth"
    assert "third" not in repr(settings)


@pytest.mark.parametrize("password", ["top@secret", "top/secret", "#secret"])
def test_a_password_that_a_driver_would_misread_is_refused_unquoted(password):
    with pytest.raises(InputError, match="percent-encode") as refusal:
        load_settings(database_url=f"postgresql://volcast:{password}@127.0.0.1/volcast")
    assert "secret" not in refusal.value.detail


def test_an_unreachable_database_is_reported_without_its_password(volcast, monkeypatch):
    url = f"postgresql://volcast:topsecret@127.0.0.1:{free_port()}/volcast"
    monkeypatch.setenv("VOLCAST_DATABASE_URL", url)
    printed = volcast("migrate", status=1)
    assert "VOLCAST_DATABASE_URL" in printed.err
    assert "topsecret" not in printed.out + printed.err
