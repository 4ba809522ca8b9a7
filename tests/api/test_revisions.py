"""Repeats, pieces, corrections, withdrawals and changes of settings."""

import numpy as np
import pandas as pd
import pytest

from tests.support.deployment import codes, problem
from tests.support.simulated import bars, daily, dates_of, naive_rv

WHOLE = bars(130)
DAYS = sorted(set(dates_of(WHOLE)))
SHORT = WHOLE[dates_of(WHOLE) <= DAYS[7]]


def numbers(api, ticker):
    return api.measures(ticker), api.rows(f"/tickers/{ticker}/jumps"), api.variances(ticker)


def uploaded(api, new_ticker, *frames, **query):
    ticker = new_ticker()
    for frame in frames:
        api.upload(ticker, frame, **query)
    return ticker


def corrected(day):
    rows = WHOLE[dates_of(WHOLE) == day].copy()
    rows.iloc[30:, 1:] *= 1.02
    return rows


def with_day(frame, rows):
    return pd.concat([frame[dates_of(frame) != dates_of(rows).iloc[0]], rows])


def test_a_repeated_upload_changes_nothing(api, ticker):
    def state():
        paths = ("", "/uploads", "/forecast", "/forecasts", "/measures")
        return [api.read(f"/tickers/{ticker}{path}") for path in paths]

    first = api.upload(ticker, SHORT)
    before = state()

    again = api.upload(ticker, SHORT)

    assert (again["upload_id"], again["data_version"]) == (first["upload_id"], 1)
    assert "repeated_upload" in codes(again)
    assert state() == before


def test_rows_that_are_already_stored_do_not_raise_the_version(api, ticker):
    api.upload(ticker, SHORT)
    assert api.upload(ticker, SHORT[100:300])["data_version"] == 1


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (3, 1, 0, 2)])
def test_pieces_in_any_order_equal_the_whole(api, new_ticker, order):
    cuts = [0, 2011, 2040, 7777, len(WHOLE)]  # all inside sessions; two inside the same one
    pieces = [WHOLE[cuts[index] : cuts[index + 1]] for index in order]
    assert numbers(api, uploaded(api, new_ticker, *pieces)) == numbers(
        api, uploaded(api, new_ticker, WHOLE)
    )


def test_a_guessed_piece_is_read_again_once_another_shows_the_stamps(api, new_ticker):
    end_stamped = SHORT.assign(time=SHORT["time"] + pd.Timedelta(minutes=5))
    midday, ticker = end_stamped[100:130], new_ticker()
    assert "stamp_guessed" in codes(api.upload(ticker, midday))

    report = api.upload(ticker, end_stamped.drop(midday.index)[100:])
    api.upload(ticker, end_stamped[:100])

    assert "earlier_uploads_reread" in codes(report)
    assert numbers(api, ticker) == numbers(api, uploaded(api, new_ticker, SHORT))


def test_sessions_added_one_at_a_time_equal_the_whole_under_any_options(api, new_ticker):
    frame = bars(300, minutes=15)
    days = dates_of(frame)
    last_days = sorted(set(days))[-3:]
    choices = [{}, {"jump_test": "lm", "periodicity": "all", "periodicity_window": 40}]
    growing = uploaded(api, new_ticker, frame[days < last_days[0]])
    for day in last_days:
        for options in choices:
            api.measures(growing, fields="rv", **options)
        api.upload(growing, frame[days == day])

    at_once = uploaded(api, new_ticker, frame)
    for options in choices:
        assert api.measures(growing, **options) == api.measures(at_once, **options)
    assert api.variances(growing) == api.variances(at_once)


def test_later_data_change_no_earlier_measure_or_forecast(api, ticker):
    api.upload(ticker, WHOLE[dates_of(WHOLE) <= DAYS[119]])
    measures, _, variances = numbers(api, ticker)

    api.upload(ticker, WHOLE[dates_of(WHOLE) > DAYS[119]])

    assert api.measures(ticker, end=DAYS[119]) == measures
    assert api.variances(ticker, as_of=DAYS[119]) == pytest.approx(variances, rel=1e-12)


def test_a_correction_publishes_anew_and_the_old_forecast_stays(api, new_ticker):
    ticker = uploaded(api, new_ticker, WHOLE)
    old_history = api.rows(f"/tickers/{ticker}/forecasts", model="auto")

    assert api.upload(ticker, corrected(DAYS[-3]))["data_version"] == 2

    fresh = uploaded(api, new_ticker, with_day(WHOLE, corrected(DAYS[-3])))
    assert numbers(api, ticker) == numbers(api, fresh)
    history = api.rows(f"/tickers/{ticker}/forecasts", model="auto")
    assert history[:4] == old_history
    assert [row["data_version"] for row in history[4:]] == [2] * 4
    assert [row["variance"] for row in history[4:]] == api.variances(ticker)
    assert history[4]["variance"] > 1.05 * history[0]["variance"]


