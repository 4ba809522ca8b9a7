"""Rows into sessions: clocks, counts, order and spilling."""

import gc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market.sessions_kit import (
    NEW_YORK,
    FrameSource,
    Market,
    bars,
    codes,
    in_zone,
    instant,
    placed,
    stamps,
    trades,
)
from volcast.errors import InputError
from volcast.market.calendars import get_calendar
from volcast.market.grid import business_grids
from volcast.market.placing import place, sorting
from volcast.market.source import UploadOptions
from volcast.notices import Notice

WEEK = pd.bdate_range("2024-03-04", "2024-03-08")


def contents(placement):
    return [
        (piece.date, piece.first, piece.last, {k: v.tolist() for k, v in piece.columns.items()})
        for piece in placement.pieces()
    ]


def autumn(every):
    return pd.date_range("2024-11-02", "2024-11-05", freq=every, tz="UTC", inclusive="left")


@pytest.mark.parametrize("days", [["2024-03-08", "2024-03-11"], ["2024-11-01", "2024-11-04"]])
@pytest.mark.parametrize("zone", [NEW_YORK, "UTC", "Europe/London"])
def test_new_york_minutes_over_a_clock_change_give_78_returns(days, zone):
    frame = bars(stamps(days))
    market = Market(placed(in_zone(frame, zone), timezone=zone))
    assert market.n_returns == dict.fromkeys(days, 78)
    assert market.rv == Market(placed(frame)).rv


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(("make", "every"), [(bars, "5min"), (bars, "1h"), (trades, "47s")])
def test_the_repeated_autumn_hour_is_resolved_by_file_order(make, every, direction):
    frame = make(autumn(every))
    local = placed(in_zone(frame, NEW_YORK)[::direction], "24/7", timezone=NEW_YORK, batch_rows=13)
    assert contents(local) == contents(placed(frame, "24/7"))
    assert not local.warnings


def test_bars_sorted_by_their_local_stamps_are_resolved_too():
    frame = bars(autumn("5min"))
    local = in_zone(frame, NEW_YORK).sort_values("time", kind="stable")
    assert contents(placed(local, "24/7", timezone=NEW_YORK)) == contents(placed(frame, "24/7"))


def test_a_repeated_hour_in_shuffled_rows_is_warned_of():
    local = in_zone(trades(autumn("47s")), NEW_YORK).sample(frac=1, random_state=0)
    assert codes(placed(local, "24/7", timezone=NEW_YORK)) == {"ambiguous_times"}


def test_stamps_in_the_skipped_spring_hour_are_counted():
    frame = bars(stamps("2024-03-10", "00:00", "12:00", "5min"))
    placement = placed(frame, "24/7", timezone=NEW_YORK)
    assert placement.dropped == {"nonexistent_time": 12}
    assert "nonexistent_times" in codes(placement)


@pytest.mark.parametrize("calendar", ["CMES", "18:00-17:00 America/New_York Mon-Fri"])
def test_futures_from_sunday_evening_are_one_session_dated_monday(calendar):
    times = pd.date_range("2024-03-03 18:00", "2024-03-04 16:59", freq="1min", tz=NEW_YORK)
    assert Market(placed(bars(times), calendar)).n_returns == {"2024-03-04": 23 * 12}


def test_bars_after_an_early_close_are_dropped_and_counted():
    placement = placed(bars(stamps("2024-11-29")))
    assert placement.dropped == {"outside_session": 180}
    assert Market(placement).n_returns == {"2024-11-29": 42}


def test_every_row_is_in_a_piece_or_counted_by_reason():
    days = pd.date_range("2024-03-01", "2024-03-04")
    source = FrameSource(bars(stamps(days, "08:00", "16:00")), 100, dropped={"blank_row": 2})
    source.warnings = (Notice("from_source", ""),)
    shares = []
    placement = place(
        source, get_calendar("XTKS"), UploadOptions(), None, earlier=None, progress=shares.append
    )
    assert placement.dropped == {
        "blank_row": 2,
        "closed_day": 960,
        "in_break": 120,
        "outside_session": 240,
    }
    kept = sum(len(piece.columns["time"]) for piece in placement.pieces())
    assert (placement.rows_read, kept, placement.sessions) == (1922, 600, 2)
    assert {"from_source", "special_sessions"} <= codes(placement)
    assert placement.assumptions["container"] == "frame"
    assert placement.assumptions["earliest_stamp"] == "2024-02-29T23:00:00Z"
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < shares[-1] == 1


