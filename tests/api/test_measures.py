import io

import numpy as np
import pandas as pd
import pytest

from tests.support.deployment import codes, problem
from tests.support.simulated import bars, daily, dates_of

FRAME = bars(60, minutes=1)
JUMP_AT = FRAME["time"][40 * 390 + 152]
FRAME.loc[FRAME["time"] >= JUMP_AT, "close"] *= 0.97
FRAME.loc[FRAME["time"] > JUMP_AT, "open"] *= 0.97
JUMP_DAY = JUMP_AT.strftime("%Y-%m-%d")
PATH = "/tickers/MEASURES"


@pytest.fixture(scope="module")
def api(api):
    api.upload("MEASURES", FRAME)
    return api


def test_the_default_row_has_the_documented_fields(api):
    documented = """date status n_returns coverage zero_return_share open close return
        overnight_return rv rs_pos rs_neg bv medrv minrv rq tq skewness kurtosis jump_statistic
        jump_pvalue jump_detected continuous jump jump_signed jump_pos jump_neg untested_reason
        return_sessions"""
    first, second = api.rows(f"{PATH}/measures", limit=2)

    assert list(first) == documented.split()
    assert (first["return"], first["untested_reason"]) == (None, None)
    assert 0 < first["jump_pvalue"] < 1
    assert second["return"] == pytest.approx(np.log(second["close"] / first["close"]))
    assert second["overnight_return"] == pytest.approx(np.log(second["open"] / first["close"]))


def test_pages_and_files_hold_the_same_table(api):
    whole = api.rows(f"{PATH}/measures", fields="rv,jump_detected", start="2022-01-10")
    paged, query = [], {"fields": "rv,jump_detected", "start": "2022-01-10", "limit": 25}
    while True:
        page = api.read(f"{PATH}/measures", **query)
        paged += page["data"]
        if not page["next"]:
            break
        query["cursor"] = page["next"]
    assert paged == whole
    assert (len(whole), whole[0]["date"]) == (55, "2022-01-10")

    readers = {
        "csv": pd.read_csv,
        "parquet": pd.read_parquet,
    }
    for name, read in readers.items():
        content = api.get(f"/v1{PATH}/measures", params={**query, "format": name}).content
        assert read(io.BytesIO(content)).astype({"date": str}).to_dict("records") == whole


@pytest.mark.parametrize(
    "options",
    [
        {"jump_test": "bns", "alpha": 0.01, "drift_robust": True},
        {"jump_test": "abd", "noise_robust": True, "sampling_seconds": 60},
        {"jump_test": "med", "sampling": "business"},
        {"jump_test": "jo", "periodicity": "all"},
    ],
)
def test_other_options_find_the_jump_and_keep_the_identity(api, options):
    rows = pd.DataFrame(api.measures("MEASURES", **options)).set_index("date")
    assert rows["jump_detected"][JUMP_DAY]
    assert rows["jump_signed"][JUMP_DAY] < 0
    assert list(rows["continuous"] + rows["jump"]) == pytest.approx(list(rows["rv"]))


def test_a_located_jump_has_its_time_and_size(api):
    [jump] = api.rows(f"{PATH}/jumps", start=JUMP_DAY, end=JUMP_DAY)
    interval_end = JUMP_AT.ceil("5min").tz_localize("America/New_York")
    assert pd.Timestamp(jump["time"]) == interval_end
    assert jump["size"] == pytest.approx(np.log(0.97), abs=0.005)


def test_the_summary_shares_follow_from_the_rows_and_carry_the_caveats(api):
    rows, summary = pd.DataFrame(api.measures("MEASURES")), api.read(f"{PATH}/jump-summary")
    assert summary["jump_days"] == rows["jump_detected"].sum()
    assert summary["variation_shares"]["jump"] == pytest.approx(
        rows["jump"].sum() / rows["rv"].sum()
    )
    assert "sfa_no_power" in codes(summary)


def test_the_periodicity_curve_uses_no_session_after_its_date(api, ticker):
    day = dates_of(FRAME).iloc[45 * 390]
    api.upload(ticker, FRAME[dates_of(FRAME) <= day])

    curve = api.rows(f"{PATH}/periodicity", as_of=day)

    assert curve == api.rows(f"/tickers/{ticker}/periodicity")
    assert (len(curve), curve[0]["time"], curve[-1]["time"]) == (78, "09:35:00", "16:00:00")
    assert np.mean([row["factor"] ** 2 for row in curve]) == pytest.approx(1)


def test_the_signature_is_mean_rv_at_each_interval_that_the_bars_allow(api):
    table = {row["sampling_seconds"]: row["mean_rv"] for row in api.rows(f"{PATH}/signature")}
    assert min(table) == 60
    for seconds in (60, 300):
        rows = api.measures("MEASURES", sampling_seconds=seconds)
        assert table[seconds] == pytest.approx(np.mean([row["rv"] for row in rows]))


def test_stale_prices_are_warned_of_beside_every_jump_result(api, ticker):
    frame = bars(5)
    repeats = np.random.default_rng(0).random(len(frame)) < 0.3
    api.upload(ticker, frame.assign(close=frame["close"].mask(repeats).ffill()))
    for path in ("measures", "jumps", "jump-summary"):
        assert "stale_prices" in codes(api.read(f"/tickers/{ticker}/{path}"))


def test_a_flat_day_is_unusable_with_no_jump(api, ticker):
    frame = bars(4)
    frame.loc[dates_of(frame) == "2022-01-05", ["open", "close"]] = 100.0
    api.upload(ticker, frame)

    [row] = api.measures(ticker, start="2022-01-05", end="2022-01-05")

    assert (row["status"], row["rv"], row["jump"]) == ("unusable", 0, 0)
    assert (row["jump_detected"], row["untested_reason"]) == (False, "flat_prices")


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("measures?sampling_seconds=5", "60-second bars"),
        ("measures?fields=rv,rvv", "'rv'"),
        ("measures?jump_test=bnss", "'bns'"),
        ("measures?alpha=5", "alpha"),
        ("measures?start=2022-02-01&end=2022-01-01", "after"),
        ("measures?cursor=zz", "cursor"),
        ("measures?limit=1&limit=2", "twice"),
        ("jumps?jump_test=bns", "abd-lm"),
        ("signature?intervals=90", "multiples"),
    ],
)
def test_what_cannot_be_measured_is_refused_with_the_reason(api, path, words):
    assert words in problem(api.get(f"/v1{PATH}/{path}"), 422)["detail"]


def test_a_daily_file_gives_jumps_only_untested(api, ticker):
    api.upload(ticker, frame := daily(10))
    problem(api.get(f"/v1/tickers/{ticker}/measures?jump_test=bns"), 422, "needs_intraday_prices")
    assert api.measures(ticker, jump_test="abd-lm") == api.measures(ticker)
    jumps = [row["jump"] for row in api.measures(ticker, jump_test="none")]
    assert jumps == pytest.approx(list((frame["rv"] - frame["bv"]).clip(lower=0)))
