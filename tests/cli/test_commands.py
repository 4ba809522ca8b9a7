import json
import re
import subprocess
import sys
from statistics import fmean

import pandas as pd
import pytest

from tests.support.deployment import VOLCAST, Deployment, clean_environment
from tests.support.processes import free_port
from tests.support.simulated import bars, daily, naive_har


def volcast(*arguments, status=0):
    command = [VOLCAST, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=clean_environment())
    assert done.returncode == status, done.stderr
    return done


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def remote(embedded):
    embedded.client.upload("COMMANDS", daily(400))
    return lambda *arguments, **options: volcast(*arguments, "--url", embedded.url, **options)


def test_upload_sends_many_files_and_only_the_first_replaces(embedded, remote, ticker, tmp_path):
    embedded.client.upload(ticker, bars(3, start="2021-03-01"))
    frame = bars(4)
    files = [saved(frame[:156], tmp_path / "[red]a.csv"), saved(frame[156:], tmp_path / "b.csv")]

    printed = remote("upload", ticker, *files, "--mode", "replace").stdout

    assert f"[red]a.csv -> {ticker}: 156 of 156 rows of bars in 2 sessions" in printed
    assert len(embedded.client.measures(ticker)) == 4


def test_upload_splits_by_symbol_and_prints_json(remote, ticker, tmp_path):
    file = saved(bars(2).assign(symbol=ticker), tmp_path / "all.csv")
    [result] = json.loads(remote("upload", "-", file, "--json").stdout)
    assert [report["ticker"] for report in result["uploads"]] == [ticker]


def test_forecast_prints_the_services_numbers(embedded, remote):
    served = embedded.client.forecast("COMMANDS")

    assert json.loads(remote("forecast", "commands", "--json").stdout) == served
    table = remote("forecast", "commands").stdout
    assert "STALE" in table
    for each in served["forecasts"]:
        assert re.search(rf"{each['end']} .* {each['volatility_annualized']:.1%}", table)


def test_evaluate_prints_a_ranked_table(remote):
    mine = '{"name": "har", "label": "mine", "estimator": "wls"}'
    asked = ("evaluate", "COMMANDS", "--horizons", 1, "--models", "har,ewma,harq")
    scores = json.loads(remote(*asked, "--models", mine, "--json").stdout)["scores"]

    done = remote(*asked, "--models", mine)

    ranked = sorted(scores, key=lambda score: score["qlike"])
    assert re.findall(r"^ +(\S+) +(\d\.\d{3}) ", done.stdout, re.MULTILINE) == [
        (score["model"], f"{score['qlike_ratio']:.3f}") for score in ranked
    ]
    assert "Not run, harq" in done.stderr
    assert "The window is" in done.stderr


def test_forecast_from_a_file_needs_no_server(tmp_path):
    file = saved(frame := daily(300), tmp_path / "sim_daily.csv")
    asked = ("--model", "har", "--horizons", 10, "--kind", "daily", "--json")

    forecast = json.loads(volcast("forecast", "--file", file, *asked).stdout)

    assert forecast["ticker"] == "SIM"
    assert forecast["forecasts"][0]["variance"] == pytest.approx(naive_har(frame["rv"], 10))


def test_a_forecast_from_a_file_has_the_fields_of_a_served_one(embedded, ticker, tmp_path):
    file = saved(bars(10), tmp_path / "bars.csv")
    report, served = embedded.client.upload(ticker, file), embedded.client.forecast(ticker)

    forecast = json.loads(volcast("forecast", ticker, "--file", file, "--json").stdout)

    # Only a service publishes further models, and says that it could not.
    report["warnings"] = [each for each in report["warnings"] if each["code"] != "no_forecast"]
    assert forecast.pop("upload") | {"upload_id": report["upload_id"]} == report
    assert forecast.pop("issued_at") > served.pop("issued_at")
    assert forecast == served


def test_simulated_files_upload_whole(embedded, tmp_path):
    file = tmp_path / "trades.csv.gz"
    shape = ("--kind", "trades", "--seconds", 10, "--assets", 2, "--trade-probability", 0.5)
    volcast("simulate", file, "--sessions", 3, "--calendar", "XHKG", *shape)

    reports = embedded.client.upload(None, file, calendar="XHKG")["uploads"]

    assert sum(report["rows_kept"] for report in reports) == len(pd.read_csv(file))
    assert [(each["ticker"], each["sessions"]) for each in reports] == [("SIM-1", 3), ("SIM-2", 3)]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["forecast", "NOSUCH"], 1, "no ticker 'NOSUCH'"),
        (["forecast", "COMMANDS", "--model", "hra"], 1, "Did you mean 'har'"),
        (["forecast"], 1, "--file"),
        (["upload", "A", "missing.csv"], 2, "missing.csv"),
        (["upload", "A", __file__], 1, "test_commands.py"),
        (["evaluate", "COMMANDS", "--window", "1000"], 1, "window="),
    ],
)
def test_an_error_is_one_line_and_a_failing_status(remote, arguments, status, words):
    [line] = remote(*arguments, status=status).stderr.splitlines()
    assert line.startswith("Error: ")
    assert words in line


def test_a_service_that_is_down_is_one_line_too():
    done = volcast("forecast", "A", "--url", f"http://127.0.0.1:{free_port()}", status=1)
    assert re.fullmatch("Error: Cannot reach .*\n", done.stderr)


def test_help_imports_no_numerics():
    command = [sys.executable, "-X", "importtime", VOLCAST, "forecast", "--help"]
    imported = set(
        re.findall(r"\| +(\w+)", subprocess.run(command, capture_output=True, text=True).stderr)
    )
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pyarrow", "sqlalchemy", "fastapi"}


def test_the_demo_prints_fresh_forecasts_and_keeps_serving(tmp_path):
    with Deployment(tmp_path) as deployment:
        demo = deployment.spawn("demo", "--port", deployment.port)
        demo.wait_until(lambda: "until Ctrl-C" in demo.output(), "the demo has loaded")

        forecast = deployment.client.forecast("SIM-A")
        book = deployment.client.read("/portfolios/SIM-BOOK/risk", horizons=1, levels=0.99)

        reporting = {row["session"] for row in deployment.client.rows("/tickers/SIM-A/events")}
        moves = {row["date"]: abs(row["return"]) for row in deployment.client.measures("SIM-A")[1:]}
        on_earnings = [move for day, move in moves.items() if day in reporting]

        assert fmean(on_earnings) > 1.8 * fmean(moves.values())  # simulated as about 4 times
        assert [event["kind"] for event in forecast["forecasts"][1]["events"]] == ["earnings"]
        assert f"{book['risk'][0]['value_at_risk']:,.0f} USD" in demo.output()
        assert "simulated" in demo.output()
        assert f"{forecast['forecasts'][0]['volatility_annualized']:.1%}" in demo.output()
        demo.stop()
    assert not deployment.data_dir.exists()
