"""The verbs in memory: what they take, what they give, and what they leave alone."""

import dataclasses
import os
import pickle
import subprocess
import sys

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import volcast
from tests.support.simulated import bars, daily, naive_har, naive_rv

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")


def python(code):
    # The service sets these, and this process has imported it.
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def saved(frame, folder):
    frame.to_csv(folder / "bars.csv", index=False)
    return folder / "bars.csv"


@pytest.mark.parametrize(
    "form",
    [
        lambda frame, _: frame,
        lambda frame, _: frame.set_index("time"),
        lambda frame, _: pl.from_pandas(frame),
        lambda frame, _: pa.table(frame),
        lambda frame, _: frame.to_csv(index=False).encode(),
        saved,
        lambda frame, folder: str(saved(frame, folder)),
    ],
    ids=["pandas", "indexed", "polars", "arrow", "bytes", "path", "text"],
)
def test_a_verb_takes_any_form_of_the_prices(form, tmp_path):
    frame = bars(5)

    measures = volcast.measure(form(frame, tmp_path), calendar="XNYS", sampling_seconds=300)

    expected = naive_rv(frame)
    assert list(measures.index) == list(map(pd.Timestamp, expected))
    assert measures["rv"].tolist() == pytest.approx(list(expected.values()), rel=1e-9)


def test_a_forecast_is_a_frame_by_horizon_that_can_be_saved(tmp_path):
    frame = daily(300)

    forecast = volcast.forecast(frame, "har", [10, 1])

    assert forecast.index.tolist() == [1, 10]
    assert forecast.loc[10, "variance"] == pytest.approx(naive_har(frame["rv"], 10))
    assert forecast.loc[1, "quantile_05"] < forecast.loc[1, "quantile_95"]
    assert (forecast.attrs["as_of"], forecast.attrs["stale"]) == (frame["date"].iloc[-1], True)
    forecast.to_parquet(tmp_path / "forecast.parquet")
    assert pd.read_parquet(tmp_path / "forecast.parquet").attrs == forecast.attrs


def test_a_table_with_no_rows_keeps_its_columns():
    prices = volcast.read(bars(5))
    assert volcast.jumps(prices, start="2030-01-01")["size"].empty
    assert volcast.measure(prices, start="2030-01-01")["rv"].empty


def test_changing_a_result_changes_no_later_one():
    prices = volcast.read(bars(10))
    first = volcast.forecast(prices)
    expected = first.copy()

    first["variance"] = 0.0
    first.attrs["warnings"].clear()

    again = volcast.forecast(prices)
    pd.testing.assert_frame_equal(again, expected)
    assert again.attrs["warnings"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        volcast.fit(daily(200), horizons=1).fits = None


def test_each_warning_is_raised_once_and_points_at_the_callers_line():
    with pytest.warns(volcast.VolcastWarning) as caught:
        forecast = volcast.forecast(bars(10))

    raised = [(each.message.code, str(each.message)) for each in caught]
    assert len(raised) == len(set(raised))
    assert {code for code, _ in raised} >= {each["code"] for each in forecast.attrs["warnings"]}
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        (lambda: volcast.read(bars(2), calender="FX"), "unknown_parameter", "'calendar'"),
        (lambda: volcast.forecast(bars(2), calender="FX"), "unknown_parameter", "'calendar'"),
        (lambda: volcast.read(bars(2), kind="candles"), "invalid_request", "'bars'"),
        (lambda: volcast.read(bars(2), calendar="XNYSS"), "unknown_calendar", "'XNYS'"),
        (lambda: volcast.read("absent.csv"), "file_not_found", "absent.csv"),
        (lambda: volcast.read(b""), "empty_file", "empty"),
        (lambda: volcast.read(42), "unsupported_format", "int"),
        (lambda: volcast.risk(volcast.read(bars(2)), calendar="FX"), "unknown_parameter", "read"),
        (lambda: volcast.basket({"A": bars(2)}), "invalid_request", "2"),
        (lambda: volcast.basket({"a": bars(2), "A": bars(2)}), "duplicate_member", "Repeated"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(call, code, words):
    with pytest.raises(volcast.InputError, match=words) as caught:
        call()
    # A pool of processes sends an error back this way.
    assert pickle.loads(pickle.dumps(caught.value)).code == code


def test_importing_loads_nothing_and_no_name_reaches_the_service():
    found = python(
        """
import os, sys
environment, before = dict(os.environ), set(sys.modules)
import volcast
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
from volcast import *
print(*{"app", "fastapi", "starlette", "sqlalchemy", "celery"} & set(sys.modules))
print(*(name for name, _ in set(os.environ.items()) ^ set(environment.items())))
"""
    )
    assert found == ["volcast"]


def test_a_second_forecast_needs_no_file_database_or_thread():
    found = python(
        """
import sys, volcast
from tests.support.simulated import bars
first, second = bars(130, 15), bars(130, 15, seed=1)
volcast.forecast(first)
watched = ("open", "os.mkdir", "tempfile.", "sqlite3.", "socket.", "_thread.start", "subprocess.")
sys.addaudithook(lambda event, args: event.startswith(watched) and print(event, args[:1]))
print(len(volcast.forecast(second)))
"""
    )
    assert found == ["4"]