@settings(max_examples=150)
@pytest.mark.filterwarnings("error")
@given(
    st.sampled_from(["XNYS", "XTKS", "FX", "24/7", "10:00-10:30 UTC Wed"]),
    st.sampled_from([["price", "size"], ["bid", "ask"], ["open", "high", "low", "close", "size"]]),
    st.sampled_from([1, 60, 900, 14_400]),
    st.lists(st.integers(0, 60), min_size=1, max_size=50),
    st.integers(0, 400),
)
def test_arbitrary_rows_are_all_accounted_for_or_refused(calendar, names, unit, steps, seed):
    start = pd.Timestamp("2024-11-01 09:00") + pd.Timedelta(hours=seed % 100)
    values = [100, 100.1, 99.9, 130, 1000, 1e-9, 0, -1, np.nan, np.inf]
    numbers = {
        name: np.random.default_rng([seed, n]).choice(values, len(steps))
        for n, name in enumerate(names)
    }
    frame = pd.DataFrame({"time": start + pd.to_timedelta(np.array(steps) * unit, "s"), **numbers})
    try:
        placement = placed(frame, calendar, batch_rows=7)
    except InputError:
        return
    in_pieces = sum(len(piece.columns["time"]) for piece in placement.pieces())
    assert in_pieces + sum(placement.dropped.values()) == placement.rows_read == len(frame)
    market = Market(placement)
    for day, session in market.sessions.items():
        prices = market.cleaned[day].prices
        assert all(any(a <= time <= b for a, b in session.parts) for time in prices.times)
        assert np.all(np.diff(prices.times) > 0)
        assert np.isfinite([market.grids[day].returns, *business_grids(prices, session, 300)]).all()


def test_a_tick_at_the_close_counts_unless_the_next_session_opens_then():
    frame = trades(pd.to_datetime(["2024-03-04 16:00", "2024-03-04 17:00", "2024-03-08 17:00"]))
    assert [piece.last for piece in placed(frame).pieces()] == [instant("2024-03-04 16:00")]
    assert [piece.date.day for piece in placed(frame, "FX").pieces()] == [4, 5, 8]


def test_a_bar_across_the_open_is_dropped_and_warned_of():
    placement = placed(bars(stamps(WEEK, "09:00", "16:00", "1h")))
    assert placement.dropped == {"straddles_session_edge": 5}
    assert "bars_straddle_sessions" in codes(placement)


def test_a_few_pre_market_rows_give_a_warning_and_no_pieces():
    placement = placed(trades(stamps("2024-03-04", "07:00", "07:10")))
    assert list(placement.pieces()) == []
    assert (placement.dropped, codes(placement)) == (
        {"outside_session": 10},
        {"no_rows_in_session"},
    )


def test_a_source_with_no_rows_gives_a_warning():
    placement = placed(bars(stamps("2024-03-04"))[:0])
    assert (placement.rows_read, codes(placement)) == (0, {"no_rows_in_session"})


def test_missing_sessions_and_repeated_stretches_are_named():
    frame = bars(stamps(WEEK[[0, 3, 4]]))
    details = {n.code: n.detail for n in placed(pd.concat([frame, frame[390:]])).warnings}
    assert "2024-03-05 to 2024-03-06" in details["missing_sessions"]
    assert "780 bars" in details["duplicate_bars"]
    assert "2024-03-07 to 2024-03-08" in details["duplicate_bars"]


@pytest.mark.parametrize(("calendar", "day"), [("XTKS", "1966-06-03"), ("XNYS", "2250-06-03")])
def test_data_beyond_the_known_years_are_refused(calendar, day):
    with pytest.raises(InputError, match=day) as refusal:
        placed(bars(stamps(day)), calendar)
    assert refusal.value.code == "outside_calendar_years"


def test_a_timezone_that_cannot_apply_is_warned_of():
    frame = bars(stamps(WEEK).tz_localize(NEW_YORK))
    assert codes(placed(frame, timezone="Asia/Tokyo")) == {"timezone_ignored"}


def test_ticks_of_one_stamp_are_put_back_in_order_in_a_newest_first_file():
    frame = trades(stamps("2024-03-04").repeat(3))
    placement = placed(frame[::-1])
    assert placement.assumptions["row_order"] == "descending"
    assert contents(placement) == contents(placed(frame))


@pytest.mark.parametrize("make", [bars, trades])
@pytest.mark.parametrize("shuffled", [False, True])
def test_spilled_rows_give_the_same_pieces(make, shuffled, tmp_path, monkeypatch):
    frame = make(stamps(WEEK, "09:00", "16:30"))
    whole = placed(frame, scratch=tmp_path)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(sorting, "RUN_ROWS", 500)
    rows = frame.sample(frac=1, random_state=0) if shuffled else frame
    spilled = placed(rows, scratch=tmp_path, batch_rows=100)
    assert len(list(tmp_path.iterdir())) == 4
    assert (contents(spilled), spilled.dropped) == (contents(whole), whole.dropped)
    del spilled
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_the_sort_is_stable_and_reads_back_in_bounded_chunks(tmp_path, monkeypatch):
    monkeypatch.setattr(sorting, "RUN_ROWS", 300)
    times = np.random.default_rng(0).integers(0, 500, 5000)
    rows = sorting.SortedRows(tmp_path)
    for part in np.split(np.arange(5000), 50):
        rows.add({"time": times[part], "row": part})
    rows.finish()
    chunks = [chunk["row"] for chunk in rows.chunks(np.arange(0, 500, 10), ["time", "row"])]
    assert np.array_equal(np.concatenate(chunks), np.argsort(times, kind="stable"))
    assert max(map(len, chunks)) < 300 + 150