def test_a_correction_deep_in_the_past_equals_a_fresh_upload(api, new_ticker):
    frame = bars(420, minutes=15)
    day = frame[dates_of(frame) == dates_of(frame).iloc[2000]]
    changed = day.assign(close=day["close"] * (1 + 0.004 * np.sin(np.arange(len(day)))))
    ticker = uploaded(api, new_ticker, frame, changed)
    assert numbers(api, ticker) == numbers(api, uploaded(api, new_ticker, with_day(frame, changed)))


def test_a_session_in_progress_is_used_only_once_it_is_whole(api, ticker):
    api.upload(ticker, SHORT[:-20])
    assert api.measures(ticker)[-1]["status"] == "in_progress"
    assert api.forecast(ticker)["as_of"] == DAYS[6]

    api.upload(ticker, WHOLE[dates_of(WHOLE) == DAYS[8]])
    assert [row["status"] for row in api.measures(ticker)[-2:]] == ["partial", "complete"]


def test_withdrawing_restores_what_was_replaced(api, ticker):
    api.upload(ticker, SHORT)
    before = numbers(api, ticker)
    for content, mode in ((corrected(DAYS[3]), "merge"), (bars(3, seed=9), "replace")):
        upload = api.upload(ticker, content, mode=mode)
        assert len(api.measures(ticker)) == (8 if mode == "merge" else 3)
        assert api.measures(ticker) != before[0]

        api.ok("DELETE", f"/uploads/{upload['upload_id']}")

        assert numbers(api, ticker) == before
    states = [row["state"] for row in api.rows(f"/tickers/{ticker}/uploads")]
    assert states == ["active", "withdrawn", "withdrawn"]
    assert api.read(f"/tickers/{ticker}")["data_version"] == 5


def test_withdrawing_the_only_upload_leaves_no_forecast(api, ticker):
    api.ok("DELETE", f"/uploads/{api.upload(ticker, SHORT)['upload_id']}")
    assert api.measures(ticker) == []
    problem(api.get(f"/v1/tickers/{ticker}/forecast"), 409, "insufficient_history")


def test_withdrawing_a_replacement_on_another_calendar_brings_the_old_one_back(api, ticker):
    api.upload(ticker, SHORT)
    before = api.measures(ticker)
    problem(api.submit(ticker, SHORT, calendar="FX", wait=300), 409, "calendar_conflict")
    upload = api.upload(ticker, daily(9), calendar="FX", mode="replace")

    api.ok("DELETE", f"/uploads/{upload['upload_id']}")

    assert api.read(f"/tickers/{ticker}")["calendar"] == "XNYS"
    assert api.measures(ticker) == before


def test_another_interval_is_recomputed_from_the_archive(api, ticker):
    api.upload(ticker, SHORT)
    on_request = api.measures(ticker, sampling_seconds=900)

    changed = api.ok("PUT", f"/tickers/{ticker}", {"sampling_seconds": 900})

    assert (changed["sampling_seconds"], changed["data_version"]) == (900, 2)
    assert api.measures(ticker) == on_request
    coarse = SHORT.groupby(np.arange(len(SHORT)) // 3).agg(
        {"time": "first", "open": "first", "close": "last"}
    )
    assert [row["rv"] for row in on_request] == pytest.approx(list(naive_rv(coarse).values()))


def test_another_calendar_equals_having_uploaded_under_it(api, new_ticker):
    hours = "09:30-13:00 America/New_York Mon-Fri"
    ticker = uploaded(api, new_ticker, SHORT, corrected(DAYS[2]))
    before = api.measures(ticker)

    api.ok("PUT", f"/tickers/{ticker}", {"calendar": hours})

    fresh = uploaded(api, new_ticker, SHORT, corrected(DAYS[2]), calendar=hours)
    assert {row["n_returns"] for row in api.measures(ticker)} == {42}
    assert numbers(api, ticker) == numbers(api, fresh)
    refusal = problem(api.put(f"/v1/tickers/{ticker}", json={"calendar": "XTKS"}), 422)
    assert refusal["upload_id"] == api.rows(f"/tickers/{ticker}/uploads")[0]["upload_id"]
    api.ok("PUT", f"/tickers/{ticker}", {"calendar": "nyse"})
    assert api.measures(ticker) == before


