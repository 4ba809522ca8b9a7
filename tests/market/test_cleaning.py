"""The cleaning steps other than bad prints, and the cases that end in a session's status."""

from math import log

import numpy as np
import pandas as pd
import pytest

from tests.market.sessions_kit import Market, bars, codes, instant, placed, stamps, trades
from volcast.market.grid import session_status

DAY = "2024-03-04"
TIMES = stamps(DAY)


def cleaned(frame, calendar="XNYS", **steps):
    return Market(placed(frame, calendar), **steps).cleaned[DAY]


def status(frame, **steps):
    market = Market(placed(frame), **steps)
    return session_status(market.grids[DAY], market.cleaned[DAY].prices.fault, newest=False)[0]


def dirty_trades():
    frame = trades(TIMES, size=100.0, venue="N", condition="@F I", corrected=False)
    frame.loc[10:11, "price"] = [0, np.nan]
    frame.loc[20, "size"] = 0
    frame.loc[30, "corrected"] = True
    frame.loc[40:44, "condition"] = ["Z", "4", "@ TI", None, "E"]
    frame.loc[50:53, ["venue", "size"]] = [["D", 1e9], ["FINRA", 1e9], ["P", 1], ["ARCA", 1]]
    frame.loc[61:62, "time"] = frame.loc[60, "time"]
    frame.loc[70, "price"] *= 1.2
    return frame


STEPS = {
    "sizes": ("non_positive_size", 1),
    "corrections": ("corrected", 1),
    "conditions": ("sale_condition", 3),
    "main_venue": ("other_venue", 4),
    "merge_stamps": ("same_stamp", 2),
    "bad_prints": ("bad_print", 1),
}


@pytest.mark.parametrize("off", [None, *STEPS])
def test_each_step_counts_its_trades_and_can_be_turned_off(off):
    result = cleaned(dirty_trades(), **({off: False} if off else {}))
    expected = dict(count for step, count in STEPS.items() if step != off)
    assert result.dropped == expected | {"non_positive_price": 1, "missing_price": 1}
    assert len(result.prices.times) == 390 - sum(result.dropped.values())


def test_equal_stamps_become_their_median():
    rng = np.random.default_rng(0)
    frame = trades(TIMES[:40].repeat([*rng.integers(1, 7, 39), 1000]))
    assert cleaned(frame).prices.prices == pytest.approx(frame.groupby("time")["price"].median())


@pytest.mark.parametrize(
    "columns",
    [
        {"size": 0.0},
        {"size": np.nan},
        {"size": np.resize([3.0, -2.0], 390)},
        {"condition": np.resize(["2000", "20002020", "1", "0"], 390)},
        {"condition": np.resize(["", "12", "37"], 390)},
        {"condition": np.resize(["BUY", "SELL"], 390)},
        {"venue": "D"},
    ],
    ids=["no sizes", "blank sizes", "signed sizes", "bit masks", "numbers", "words", "only tape"],
)
def test_columns_that_mean_something_else_drop_nothing(columns):
    assert cleaned(trades(TIMES, **columns)).dropped == {}


def test_quotes_become_mid_prices():
    mids = trades(TIMES)["price"]
    frame = pd.DataFrame({"time": TIMES, "bid": mids - 0.01, "ask": mids + 0.01})
    frame.loc[10, "bid"] = 0
    frame.loc[20, "bid"] += 0.05
    frame.loc[30, ["bid", "ask"]] += [-0.6, 0.6]
    frame.loc[40, ["bid", "ask"]] += [-0.4, 0.4]
    result = cleaned(frame)
    assert result.dropped == {"non_positive_price": 1, "crossed_quote": 1, "wide_spread": 1}
    assert result.prices.prices == pytest.approx(mids.drop([10, 20, 30]).to_numpy())
    assert "wide_spread" not in cleaned(frame, wide_spreads=False).dropped


def test_of_bars_with_one_stamp_the_last_in_the_file_stands():
    frame = bars(TIMES)
    result = cleaned(pd.concat([frame.assign(close=frame["close"] + 1)[100:110], frame]))
    assert result.dropped == {"duplicate_stamp": 10}
    assert np.array_equal(result.prices.prices, [frame["open"][0], *frame["close"]])


