"""A program written against a release keeps working: additions pass, and removals fail."""

from copy import deepcopy

import pytest

from app.main import create_app
from app.settings import Settings
from tests.releases.fixtures import RELEASES, Release
from tests.releases.surface import breaches, describe_program, of_api, of_program

FIRST = Release("0.1.0")
FORECAST = "/v1/tickers/{ticker}/forecast"
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.version)


@each_release
def test_its_routes_parameters_and_fields_remain(release, tmp_path):
    document = create_app(Settings.model_construct(data_dir=tmp_path)).openapi()

    assert breaches(of_api(release.read("openapi")), of_api(document)) == []


@each_release
def test_its_commands_flags_and_settings_remain(release):
    assert breaches(of_program(release.read("program")), of_program(describe_program())) == []


def after(name, path, value):
    """The breaches once a part of the first release is replaced or, with None, removed."""
    released = FIRST.read(name)
    part = changed = deepcopy(released)
    for key in path[:-1]:
        part = part[key]
    if value is None:
        del part[path[-1]]
    else:
        part[path[-1]] = value(part[path[-1]]) if callable(value) else value
    surface = of_api if name == "openapi" else of_program
    return breaches(surface(released), surface(changed))


def schema(*path):
    return ["components", "schemas", *path]


def with_parameter(**more):
    return lambda old: [*old, {"name": "new", "in": "query", "schema": {}, **more}]


@pytest.mark.parametrize(
    ("name", "path", "value", "named"),
    [
        ("openapi", ["paths", FORECAST], None, "gone: GET /v1/tickers/{}/forecast"),
        ("openapi", ["paths", FORECAST, "get", "parameters", -1], None, "query window"),
        ("openapi", ["paths", FORECAST, "get", "responses", "304"], None, "forecast 304"),
        ("openapi", ["paths", FORECAST, "get", "parameters"], with_parameter(required=True), "new"),
        ("openapi", schema("FitRequest", "properties", "hac_lags"), None, ".hac_lags"),
        ("openapi", schema("FitRequest", "required"), ["start"], "required: POST"),
        ("openapi", schema("Notice", "properties", "code"), None, ".warnings[].code"),
        ("openapi", schema("TickerView", "properties", "stale", "type"), "string", "is boolean"),
        ("openapi", schema("JobRow", "properties", "state", "enum", 0), None, '= "queued"'),
        ("program", ["commands", "volcast keys create"], None, "volcast keys create"),
        ("program", ["commands", "volcast serve", "accepted", 0], None, "serve --host"),
        ("program", ["commands", "volcast serve", "required"], ["--port VALUE"], "required"),
        ("program", ["settings", "VOLCAST_WATCH_DIR"], None, "VOLCAST_WATCH_DIR"),
        ("program", ["settings", "VOLCAST_LOG_LEVEL", "enum", 0], None, '= "debug"'),
    ],
)
def test_the_check_notices_a_break(name, path, value, named):
    assert any(named in breach for breach in after(name, path, value))


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("openapi", ["paths", FORECAST, "get", "parameters"], with_parameter()),
        ("openapi", schema("FitRequest", "properties", "new"), {"required": ["within"]}),
        ("openapi", schema("Notice", "required"), lambda old: [*old, "new"]),
        ("openapi", schema("JobRow", "properties", "state", "enum"), lambda old: [*old, "new"]),
        ("program", ["settings", "VOLCAST_LOG_LEVEL", "enum"], None),
        ("program", ["commands", "volcast new"], {"accepted": ["--a"], "required": ["--a"]}),
    ],
)
def test_the_check_lets_an_addition_pass(name, path, value):
    assert after(name, path, value) == []
