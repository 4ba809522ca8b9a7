"""Closes through the service: pieces, restated files, unfinished rows and doubtful moves."""

from datetime import UTC, datetime, timedelta
from io import StringIO

import numpy as np
import pandas as pd
import pytest

from tests.closes.kit import (
    PRICES,
    as_file,
    by_day,
    crashed,
    days_of,
    locked,
    market,
    moved,
    split,
    true_returns,
)
from tests.support.deployment import codes

PLAIN = market(60, minutes=30)
DAYS = days_of(PLAIN)
DAILY = by_day(PLAIN)


@pytest.fixture
def api(embedded):
    return embedded.client


def returns_of(api, ticker):
    return np.array([row["return"] for row in api.measures(ticker)], dtype=float)


def troubled(rng):
    """A market as it truly moved, and as a feed with splits, halts and holes shows it."""
    places = [DAYS[at] for at in rng.choice(range(8, 58, 5), 7, replace=False)]
    true = locked(crashed(PLAIN, places[0], rng.choice([0.5, 0.25, 2])), places[1], 0.9)
    true = moved(true, true["day"] >= places[2], 0.58)
    bar = true.groupby("day").cumcount()
    halt = DAYS[DAYS.index(places[2]) - rng.integers(1, 4) : DAYS.index(places[2])]
    lost = true["day"].isin([*halt, places[3]]) | (rng.random(len(true)) < 0.02) & (bar < 12)
    true = true[~(lost | (true["day"] == places[4]) & (bar < rng.integers(7, 13)))]
    shown = split(true, places[5], rng.choice([2, 3, 4, 10]))
    return true, split(shown, places[6], rng.choice([1 / 5, 1 / 10, 1 / 20]))


@pytest.mark.parametrize("seed", range(8))
def test_returns_sum_to_the_true_change_whatever_the_pieces(api, new_ticker, seed):
    rng = np.random.default_rng(seed)
    true, shown = troubled(rng)
    shown = by_day(shown) if seed % 2 else shown
    cuts = [0, *np.sort(rng.choice(range(3, len(shown) - 3), 3, replace=False)), len(shown)]
    whole, pieces = new_ticker(), new_ticker()
    api.upload(whole, as_file(shown))
    for at in rng.permutation(4):
        piece = as_file(shown[max(cuts[at] - rng.integers(3), 0) : cuts[at + 1]])
        api.upload(pieces, piece, **({} if seed % 2 else {"stamp": "start", "bar_seconds": 1800}))

    rows = api.measures(pieces)

    assert rows == api.measures(whole)
    np.testing.assert_allclose(returns_of(api, pieces), true_returns(true), atol=1e-12)
    assert sum(row["return_sessions"] for row in rows[1:]) == len(DAYS) - 1


@pytest.mark.parametrize("order", [1, -1], ids=["update last", "history last"])
@pytest.mark.parametrize("factor", [0.9, 0.995])
@pytest.mark.parametrize("layout", ["adjusted close", "adjusted bars", "closes alone"])
def test_restated_prices_are_joined_at_the_overlap(api, ticker, layout, factor, order):
    history, update = DAILY[:-1], moved(DAILY, DAILY.index, factor)[-5:]
    if layout == "adjusted close":
        history = history.assign(adj_close=history["close"])
        update = moved(DAILY, DAILY.index[-1:], factor)[-5:].assign(adj_close=update["close"])
    for frame in (history, update)[::order]:
        api.upload(ticker, as_file(frame[["day", "close"]] if layout == "closes alone" else frame))

    np.testing.assert_allclose(returns_of(api, ticker), true_returns(PLAIN), atol=1e-12)


@pytest.mark.parametrize(("rows", "fields"), [([20], PRICES), ([20, 21], PRICES), ([59], "close")])
def test_a_correction_is_no_restatement(api, ticker, rows, fields):
    wrong = DAILY.copy()
    wrong.loc[rows, fields] *= 1.1
    api.upload(ticker, as_file(wrong))

    api.upload(ticker, as_file(DAILY.loc[rows]))

    np.testing.assert_allclose(returns_of(api, ticker), true_returns(PLAIN), atol=1e-12)


def test_a_day_mistyped_into_the_future_leaves_a_ticker_stale(api, ticker):
    api.upload(ticker, as_file(DAILY))
    before = api.variances(ticker)
    ahead = str(datetime.now(UTC).date() + timedelta(days=200))

    assert "future_dates" in codes(api.upload(ticker, as_file(DAILY[-1:].assign(day=ahead))))

    for answer in (api.read(f"/tickers/{ticker}"), api.forecast(ticker)):
        assert (answer["as_of"], answer["stale"]) == (DAYS[-1], True)
    assert api.variances(ticker) == before


def test_a_doubtful_move_is_listed_and_settled(deployment, ticker):
    api, path = deployment.client, f"/tickers/{ticker}/doubtful-moves"
    frame = split(moved(PLAIN, PLAIN["day"] >= DAYS[40], 0.6), DAYS[20], 3)
    api.upload(ticker, as_file(frame))

    removed, doubtful = api.rows(path)

    assert (removed["date"], removed["state"], removed["split_ratio"]) == (DAYS[20], "removed", 3)
    assert (doubtful["date"], doubtful["state"]) == (DAYS[40], "doubtful")
    assert doubtful["gap"] == pytest.approx(np.log(0.6), abs=0.02)
    assert doubtful["split_odds"] < 1 < removed["split_odds"]
    assert "doubtful_move" in codes(api.forecast(ticker))

    api.ok("PUT", f"/tickers/{ticker}", {"splits": {DAYS[20]: True, DAYS[40]: 1 / 0.6}})

    assert not {"doubtful_move", "suspected_split"} & set(codes(api.forecast(ticker)))
    np.testing.assert_allclose(returns_of(api, ticker), true_returns(PLAIN), atol=1e-12)
    table = pd.read_csv(StringIO(api.get(f"/v1{path}?format=csv").text))
    assert table["reason"].tolist() == ["confirmed_split"] * 2


def test_a_session_wholly_below_zero_is_kept_on_record(api, ticker):
    api.upload(ticker, as_file(moved(PLAIN, PLAIN["day"] == DAYS[50], -0.3)))

    assert "negative_prices" in codes(api.forecast(ticker))
    assert api.measures(ticker, start=DAYS[50], sampling_seconds=3600)[0]["close"] is None
