import gzip
import io

import numpy as np
import pandas as pd
import pytest

from tests.support.deployment import codes, problem
from tests.support.simulated import bars, daily, dates_of, naive_har, naive_rv

BARS = bars(6)


def as_parquet(frame):
    sink = io.BytesIO()
    frame.to_parquet(sink)
    return sink.getvalue()


def rv_by_date(api, ticker):
    return {row["date"]: row["rv"] for row in api.measures(ticker)}


def test_an_upload_is_a_job_whose_success_makes_measures_and_forecast_current(api, ticker):
    frame = bars(170)
    response = api.submit(ticker.lower(), frame)
    assert response.headers["location"] == f"/v1/jobs/{response.json()['id']}"

    job = api.finished(response)

    assert (job["state"], job["progress"], job["error"]) == ("succeeded", 1, None)
    report = job["result"]
    assert (report["ticker"], report["kind"], report["sessions"]) == (ticker, "bars", 170)
    assert report["rows_read"] == report["rows_kept"] == len(frame)
    assumed = {"calendar": "XNYS", "stamp": "start", "bar_seconds": 300, "sampling_seconds": 300}
    assert assumed.items() <= report["assumptions"].items()
    rv = naive_rv(frame)
    assert rv_by_date(api, ticker) == pytest.approx(rv, rel=1e-10)
    expected = [naive_har(list(rv.values()), horizon) for horizon in (1, 5, 22, 66)]
    assert api.variances(ticker, model="har") == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "content",
    [gzip.compress(BARS.to_csv(index=False).encode()), as_parquet(BARS), BARS[::-1]],
    ids=["gzip", "parquet", "newest-first"],
)
def test_other_ways_to_save_give_the_same_measures(api, ticker, content):
    api.upload(ticker, content)
    assert rv_by_date(api, ticker) == pytest.approx(naive_rv(BARS), rel=1e-10)


def test_a_multipart_file_keeps_its_name_as_text(api, ticker):
    files = {"file": ("=1+1 <b>../x.csv", BARS.to_csv(index=False))}
    assert api.post(f"/v1/tickers/{ticker}/uploads?wait=300", files=files).status_code == 200

    [upload] = api.rows(f"/tickers/{ticker}/uploads")
    assert (upload["file_name"], upload["rows_kept"]) == ("=1+1 <b>../x.csv", len(BARS))
    assert ",'=1+1 <b>../x.csv," in api.get(f"/v1/tickers/{ticker}/uploads?format=csv").text


def test_a_form_with_other_fields_is_refused(api, ticker):
    response = api.post(
        f"/v1/tickers/{ticker}/uploads", files={"file": "time,close"}, data={"calendar": "FX"}
    )
    assert "query" in problem(response, 422, "invalid_form")["detail"]


def test_trades_are_sampled_by_previous_tick_and_every_row_is_accounted_for(api, ticker):
    rng = np.random.default_rng(1)
    times = pd.date_range("2024-03-04 09:00", "2024-03-04 16:30", freq="10s")
    prices = pd.Series(100 * np.exp(np.cumsum(2e-4 * rng.standard_normal(len(times)))), times)

    report = api.upload(ticker, prices.rename("price").rename_axis("time").reset_index())

    assert report["kind"] == "trades"
    assert report["dropped"] == {"outside_session": 360}
    assert report["rows_read"] == len(times) == report["rows_kept"] + 360
    grid = prices[pd.date_range("2024-03-04 09:30", "2024-03-04 16:00", freq="5min")]
    [row] = api.measures(ticker)
    assert row["rv"] == pytest.approx(np.sum(np.diff(np.log(grid)) ** 2), rel=1e-9)


def test_daily_measures_in_percent_are_stored_in_decimals(api, ticker):
    frame = daily(130)
    in_percent = frame.assign(**{name: frame[name] * 1e4 for name in ("rv", "bv", "rs_neg")})

    api.upload(ticker, in_percent, kind="daily", units="percent")

    rows = pd.DataFrame(api.measures(ticker))
    assert list(rows["rv"]) == pytest.approx(list(frame["rv"]), rel=1e-12)
    assert list(rows["rs_pos"]) == pytest.approx(list(frame["rv"] - frame["rs_neg"]), rel=1e-9)
    assert list(rows["return"][1:]) == pytest.approx(list(np.diff(np.log(frame["close"]))))
    assert rows["jump"].isna().all()


@pytest.mark.parametrize(
    ("content", "query", "words"),
    [
        (b"", {}, "empty"),
        (gzip.compress(BARS.to_csv(index=False).encode())[:-400], {}, "gzip"),
        (np.random.default_rng(0).bytes(5000), {}, "CSV"),
        (BARS[["time"]].assign(note="x"), {}, "price"),
        (BARS, {"calendar": "XNYSE"}, "XNYS"),
        (BARS, {"calender": "XNYS"}, "'calendar'"),
        (BARS, {"calendar": "XTKS"}, "XNYS"),
        (BARS, {"timezone": "New York"}, "America/New_York"),
    ],
    ids=["empty", "cut", "binary", "no-price", "calendar", "parameter", "misfit", "zone"],
)
def test_bad_input_is_refused_with_its_cause_and_creates_nothing(
    api, ticker, content, query, words
):
    assert words in problem(api.submit(ticker, content, wait=300, **query), 422)["detail"]
    problem(api.get(f"/v1/tickers/{ticker}"), 404, "ticker_not_found")


