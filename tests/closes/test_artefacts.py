"""What was no real move stays out of the returns."""

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.closes.kit import (
    PRICES,
    by_day,
    days_of,
    details,
    market,
    moved,
    quietly,
    read,
    rows_of,
    split,
    true_returns,
)

pytestmark = quietly

PLAIN = market(40)
DAYS = days_of(PLAIN)
DAY = DAYS[30]
LATER = PLAIN["day"] >= DAY


def assert_true_returns(prices, frame=PLAIN):
    np.testing.assert_allclose(rows_of(prices)["return"], true_returns(frame), atol=1e-12)


def event(kind, value, day=DAY):
    return pd.DataFrame({"kind": [kind], "date": [day], "value": [value]})


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("ratio", [1.5, 2, 7, 20, 100, 1 / 2, 1 / 10])
def test_a_split_is_told_by_its_evidence(ratio, daily):
    frame = split(PLAIN, DAY, ratio)
    prices = read(by_day(frame) if daily else frame)

    assert_true_returns(prices)
    assert DAY in details(prices.report)["suspected_split"]
    (move,) = volcast.doubtful_moves(prices).to_dict("records")
    assert (move["state"], move["likeliest_ratio"]) == ("removed", pytest.approx(ratio))
    assert move["remainder"] == pytest.approx(rows_of(prices)["overnight_return"][DAY])


@pytest.mark.parametrize("factor", [0.5, 0.62, 3])
def test_later_sessions_change_no_verdict(factor):
    frame = moved(PLAIN, LATER, factor)
    then = rows_of(read(frame[frame["day"] <= DAY]))
    frame.loc[frame["day"] > DAY, "volume"] *= 50

    pd.testing.assert_frame_equal(rows_of(read(frame), end=DAY), then, check_dtype=False)


@pytest.mark.parametrize(
    ("kind", "value", "factor"),
    [("spin_off", 0.1, 0.9), ("split", 1.1, 1 / 1.1), ("roll", 1.06, 1.06), ("dividend", 4, None)],
)
def test_an_uploaded_action_is_taken_out(kind, value, factor):
    frame = moved(PLAIN, LATER, factor or 1 - value / PLAIN["close"][~LATER].iloc[-1])
    prices = read(frame, events=event(kind, value))

    assert_true_returns(prices)
    nights = [rows_of(each)["overnight_return"] for each in (prices, read(PLAIN))]
    np.testing.assert_allclose(*nights, atol=1e-12)


def test_an_action_dated_in_a_halt_belongs_to_the_reopening():
    trading = PLAIN["day"] != DAY
    prices = read(moved(PLAIN, LATER, 0.9)[trading], events=event("spin_off", 0.1))

    assert_true_returns(prices, PLAIN[trading])


def test_a_split_that_the_prices_do_not_show_invents_no_move():
    prices = read(PLAIN, events=event("split", 4))

    assert_true_returns(prices)
    assert volcast.doubtful_moves(prices)["reason"].tolist() == ["action_not_seen"]


def test_a_split_that_is_told_three_times_is_taken_out_once():
    assert_true_returns(read(split(PLAIN, DAY, 2), events=event("split", 2), splits={DAY: 2}))


def test_a_dividend_is_not_taken_out_of_adjusted_closes_again():
    frame = by_day(moved(PLAIN, LATER, 0.99)).assign(adj_close=by_day(PLAIN)["close"] * 0.99)

    assert_true_returns(read(frame, events=event("dividend", 1)))


@pytest.mark.parametrize("rows", [slice(0, 6), slice(8, 14), slice(20, None)])
@pytest.mark.parametrize("factor", [10, 0.01])
def test_a_run_on_another_scale_gives_no_return(rows, factor):
    prices = read(moved(PLAIN, PLAIN.index[PLAIN["day"] == DAY][rows], factor))
    found = rows_of(prices)

    assert (found["status"][DAY], "scale_error" in details(prices.report)) == ("unusable", True)
    assert found[["return", "overnight_return"]].abs().max().max() < 0.05
    assert found["return"].sum() == pytest.approx(true_returns(PLAIN).sum())


