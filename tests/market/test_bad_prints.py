from math import log, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.market.sessions_kit import Market, bars, codes, placed, stamps, trades, walk
from volcast.market.cleaning.bad_prints import find_bad_prints
from volcast.market.clock import SECOND

DAY = "2024-03-04"
TIMES = stamps(DAY)
PRICES = ["open", "high", "low", "close"]


def cleaned(frame):
    return Market(placed(frame)).cleaned[DAY]


def flagged(prices, seconds=60):
    times, none = np.arange(len(prices)) * seconds * SECOND, np.empty(0, bool)
    bad = find_bad_prints(times, np.array(prices, float), np.empty(0), none, none)
    return np.flatnonzero(bad).tolist()


def naive_interior(prices, seconds):
    """The rule for evenly spaced prices that always move, away from the session's ends."""
    x, bad = np.log(prices), []
    for after in range(30, len(x) - 30):
        for first in (after - 1, after - 2, after - 3):
            if any(row >= first for row in bad):
                break
            earlier = [row for row in range(first) if row not in bad]
            low, high = sorted([x[earlier[-1]], x[after]])
            out = np.maximum(x[first:after] - high, low - x[first:after])
            side = np.sign(x[after - 1] - x[after])
            slope = max(side * (x[earlier[-1]] - x[earlier[-2]]), side * (x[after] - x[after + 1]))
            path = out.max() > 1.5 * out.min() or slope > out.min() / 4
            if out.min() < 4 * (high - low) or (out.min() < 0.2 and path):
                continue
            sides = x[earlier[-21:]], x[after : after + 21]
            scale = max(np.sort(np.abs(np.diff(side)))[9] for side in sides)
            floor = max(0.005, 0.01 * sqrt(sqrt((after - earlier[-1]) * seconds / 120)))
            if out.min() > max(20 * scale, np.clip(100 * scale, 0.3 * floor, floor)):
                bad += range(first, after)
    return bad


@given(
    st.integers(0, 1000),
    st.sampled_from([1e-5, 3e-4, 3e-3]),
    st.sampled_from([1, 60, 900]),
    st.lists(st.tuples(st.integers(1, 4), st.floats(-6.5, -0.5), st.booleans()), max_size=3),
)
def test_the_kernel_matches_the_rule_written_plainly(seed, step, seconds, runs):
    prices = walk(160, step, seed)
    for number, (length, size, up) in enumerate(runs, start=1):
        prices[35 * number : 35 * number + length] *= np.exp(np.exp(size) * (1 if up else -1))
    assert flagged(prices, seconds) == naive_interior(prices, seconds)


@pytest.mark.parametrize("factors", [[1.02], [0.9, 0.9], [10, 10, 10], [10, 0.1], [100, 10]])
def test_a_short_run_that_comes_back_goes(factors):
    prices = walk(390)
    prices[200 : 200 + len(factors)] *= factors
    assert flagged(prices) == list(range(200, 200 + len(factors)))


@pytest.mark.parametrize(
    "rows", [[0], [0, 1, 2], [1], [1, 2], [388], [389], [387, 388, 389], [200, 202, 204]]
)
@pytest.mark.parametrize("factor", [1.3, 0.1])
def test_bad_prints_go_wherever_they_stand_and_take_no_good_price_along(rows, factor):
    prices = walk(390)
    prices[rows] *= factor
    assert flagged(prices) == rows


@pytest.mark.parametrize(
    ("row", "factor"), [(1, 1.05), (3, 0.9), (200, 0.6), (387, 0.9), (389, 1.05)]
)
def test_a_move_that_stays_is_kept(row, factor):
    prices = walk(390)
    prices[row:] *= factor
    assert flagged(prices) == []


@pytest.mark.parametrize(
    "path", [[0.97, 0.94, 0.97], [0.95, 0.95, 0.95, 0.95], [0.93, 0.96, 0.985]]
)
def test_a_simulated_flash_crash_is_kept(path):
    prices = walk(390)
    prices[200 : 200 + len(path)] *= path
    assert flagged(prices) == []


def test_a_swing_that_leaves_the_market_agitated_is_kept():
    prices = np.concatenate([walk(200, 1e-4), walk(190, 2e-3)])
    prices[200:] *= prices[199] / prices[201]
    prices[200] = prices[199] * 1.015
    assert flagged(prices) == []


def test_a_flat_market_keeps_its_small_moves_and_loses_its_spikes():
    prices = np.full(390, 5.0)
    prices[[0, 50, 100, 389]] = 5.01
    prices[[200, 205]] = 5.5
    assert flagged(prices) == [200, 205]


def test_a_penny_stock_keeps_its_bounces():
    prices = np.full(390, 0.05)
    prices[[*range(0, 390, 30), 389]] = 0.06
    prices[100] = 0.5
    assert flagged(prices) == [100]


def test_heavy_tailed_noise_loses_nothing():
    returns = np.random.default_rng(0).standard_t(3, 200_000) * 4e-4
    assert flagged(100 * np.exp(np.cumsum(returns))) == []


def test_a_price_between_long_gaps_has_had_time_to_move():
    frame = trades(TIMES, step=1e-3)
    frame.loc[200, "price"] *= 1.05
    assert cleaned(frame).dropped == {"bad_print": 1}
    assert cleaned(frame.drop([*range(150, 200), *range(201, 250)])).dropped == {}


def test_a_dip_that_the_opens_bear_out_is_kept():
    frame = bars(TIMES)
    frame.loc[200, ["low", "close"]] *= 0.96
    assert cleaned(frame).dropped == {"bad_print": 1}
    frame.loc[201, ["open", "low"]] *= 0.96
    assert cleaned(frame).dropped == {}


def test_opens_that_copy_the_close_before_bear_nothing_out():
    frame = bars(TIMES)[["time", "close"]]
    frame.loc[200, "close"] *= 0.96
    assert cleaned(frame.assign(open=frame["close"].shift().bfill())).dropped == {"bad_print": 1}


@pytest.mark.parametrize(("columns", "factor"), [(["open", "high"], 1.2), (["open"], 1.02)])
def test_a_bad_open_goes_and_its_bar_stays(columns, factor):
    frame = bars(TIMES)
    frame.loc[0, columns] *= factor
    result = cleaned(frame)
    assert (result.dropped, codes(result)) == ({}, {"bad_prints"})
    assert np.array_equal(result.prices.prices, frame["close"])


@pytest.mark.parametrize("count", [1, 3])
def test_after_bad_first_bars_the_next_open_is_the_first_price(count):
    frame = bars(TIMES)
    frame.loc[: count - 1, PRICES] *= 10
    result = cleaned(frame)
    assert result.dropped == {"bad_print": count}
    assert np.array_equal(result.prices.prices, [frame["open"][count], *frame["close"][count:]])


def test_a_large_first_bar_that_the_next_open_confirms_is_a_jump_from_its_open():
    frame = bars(TIMES)
    frame.loc[0, ["open", "high"]] *= 1.06
    returns = Market(placed(frame)).grids[DAY].returns
    assert returns[0] == pytest.approx(-log(1.06), abs=3e-3)


def test_a_bad_print_before_a_break_goes():
    frame = trades(stamps(DAY, "09:00", "11:30").union(stamps(DAY, "12:30", "15:00")))
    frame.loc[149, "price"] *= 1.05
    assert Market(placed(frame, "XTKS")).dropped == {"bad_print": 1}