def test_a_bad_value_names_its_line_and_leaves_stored_data_alone(api, ticker):
    api.upload(ticker, BARS)
    before = api.read(f"/tickers/{ticker}"), api.measures(ticker)
    broken = bars(8, seed=5).astype({"close": object})
    broken.loc[498, "close"] = "1o1.5"

    job = api.finished(api.submit(ticker, broken, mode="replace"))

    assert (job["state"], job["error"]["status"], job["error"]["line"]) == ("failed", 422, 500)
    assert (api.read(f"/tickers/{ticker}"), api.measures(ticker)) == before
    assert len(api.rows(f"/tickers/{ticker}/uploads")) == 1


def test_a_dry_run_reports_and_stores_nothing(api, new_ticker):
    tried, real = new_ticker(), new_ticker()

    preview, report = api.upload(tried, BARS, dry_run=True), api.upload(real, BARS)

    assert preview["upload_id"] is None
    for name in ("rows_kept", "dropped", "sessions", "assumptions"):
        assert preview[name] == report[name]
    problem(api.get(f"/v1/tickers/{tried}"), 404)


def test_a_file_too_short_for_a_session_succeeds_with_a_warning(api, ticker):
    assert "no_usable_session" in codes(api.upload(ticker, BARS[:4]))
    refusal = problem(api.get(f"/v1/tickers/{ticker}/forecast"), 409, "insufficient_history")
    assert (refusal["sessions"], refusal["needed"]) == (0, 5)


def test_a_file_of_many_symbols_is_split_and_never_blended(api, new_ticker):
    first, second, other = new_ticker(), new_ticker(), new_ticker()
    frames = {first: BARS, second: bars(6, seed=1)}
    mixed = pd.concat(f.assign(symbol=name) for name, f in frames.items()).sort_values("time")

    result = api.upload(None, mixed)

    assert {report["ticker"] for report in result["uploads"]} == {first, second}
    for name, frame in frames.items():
        assert rv_by_date(api, name) == pytest.approx(naive_rv(frame), rel=1e-10)
    assert first in problem(api.submit(other, mixed, wait=300), 422)["detail"]
    assert api.upload(other, mixed, symbol=second)["dropped"] == {"other_symbol": len(BARS)}
    assert rv_by_date(api, other) == rv_by_date(api, second)


def test_one_bad_symbol_is_reported_and_does_not_stop_the_others(api, new_ticker):
    good, bad = new_ticker(), new_ticker()
    tokyo = BARS.assign(time=BARS["time"] + pd.Timedelta(hours=10), symbol=bad)

    result = api.upload(None, pd.concat([tokyo, BARS.assign(symbol=good)]))

    assert [report["ticker"] for report in result["uploads"]] == [good]
    assert [failure["ticker"] for failure in result["failures"]] == [bad]
    assert codes(result) == {"symbols_failed"}
    problem(api.get(f"/v1/tickers/{bad}"), 404)


def test_a_wide_daily_file_gives_a_ticker_for_each_column(api, new_ticker):
    columns = {new_ticker(): daily(30, seed)["rv"] for seed in range(2)}
    api.upload(None, pd.DataFrame({"date": daily(30)["date"], **columns}), kind="daily")
    for name, rv in columns.items():
        assert list(rv_by_date(api, name).values()) == pytest.approx(list(rv), rel=1e-12)


def test_a_repeated_idempotency_key_returns_the_first_job(api, ticker):
    def send(frame):
        path, headers = f"/v1/tickers/{ticker}/uploads", {"Idempotency-Key": ticker}
        return api.post(path, content=frame.to_csv(index=False), headers=headers)

    assert send(BARS).json()["id"] == send(BARS).json()["id"]
    problem(send(BARS[1:]), 422, "idempotency_key_reused")


def test_uploads_to_one_ticker_apply_in_the_order_accepted(api, ticker):
    last_day = BARS[dates_of(BARS) == dates_of(BARS).max()]
    versions = [bars(200), *(last_day.assign(close=last_day["close"] + n / 50) for n in range(5))]

    jobs = [api.finished(response) for response in [api.submit(ticker, each) for each in versions]]

    assert [job["result"]["data_version"] for job in jobs] == [1, 2, 3, 4, 5, 6]
    [(day, rv)] = naive_rv(versions[-1]).items()
    assert rv_by_date(api, ticker)[day] == pytest.approx(rv, rel=1e-10)


@pytest.mark.parametrize("premium", [0, 0.005])
def test_two_contracts_in_one_series_are_warned_of(api, ticker, premium):
    frame = bars(5)
    frame.iloc[np.random.default_rng(0).random(len(frame)) < 0.3, 1:] *= 1 + premium
    assert ("bouncing_prices" in codes(api.upload(ticker, frame))) == (premium > 0)


@pytest.mark.parametrize(("flat_bars", "warned"), [(6, False), (30, True)])
def test_only_plainly_stale_prices_are_warned_of_in_the_report(api, ticker, flat_bars, warned):
    frame = bars(5)
    frame.iloc[10 : 10 + flat_bars, 1:] = frame["close"].iloc[9]
    assert ("stale_prices" in codes(api.upload(ticker, frame))) == warned


def test_a_flat_day_is_unusable_and_has_no_jump(api, ticker):
    api.upload(ticker, bars(1).assign(open=100.0, close=100.0))
    [row] = api.measures(ticker)
    assert (row["status"], row["rv"]) == ("unusable", 0)
    assert not row["jump"]
    assert not row["jump_detected"]


def test_all_prices_times_ten_thousand_give_the_same_measures(api, new_ticker):
    tables = []
    for factor in (1, 10_000):
        ticker = new_ticker()
        api.upload(ticker, BARS.assign(open=BARS["open"] * factor, close=BARS["close"] * factor))
        tables.append(pd.DataFrame(api.measures(ticker)).drop(columns=["open", "close"]))
    pd.testing.assert_frame_equal(*tables, rtol=1e-7, atol=1e-15)
