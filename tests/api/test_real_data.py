"""Real files through the running service, against answers from other tools."""

from urllib.parse import parse_qsl

import pandas as pd
import pytest

from tests.real_data import real_file
from volcast.quant.jumps.registry import TEST_NAMES

BPQ = {"kind": "daily", "units": "percent", "columns": "rv:RV,bv:BPV,rs_neg:RVn,rs_pos:RVp,rq:RQ"}


def reference(name):
    return pd.read_csv(real_file(f"reference/{name}.csv"))


def loaded(api, name):
    if name == "bpq2016_SP500RM":
        api.upload(name, real_file(f"daily/{name}.csv"), **BPQ)
    else:
        api.upload(name, real_file(f"bars/{name}.csv.gz"))
    return name


@pytest.mark.parametrize("name", ["SPY_1min", "SPX_15min"])
def test_bars_give_the_reference_measures(api, name):
    expected = reference(f"{name}_measures")
    served = pd.DataFrame(api.measures(loaded(api, name), fields=",".join(expected.columns)))
    pd.testing.assert_frame_equal(served, expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize("name", ["SPX_15min", "bpq2016_SP500RM"])
def test_har_gives_the_reference_forecasts_and_losses(api, name):
    expected = reference("har_rolling").query("data == @name")

    forecast = api.forecast(loaded(api, name), model="har")
    scores = api.run(f"/tickers/{name}/evaluations", {"models": ["har"]})["scores"]

    assert {forecast["as_of"]} == set(expected["latest_as_of"])
    variances = [each["variance"] for each in forecast["forecasts"]]
    assert variances == pytest.approx(list(expected["latest_variance"]), rel=1e-6)
    for column in ("n", "mse", "qlike"):
        assert [s[column] for s in scores] == pytest.approx(list(expected[column]), rel=1e-6, abs=0)


def test_both_modes_give_the_same_numbers(embedded, desk):
    answers = [
        (client.measures(loaded(client, "SPY_1min")), client.forecast("SPY_1min")["forecasts"])
        for client in (embedded.client, desk.client)
    ]
    assert answers[0] == answers[1]


def test_every_vendor_file_gives_its_reference_row(embedded, new_ticker):
    rows = list(reference("vendor_files").itertuples())
    assert len(rows) == 23
    for row in rows:
        ticker, query = new_ticker(), dict(parse_qsl(row.query))
        report = embedded.client.upload(ticker, real_file(f"vendor/{row.file}"), **query)

        assert (report["kind"], report["rows_read"]) == (row.kind, row.rows_read), row.file
        assert report["rows_read"] == report["rows_kept"] + sum(report["dropped"].values())
        assert report["assumptions"]["earliest_stamp"][:19] == row.earliest_stamp_utc[:19]
        if pd.notna(row.session):
            [day] = embedded.client.measures(ticker, start=row.session, end=row.session)
            assert day["n_returns"] == row.n_returns, row.file
            assert day["rv"] == pytest.approx(row.rv, rel=1e-6), row.file


def test_every_jump_test_runs_on_real_bars(embedded):
    loaded(embedded.client, "SPY_1min")
    for test in set(TEST_NAMES) - {"none"}:
        summary = embedded.client.read("/tickers/SPY_1min/jump-summary", jump_test=test, wait=300)
        assert summary["sessions_tested"] >= 495, test
        assert 0 < summary["jump_day_share"] < 0.25, test


def test_the_noise_robust_tests_run_on_real_trades(embedded):
    embedded.client.upload("SPY_TRADES", real_file("ticks/lean_SPY_2013_trades.parquet"))
    for test in ("bns", "med", "min", "asj", "jo", "abd", "abd-lm"):
        options = {"jump_test": test, "noise_robust": True, "sampling_seconds": 5}
        *_, last = embedded.client.measures("SPY_TRADES", **options)
        assert last["n_returns"] == 4680
        assert 0 <= last["jump_pvalue"] <= 1, test
