import os
from uuid import uuid4

import pytest
from hypothesis import settings

import app  # noqa: F401  (limits BLAS threads before numpy loads)
from tests.support.deployment import Deployment
from tests.support.servers import S3, Postgres

# No S3 client, here or in a child process, may look for a cloud's metadata service.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres("fsync=off")
    yield server
    server.close()


@pytest.fixture(scope="session")
def s3():
    server = S3()
    yield server
    server.stop()


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("embedded")) as deployment:
        yield deployment.start()


@pytest.fixture(scope="session")
def desk(tmp_path_factory, postgres):
    with Deployment(tmp_path_factory.mktemp("desk"), postgres) as deployment:
        yield deployment.start()


@pytest.fixture(scope="session", params=["embedded", "desk"])
def deployment(request):
    """A running service in each mode, shared between tests: give each test its own tickers."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def api(deployment):
    return deployment.client


@pytest.fixture
def new_ticker():
    return lambda: f"T{uuid4().hex[:10].upper()}"


@pytest.fixture
def ticker(new_ticker):
    return new_ticker()


@pytest.fixture(params=["sqlite", "postgresql"])
def runtime(request, tmp_path):
    """An empty, migrated store in this process. Its jobs run only when a test runs them."""
    from app.runtime import Runtime
    from app.settings import Settings

    on_postgres = request.param == "postgresql"
    url = request.getfixturevalue("postgres").new_database() if on_postgres else None
    runtime = Runtime.open(Settings.model_construct(data_dir=tmp_path, database_url=url))
    runtime.migrate()
    yield runtime
    runtime.close()


@pytest.fixture
def database(runtime):
    return runtime.database