def test_each_part_of_a_session_starts_with_its_first_bars_open():
    frame = bars(stamps(DAY, "09:00", "11:30").union(stamps(DAY, "12:30", "15:00")))
    prices = cleaned(frame, "XTKS").prices
    opens = [instant(f"{DAY} {clock}", "Asia/Tokyo") for clock in ("09:00", "12:30")]
    assert prices.times[[0, 151]].tolist() == opens
    assert prices.prices[[0, 151]].tolist() == frame["open"][[0, 150]].tolist()


def test_without_an_open_the_first_price_is_the_first_close():
    prices = cleaned(bars(TIMES)[["time", "close"]]).prices
    assert prices.times[0] == instant(f"{DAY} 09:31")


@pytest.mark.parametrize("make", [bars, trades])
def test_a_session_whose_rows_all_go_is_empty(make):
    frame = make(TIMES)
    frame.iloc[:, 1:] = -1.0
    assert cleaned(frame).dropped == {"non_positive_price": 390}
    assert status(frame) == "unusable"


@pytest.mark.parametrize("every", ["1s", "5min"])
def test_a_five_percent_move_on_the_last_trade_is_in_rv(every):
    frame = trades(stamps(DAY, "09:30:45", "15:55:30", every), step=1e-6)
    frame.loc[len(frame)] = [pd.Timestamp(f"{DAY} 15:55:30"), frame["price"].iloc[-1] * 1.05]
    market = Market(placed(frame))
    assert market.n_returns[DAY] == 78
    assert market.rv[DAY] == pytest.approx(log(1.05) ** 2, rel=1e-2)


def test_two_bad_prices_within_a_second_are_dropped_and_counted():
    times = pd.date_range(f"{DAY} 10:00", periods=4, freq="200ms")
    result = cleaned(pd.DataFrame({"time": times, "price": [100, -5, 1000, 100]}))
    assert result.dropped == {"non_positive_price": 1, "bad_print": 1}
    assert result.prices.prices.tolist() == [100, 100]


def test_a_flat_day_is_unusable_and_has_no_nan():
    frame = bars(TIMES).assign(open=50.0, high=50.0, low=50.0, close=50.0)
    assert (status(frame), Market(placed(frame)).rv[DAY]) == ("unusable", 0)


def test_all_prices_times_ten_thousand_give_the_same_returns():
    frame = dirty_trades()
    plain, scaled = Market(placed(frame)), Market(placed(frame.assign(price=frame["price"] * 1e4)))
    assert scaled.dropped == plain.dropped
    assert scaled.grids[DAY].returns == pytest.approx(plain.grids[DAY].returns, abs=1e-13)


def test_later_data_leave_earlier_sessions_unchanged():
    frame = bars(stamps([DAY, "2024-03-05"]))
    assert Market(placed(frame)).rv[DAY] == Market(placed(frame[:390])).rv[DAY]


@pytest.mark.parametrize(
    ("rows", "factor"),
    [(slice(100, 130), 10), (slice(0, 5), 0.01), (slice(300, 350), 2.3), (slice(100, 130), 1.4)],
)
def test_a_run_on_another_scale_makes_the_session_unusable(rows, factor):
    frame = trades(TIMES)
    frame.loc[rows, "price"] *= factor
    assert (status(frame), codes(cleaned(frame))) == ("unusable", {"scale_error"})
    assert status(frame, scale_errors=False) == "complete"


@pytest.mark.parametrize(("factor", "halt"), [(0.65, 0), (0.4, 0), (2.3, 0), (0.25, 30)])
def test_a_collapse_that_stays_is_a_jump_with_a_warning(factor, halt):
    frame = trades(TIMES)
    frame.loc[200:, "price"] *= factor
    frame = frame.drop(range(200, 200 + halt))
    assert (status(frame), codes(cleaned(frame))) == ("complete", {"extreme_move"})


def test_a_price_of_a_few_ticks_is_no_scale_error():
    frame = pd.DataFrame({"time": TIMES, "price": np.resize([0.02, 0.03, 0.03, 0.02], 390)})
    assert (status(frame), cleaned(frame).dropped) == ("complete", {})
