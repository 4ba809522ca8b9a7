from datetime import date
from math import floor, isnan, log

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.market.sessions_kit import walk
from volcast.market.calendars import Session
from volcast.market.cleaning import SessionPrices
from volcast.market.clock import MINUTE
from volcast.market.grid import business_grids, sample, session_status

DAY = Session(date(2024, 1, 2), 0, 390 * MINUTE)
LUNCH = Session(date(2024, 1, 2), 0, 360 * MINUTE, ((152 * MINUTE, 210 * MINUTE),))


def observed(minutes, bar_seconds=0):
    times = (np.array(minutes, float) * MINUTE).astype(np.int64)
    return SessionPrices(times, walk(len(times)), bar_seconds)


def naive_grid(prices, session, interval):
    """(slot, end, return) by the rules, point by point."""
    rows, slot = [], 0
    for start, end in session.parts:
        seen = [
            (t, p) for t, p in zip(prices.times, prices.prices, strict=True) if start <= t <= end
        ]
        previous, done = seen[0][1] if seen else None, not seen
        for point in [*range(start, end, interval), end]:
            if not done and point > seen[0][0]:
                price = [p for t, p in seen if t <= point][-1]
                rows.append((slot - 1, point, log(price / previous)))
                previous = price
            done = done or point >= seen[-1][0]
            slot += 1
        slot -= 1
    return rows


@given(
    st.sampled_from([DAY, LUNCH]),
    st.lists(st.integers(0, 360), unique=True, max_size=30),
    st.sampled_from([1, 5, 7, 60, 500]),
)
def test_sampling_matches_the_rules_applied_point_by_point(session, minutes, interval):
    prices = observed([m for m in sorted(minutes) if not (session.pauses and 152 < m < 210)])
    grid = sample(prices, session, interval * 60)
    expected = naive_grid(prices, session, interval * MINUTE)
    assert list(zip(grid.slots, grid.times, strict=True)) == [row[:2] for row in expected]
    assert grid.returns == pytest.approx([row[2] for row in expected], abs=1e-12)
    assert grid.size == sum(len(range(*part, interval * MINUTE)) for part in session.parts)
    if len(prices.prices):
        assert grid.range == pytest.approx(np.ptp(np.log(prices.prices)), abs=1e-12)


@pytest.mark.parametrize(("bar", "interval"), [(0, 300), (60, 300), (120, 360), (900, 900)])
def test_the_interval_is_raised_to_a_multiple_of_the_bar(bar, interval):
    assert sample(observed([0, 390], bar), DAY, 300).interval_seconds == interval


def test_no_return_spans_a_break():
    prices = observed([*range(153), *range(210, 361)])
    grid = sample(prices, LUNCH, 300)
    assert grid.slots.tolist() == list(range(31 + 30))
    assert grid.break_return == pytest.approx(log(prices.prices[153] / prices.prices[152]))
    assert grid.returns.sum() + grid.break_return == pytest.approx(log(grid.close / grid.open))
    assert grid.coverage == 1


@pytest.mark.parametrize(
    ("minutes", "newest", "status"),
    [
        (range(391), True, "complete"),
        (range(372), True, "complete"),
        (range(370), True, "in_progress"),
        (range(370), False, "complete"),
        (range(60, 391), True, "partial"),
        (range(100), True, "in_progress"),
        (range(100), False, "unusable"),
        ([], True, "unusable"),
    ],
)
def test_status(minutes, newest, status):
    found, reason = session_status(sample(observed(minutes), DAY, 300), None, newest)
    assert found == status
    assert (reason is None) == (status == "complete")


def test_stopping_within_one_interval_is_not_in_progress():
    assert not sample(observed(range(361)), DAY, 1800).stops_early


def test_few_returns_or_a_fault_make_a_session_unusable():
    prices = observed(range(391))
    assert session_status(sample(prices, DAY, 7200), None, False)[0] == "unusable"
    assert session_status(sample(prices, DAY, 300), "a fault", False) == ("unusable", "a fault")


def test_an_empty_session_has_no_returns():
    assert isnan(sample(observed([]), DAY, 300).open)
    assert [len(returns) for returns in business_grids(observed([]), DAY, 300)] == [0] * 10


def test_business_time_follows_patton_and_sheppard():
    prices = observed(np.linspace(0, 390, 1000))
    for j, returns in enumerate(business_grids(prices, DAY, 300)):
        rows = [min(floor(i * 999 / 78 + j * 999 / 780 + 1e-9), 999) for i in range(79)]
        assert returns == pytest.approx(np.diff(np.log(prices.prices[rows])))
    assert j == 9


def test_business_time_does_not_span_a_break():
    prices = observed([*range(153), *range(210, 361)])
    prices.prices[153:] *= 1.2
    returns = np.array(business_grids(prices, LUNCH, 300))
    assert returns.shape == (10, 61)
    assert np.abs(returns).max() < 0.01