@pytest.mark.parametrize(("factor", "is_auction"), [(0.92, True), (100, False)])
def test_a_closing_auction_gives_the_close_and_leaves_the_grid(factor, is_auction):
    frame = market(8, "XASX", minutes=5)
    prints = (
        frame.groupby("day").tail(1).assign(time=lambda bars: bars.time + pd.Timedelta("15min"))
    )
    prints[PRICES] = np.outer(prints["close"], [factor] * 4)

    prices = read(pd.concat([frame, prints]).sort_values("time"), calendar="XASX")

    rows, plain = rows_of(prices), rows_of(read(frame, calendar="XASX"))
    np.testing.assert_allclose(rows["close"], prints["close"] if is_auction else plain["close"])
    np.testing.assert_array_equal(rows["rv"], plain["rv"])
    assert ("bad_prints" in details(prices.report)) != is_auction


def test_trading_that_goes_on_after_the_close_is_no_auction():
    frame = market(8, "10:00-17:00 Australia/Sydney Mon-Fri", minutes=5, after="2023-02-01")
    in_hours = frame[frame["time"].dt.tz_convert("Australia/Sydney").dt.hour < 16]

    assert_true_returns(read(frame, calendar="XASX"), in_hours)


def rolled(frame, rows, names=("CLG3", "CLH3", "CLJ3")):
    """Six percent up at each of the rows, where the contract changes."""
    number = sum(frame.index >= row for row in rows)
    scaled = frame.assign(**{name: frame[name] * 1.06**number for name in PRICES})
    return scaled, np.array(names)[number]


@pytest.mark.parametrize(
    ("column", "names", "beside"),
    [
        ("instrument_id", (1000, 1001, 1002), {"symbol": "FRONT"}),
        ("contract", ("Feb 23", "Mar 23", "Apr 23"), {}),
        ("symbol", ("CLG3", "CLH3", "CLJ3"), {}),
        ("symbol", ("CLG3 Comdty", "CLH3 Comdty", "CLJ3 Comdty"), {}),
        ("symbol", ("CL 02-23", "CL 03-23", "CL 04-23"), {}),
        ("front", ("rb2305.SHF", "rb2310.SHF", "rb2401.SHF"), {}),
    ],
)
def test_rolls_are_taken_out_within_a_session_and_between_two(column, names, beside):
    held = market(20, "CMES", minutes=60)
    opening = held.index[held["day"] == days_of(held)[12]][0]
    frame, contracts = rolled(held, [100, opening], names)

    rows = rows_of(read(frame.assign(**{column: contracts}, **beside), calendar="CMES"))

    night = np.log(held["open"][opening] / held["close"][opening - 1])
    true = true_returns(held) - night * (true_returns(held).index == held["day"][opening])
    np.testing.assert_allclose(rows["return"], true, atol=1e-12)
    np.testing.assert_allclose(rows["rv"], rows_of(read(held, calendar="CMES"))["rv"])


def test_a_roll_event_keeps_the_nights_own_move():
    frame, contracts = rolled(by_day(PLAIN), [30])

    assert_true_returns(read(frame.assign(contract=contracts), events=event("roll", 1.06)))


def test_quarters_and_daily_expiries_are_no_rolls():
    assert_true_returns(read(PLAIN.assign(period=np.where(LATER, "FY23Q2", "FY23Q1"))))
    assert_true_returns(read(by_day(PLAIN).assign(expiry=range(40, 0, -1))))


def test_contracts_that_trade_side_by_side_are_several_symbols():
    both = pd.concat([PLAIN.assign(symbol="CLG3"), PLAIN.assign(symbol="CLH3")])

    with pytest.raises(volcast.InputError, match="several symbols"):
        read(both)


def test_a_stock_that_its_vendor_renumbers_keeps_its_nights():
    assert_true_returns(read(PLAIN.assign(symbol="XYZ", instrument_id=LATER + 7000)))
