"""Keys, scopes, and a service that has none."""

import re

import pytest

from app.operations import keys
from tests.operations.kit import opened
from tests.support.deployment import Deployment, bearer, problem, served
from tests.support.processes import eventually
from volcast.errors import ConflictError, InputError

OPEN = {"GET /healthz", "GET /readyz"}
ADMIN = {"DELETE /v1/tickers/{ticker}"}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A client with no key of its own, and a key of each scope."""
    with opened(tmp_path_factory.mktemp("guarded")) as runtime, served(runtime.settings) as client:
        made = {scope: keys.create(runtime, scope, scope) for scope in keys.SCOPES}
        eventually(lambda: client.get("/v1/tickers").status_code == 401, "keys to be needed")
        yield client, made


def test_every_route_needs_its_scope(guarded):
    client, made = guarded
    paths = client.get("/openapi.json").json()["paths"]
    assert len(paths) > 30
    routes = [(path, method) for path in paths for method in paths[path]]
    for path, method in routes:
        route = f"{method.upper()} {path}"
        by_method = "read" if method == "get" else "write"
        needed = None if route in OPEN else "admin" if route in ADMIN else by_method
        refusals = {None: [], "read": [401], "write": [401, 403], "admin": [401, 403, 403]}[needed]
        # An unknown parameter stops an admitted request before it does anything.
        address = re.sub(r"\{\w+\}", "X", path) + "?unknown=1"
        callers = [{}, *map(bearer, made.values())]

        statuses = [client.request(method, address, headers=each).status_code for each in callers]

        assert statuses == refusals + [422] * (4 - len(refusals)), route
        assert paths[path][method].get("security") == (needed and [{"key": [needed]}]), route


def test_pages_and_their_files_are_open_and_nothing_else_is(guarded):
    client, _ = guarded
    for page in ("/", "/docs"):
        for asset in re.findall(r'(?:src|href)="/?(static[^"]+)"', client.get(page).text) or ["no"]:
            assert client.get(f"/{asset}").is_success
    for path in ("/v1/unheard-of", "/metrics/", "/%2Fv1/tickers", "/healthz/x"):
        problem(client.get(path), 401)
    problem(client.post("/static/x"), 401)
    assert client.get("/static/%2E%2E/v1/tickers").status_code == 404


@pytest.mark.parametrize("value", [b"Bearer", b"Bearer wrong", b"Basic YTpi", b"Bearer \xff\xfe"])
def test_a_bad_key_is_a_401_that_does_not_echo_it(guarded, value):
    response = guarded[0].get("/v1/tickers", headers={"Authorization": value})
    assert "wrong" not in problem(response, 401)["detail"]
    assert response.headers["www-authenticate"] == "Bearer"


def test_with_keys_any_host_will_do(guarded):
    client, made = guarded
    proxied = {"Host": "volcast.example", "X-Forwarded-For": "192.0.2.1"}
    assert client.get("/healthz", headers=proxied).is_success
    assert client.get("/v1/tickers", headers=proxied | bearer(made["read"])).is_success


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example:8000"},
        {"Host": "127.0.0.1.rebound.example"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"X-Forwarded-For": "127.0.0.1"},
    ],
)
def test_with_no_key_foreign_requests_are_refused(embedded, headers):
    for method, path in (("GET", "/"), ("GET", "/v1/tickers"), ("POST", "/v1/uploads")):
        problem(embedded.client.request(method, path, headers=headers), 403, "local_only")


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "[::1]:9", "127.0.0.1:8000"])
def test_with_no_key_loopback_and_its_own_pages_are_served(embedded, host):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert embedded.client.get("/v1/models", headers=headers).is_success


@pytest.mark.parametrize(("host", "once_pruned"), [("127.0.0.1", 200), ("0.0.0.0", 401)])
def test_revoking_the_last_key_opens_nothing(tmp_path, host, once_pruned):
    """The setting alone changes: `served` always listens on loopback."""

    def status(**options):
        return client.get("/v1/tickers", **options).status_code

    with opened(tmp_path, host=host) as runtime:
        key = keys.create(runtime, "only", "admin")
        with served(runtime.settings) as client:
            assert status(headers=bearer(key)) == 200
            keys.revoke(runtime, "only")
            eventually(lambda: status(headers=bearer(key)) == 401, "the revocation", seconds=30)
            assert status() == 401
        keys.prune(runtime)
        with served(runtime.settings) as client:
            assert status() == once_pruned


def test_a_name_is_used_once_and_a_mistyped_key_is_not_echoed(runtime):
    key = keys.create(runtime, "desk", "read")
    with pytest.raises(ConflictError):
        keys.create(runtime, "desk", "admin")
    with pytest.raises(InputError) as refusal:
        keys.revoke(runtime, key[:-1])
    assert key[12:30] not in refusal.value.detail

    assert keys.revoke(runtime, key).name == "desk"
    assert keys.create(runtime, "desk", "write") != key


def test_the_commands_keep_only_a_digest(volcast, tmp_path):
    key = volcast("keys", "create", "desk", "--scope", "write").out.strip()
    volcast("keys", "revoke", "desk")
    assert re.fullmatch(r"desk +write +made .* revoked .*\n", volcast("keys", "list").out)

    stored = b"".join(path.read_bytes() for path in tmp_path.glob("data/volcast.db*"))
    assert keys.digest(key.encode()).encode() in stored
    assert key[12:].encode() not in stored


def test_no_other_address_is_served_without_a_live_key(volcast, tmp_path):
    volcast("keys", "create", "desk")
    volcast("keys", "revoke", "desk")
    with Deployment(tmp_path) as deployment:
        server = deployment.spawn("serve", "--host", "0.0.0.0", "--port", 0)
        assert server.popen.wait(300) == 1
    assert "volcast keys create" in server.output()
