"""Real moves reach the returns, the forecast, risk and the backtests."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import volcast
from tests.closes.kit import (
    PRICES,
    by_day,
    crashed,
    days_of,
    details,
    locked,
    market,
    moved,
    quietly,
    read,
    risk_of,
    rows_of,
    true_returns,
)
from tests.real_data import real_file
from volcast import instants

pytestmark = quietly

PLAIN = market(330)
DAYS = days_of(PLAIN)
FALL = DAYS[290]
GAPPED = moved(PLAIN, PLAIN["day"] >= FALL, 0.6)


@pytest.mark.parametrize(
    ("name", "calendar", "returns", "splits"),
    [
        (
            "AIG_hourly",
            "XNYS",
            {"2008-09-15": -0.871, "2008-09-16": -0.256, "2008-09-17": -0.653},
            {"2009-07-01": 0.05},
        ),
        ("AAPL_hourly", "XNYS", {"2000-09-29": -0.727}, {"2000-06-21": 2, "2005-02-28": 2}),
        ("MATIC_30min", "24/7", {"2019-12-10": -0.693}, {}),
        ("USDCHF_hourly", "FX", {}, {}),
    ],
)
def test_real_extremes(name, calendar, returns, splits):
    rows = rows_of(volcast.read(real_file(f"extremes/{name}.csv.gz"), calendar=calendar))

    assert rows["return"][list(returns)].to_dict() == pytest.approx(returns, abs=5e-4)
    assert rows["split_ratio"].dropna().to_dict() == splits
    change = np.log(rows["close"].iloc[-1] / rows["close"].iloc[0] * np.prod([*splits.values()]))
    assert rows["return"].iloc[1:].sum(skipna=False) == pytest.approx(change)


@pytest.mark.parametrize(
    "lost",
    [PLAIN["day"] == DAYS[289], (PLAIN["day"] == FALL) & (PLAIN.groupby("day").cumcount() < 16)],
    ids=["halted the day before", "opened late"],
)
def test_a_gap_after_a_halt_counts_as_the_same_gap_overnight(lost):
    control, prices = read(GAPPED), read(GAPPED[~lost])

    for as_of in (FALL, DAYS[-1]):
        amounts, origin, warned = risk_of(prices, as_of=as_of)
        assert amounts == pytest.approx(risk_of(control, as_of=as_of)[0], rel=0.1)
        assert amounts[1] > 3 * risk_of(read(PLAIN), as_of=as_of)[0][1]
        assert (origin, FALL in warned["doubtful_move"]) == (as_of, True)
    assert "doubtful_move" not in risk_of(prices, as_of=DAYS[288])[2]


def test_a_backtest_bears_the_loss_in_a_halt_and_equals_what_was_served():
    frame = locked(GAPPED, DAYS[300], 0.8)
    prices = read(frame[frame["day"] != DAYS[289]])

    path = volcast.backtest(prices, levels=[0.99]).path.reset_index()
    path = path[path["model"] == "auto"]
    path = path.set_axis(pd.to_datetime(path["origin"]).dt.strftime("%Y-%m-%d"))

    assert path["return"][DAYS[288]] == pytest.approx(-0.4, abs=0.03)
    assert path["exception"][[DAYS[288], DAYS[299]]].all()
    for origin in (FALL, DAYS[300], DAYS[305]):
        assert path["value_at_risk"][origin] == pytest.approx(risk_of(prices, as_of=origin)[0][0])


def test_an_evaluation_of_auto_equals_what_was_served_around_locked_days():
    prices = read(locked(locked(PLAIN, DAYS[300], 0.9), DAYS[301], 0.9))

    found = volcast.evaluate(
        prices, ["auto", "har"], horizons=[1], window=100
    ).forecasts.reset_index()

    for model in ("auto", "har"):
        own = found[(found["model"] == model) & (pd.to_datetime(found["origin"]) == DAYS[302])]
        served = volcast.forecast(prices, model, [1], as_of=DAYS[302], window=100)
        assert own["forecast"].item() == pytest.approx(served["variance"].item())


@pytest.mark.parametrize("ticks", [0, 1], ids=["locked", "one tick higher once"])
def test_days_locked_at_a_limit_are_no_sign_of_calm(ticks):
    frame = calm = market(200, "XSHG", deviation=0.02)
    days = days_of(frame)
    for day in days[-3:]:
        frame = locked(frame, day, 0.9)
        frame.loc[frame.index[frame["day"] == day][5], ["high", "close"]] += 0.01 * ticks
    prices, before = read(frame, calendar="XSHG"), read(calm, calendar="XSHG")

    amounts, origin, _ = risk_of(prices)

    assert rows_of(prices)["return"][-3:].tolist() == pytest.approx([np.log(0.9)] * 3)
    assert (origin, amounts[0] > 1.8 * risk_of(before)[0][0]) == (days[-1], True)
    variances = [
        volcast.forecast(each, horizons=[1])["variance"].item() for each in (prices, before)
    ]
    assert variances[0] > 2 * variances[1]


@pytest.mark.parametrize("kept", [[0], [12], [3, 20], [25]])
def test_a_thin_last_session_is_final(kept):
    frame = locked(PLAIN, DAYS[-1], 0.85)
    prices = read(frame[(frame["day"] < DAYS[-1]) | frame.groupby("day").cumcount().isin(kept)])

    last = rows_of(prices).iloc[-1]
    assert (last["status"], last["return"]) == ("unusable", pytest.approx(np.log(0.85)))
    assert risk_of(prices)[1] == DAYS[-1]
    assert str(volcast.forecast(prices, "har", [1]).attrs["as_of"]) == DAYS[-2]


@pytest.mark.parametrize("daily", [False, True])
@pytest.mark.parametrize("factor", [0.1, 0.25, 0.5, 2 / 3, 2, 3])
def test_a_move_on_news_is_no_split_however_exact(factor, daily):
    frame = crashed(PLAIN[PLAIN["day"] <= DAYS[40]], DAYS[30], factor)

    rows = rows_of(read(by_day(frame) if daily else frame))

    np.testing.assert_allclose(rows["return"], true_returns(frame), atol=1e-12)


@pytest.mark.parametrize("factors", [[0.5], [0.1], [0.45, 2.1], [0.6, 1.6, 0.5]])
def test_a_crash_that_the_bars_trade_through_is_no_scale_error(factors):
    frame = PLAIN[PLAIN["day"] <= DAYS[9]].copy()
    for row, factor in zip(frame.index[frame["day"] == DAYS[5]][8::4], factors, strict=False):
        frame = moved(frame, frame.index > row, factor)
        frame.loc[row, "close"] *= factor
        frame.loc[row, ["low", "high"]] = sorted(frame.loc[row, ["open", "close"]])

    rows = rows_of(read(frame))

    assert rows["status"][DAYS[5]] == "complete"
    np.testing.assert_allclose(rows["return"], true_returns(frame), atol=1e-12)


def assert_all_real(shown, true, **options):
    prices = read(shown, **options)
    assert rows_of(prices)["return"].sum() == pytest.approx(true_returns(true).sum())
    return prices


@pytest.mark.parametrize("last", [0.05, 1 / 270])
def test_the_end_of_a_collapse_is_no_split(last):
    frame = crashed(PLAIN[PLAIN["day"] <= DAYS[40]], DAYS[30], 0.4)
    frame = moved(frame, frame["day"] >= DAYS[33], last)

    assert_all_real(by_day(frame), frame)


def test_a_coin_has_no_splits_but_may_change_its_unit():
    coin = market(40, "24/7", minutes=60)
    later = coin["day"] >= days_of(coin)[30]

    assert_all_real(by_day(fallen := moved(coin, later, 0.5)), fallen, calendar="24/7")
    assert_all_real(by_day(moved(coin, later, 0.001)), coin, calendar="24/7")


def test_a_day_locked_at_half_is_no_split():
    frame = locked(PLAIN[PLAIN["day"] <= DAYS[40]], DAYS[30], 0.5)

    assert_all_real(frame, frame)


def test_a_reopening_at_a_tenth_is_no_scale_error():
    frame = PLAIN[PLAIN["day"] <= DAYS[9]]
    rows = frame.index[frame["day"] == DAYS[5]]
    frame = moved(frame, frame.index >= rows[10], 0.1).drop(rows[6:10])

    assert DAYS[5] in details(assert_all_real(frame, frame).report)["doubtful_move"]


@pytest.mark.parametrize("traded_beyond", [True, False])
def test_a_crash_in_the_last_bar_counts_or_is_named_that_evening(traded_beyond):
    frame = PLAIN[PLAIN["day"] <= DAYS[81]]
    last = frame.index[frame["day"] == DAYS[80]][-1]
    frame = moved(frame, frame.index > last, 0.5)
    frame.loc[last, "close"] *= 0.5
    frame.loc[last, "low"] = frame["close"][last] * (0.97 if traded_beyond else 1)

    prices = assert_all_real(frame, frame)

    assert (rows_of(prices)["return"][DAYS[80]] < -0.6) == traded_beyond
    assert ("bad_prints" in risk_of(prices, as_of=DAYS[80])[2]) != traded_beyond


def test_a_verdict_ends_the_doubt():
    real, removed = (read(GAPPED, splits={FALL: verdict}) for verdict in (False, 1 / 0.6))

    assert risk_of(real)[0] == pytest.approx(risk_of(read(GAPPED))[0])
    assert risk_of(removed)[0] == pytest.approx(risk_of(read(PLAIN))[0])
    for prices, state in ((real, "real"), (removed, "removed")):
        assert "doubtful_move" not in risk_of(prices)[2]
        assert volcast.doubtful_moves(prices)["state"].tolist() == [state]


@pytest.mark.parametrize("daily", [False, True])
def test_negative_prices_refuse_risk_and_then_stand_beside_it(daily):
    frame = moved(PLAIN, PLAIN["day"] > DAYS[250], 0.5)
    own = frame["day"] == DAYS[250]
    frame.loc[own, PRICES] = frame.loc[own, PRICES].sub(np.linspace(0, 250, own.sum()), axis=0)
    prices = read(by_day(frame) if daily else frame)

    with pytest.raises(volcast.ConflictError, match=DAYS[250]):
        risk_of(prices, as_of=DAYS[250])
    assert DAYS[250] in risk_of(prices)[2]["negative_prices"]
    assert "negative_prices" not in risk_of(prices, as_of=DAYS[249])[2]
    after = rows_of(prices).loc[DAYS[251]]
    assert (after["return"], after["return_sessions"]) == (pytest.approx(np.log(0.5), abs=0.05), 2)


@pytest.mark.parametrize("daily", [False, True])
def test_a_session_that_has_not_closed_is_not_used(daily, monkeypatch):
    frame = market(120, "24/7", minutes=60)
    days = days_of(frame)
    now = pd.Timestamp(days[-3], tz="UTC").to_pydatetime() + timedelta(hours=23, minutes=30)
    monkeypatch.setattr(instants, "now", lambda: now)
    whole, settled = (
        read(by_day(part) if daily else part, calendar="24/7")
        for part in (frame[frame["day"] != days[-2]], frame[frame["day"] < days[-3]])
    )
    monkeypatch.undo()

    amounts, origin, warned = risk_of(whole)

    assert (amounts.tolist(), origin) == (risk_of(settled)[0].tolist(), days[-4])
    assert {"stale", "session_in_progress"} <= warned.keys()
    assert days[-1] in details(whole.report)["future_dates"]
    assert rows_of(whole)["status"][-2:].tolist() == ["in_progress"] * 2