def test_a_cleaning_step_can_be_switched_off(api, ticker):
    frame = SHORT.copy()
    frame.loc[200, "close"] *= 1.3
    assert api.upload(ticker, frame)["dropped"] == {"bad_print": 1}
    day = dates_of(frame)[200]
    assert api.measures(ticker, start=day)[0]["rv"] < 1e-3

    settings = api.ok("PUT", f"/tickers/{ticker}", {"cleaning": {"bad_prints": False}})

    assert [step for step, on in settings["cleaning"].items() if not on] == ["bad_prints"]
    assert api.measures(ticker, start=day)[0]["rv"] == pytest.approx(naive_rv(frame)[day])


def test_a_split_is_kept_out_of_returns_until_confirmed_or_denied(api, new_ticker):
    def day_five(ticker):
        return api.measures(ticker, start=DAYS[5])[0]

    ticker, halved = new_ticker(), SHORT.copy()
    halved.loc[dates_of(SHORT) >= DAYS[5], ["open", "close"]] /= 2
    true = day_five(uploaded(api, new_ticker, SHORT))

    assert "suspected_split" in codes(api.upload(ticker, halved))
    assert day_five(ticker)["overnight_return"] == pytest.approx(true["overnight_return"])
    assert day_five(ticker)["return"] == pytest.approx(true["return"])

    api.ok("PUT", f"/tickers/{ticker}", {"splits": {DAYS[5]: True}})
    assert day_five(ticker)["return"] == pytest.approx(true["return"])
    api.ok("PUT", f"/tickers/{ticker}", {"splits": {DAYS[5]: False}})
    assert day_five(ticker)["return"] == pytest.approx(true["return"] - np.log(2))


@pytest.mark.parametrize(("factor", "is_real"), [(0.5, True), (3, True), (100, False)])
def test_a_move_that_survives_adjustment_is_no_split(api, ticker, factor, is_real):
    frame = daily(20)
    moved = np.log(frame["close"]).diff()[10] + np.log(factor)
    frame.loc[10:, "close"] *= factor
    day = frame["date"][10]

    report = api.upload(ticker, frame.assign(adj_close=frame["close"] * 0.9))
    assert ("suspected_split" not in codes(report)) == is_real
    row = api.measures(ticker, start=day)[0]
    assert row["return"] == pytest.approx(moved if is_real else moved - np.log(factor))

    api.ok("PUT", f"/tickers/{ticker}", {"splits": {day: 1 / factor}})
    assert api.measures(ticker, start=day)[0]["return"] == pytest.approx(moved - np.log(factor))


def test_a_return_spans_a_gap_and_the_forecast_says_there_is_one(api, ticker):
    api.upload(ticker, SHORT[dates_of(SHORT) != DAYS[4]])
    before, after = api.measures(ticker, start=DAYS[3], end=DAYS[5])
    assert after["return"] == pytest.approx(np.log(after["close"] / before["close"]))
    assert (before["return_sessions"], after["return_sessions"]) == (1, 2)
    assert "missing_sessions" in codes(api.forecast(ticker))


def test_daily_history_joins_later_bars_with_a_warning(api, ticker):
    api.upload(ticker, daily(30, start="2021-11-22"), kind="daily")

    assert "mixed_sources" in codes(api.upload(ticker, SHORT))

    sources = {row["date"]: row["source"] for row in api.measures(ticker)}
    assert (sources["2021-12-31"], sources[DAYS[0]]) == ("uploaded", "intraday")


def test_a_daily_file_that_displaces_intraday_prices_says_so(api, ticker):
    api.upload(ticker, SHORT)
    rows = pd.DataFrame({"date": DAYS[6:10], "rv": 1e-4})
    [notice] = [w for w in api.upload(ticker, rows)["warnings"] if w["code"] == "intraday_replaced"]
    assert "2 session(s)" in notice["detail"]


@pytest.mark.parametrize("factor", [1, 0.97])
def test_a_leap_where_two_files_meet_is_warned_of(api, ticker, factor):
    day = bars(1, minutes=1)
    api.upload(ticker, day[:200])
    rest = day[200:].copy()
    rest.iloc[:, 1:] *= factor
    assert ("jump_between_uploads" in codes(api.upload(ticker, rest))) == (factor != 1)


@pytest.mark.parametrize("cuts", [(100, 250), (391, 779)])
def test_pieces_of_end_stamped_bars_equal_the_whole(api, new_ticker, cuts):
    frame = bars(3, minutes=1)
    frame.iloc[:, 0] += pd.Timedelta(minutes=1)
    pieces = frame[: cuts[0]], frame[cuts[0] : cuts[1]], frame[cuts[1] :]
    in_pieces, whole = uploaded(api, new_ticker, *pieces), uploaded(api, new_ticker, frame)
    assert api.measures(in_pieces) == api.measures(whole)
