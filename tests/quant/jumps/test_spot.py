"""What sets the default test apart. Its size and power are in `test_study`."""

import numpy as np
import pytest
from scipy import stats

from tests.quant.days import rough_days
from tests.quant.jumps import twins
from volcast.quant.jumps.registry import find_test
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments


def judged(days, alpha=0.001):
    return find_test("spot").run(Sample(Increments(np.atleast_2d(days))), alpha)


def calm(days=1, count=78):
    return np.random.default_rng(7).normal(0, 0.001, (days, count))


@pytest.mark.parametrize("count", [20, 78, 390])
def test_the_flagged_returns_are_those_that_students_t_itself_rejects(count):
    days = rough_days(60, count)
    days[::2] = days[::2].round(3)  # half the days have zeros
    verdict = judged(days, 0.2)
    for day in np.flatnonzero(np.isfinite(verdict.pvalue)):
        places, t, freedom = twins.spot_ratios(days[day])
        exact = 1 - (1 - 2 * stats.t.sf(t, freedom)) ** count
        flagged = set(verdict.flagged.index[verdict.flagged.day == day])
        assert set(places[exact < 0.18]) <= flagged <= set(places[exact < 0.22])
        assert verdict.statistic[day] == pytest.approx(twins.spot(days[day]), rel=1e-8)
    assert len(verdict.flagged.day) > 10


@pytest.mark.parametrize("places", [[0], [77], [30, 31], [30, 34], [5, 40, 70]], ids=str)
def test_jumps_are_found_at_either_end_and_side_by_side(places):
    day = calm()[0]
    day[places] += 0.02
    assert judged(day).flagged.index.tolist() == places


def test_a_rise_in_volatility_is_no_jump():
    days = calm(2000) * np.where(np.arange(78) < 54, 1, 4)
    assert judged(days).rejected.mean() < 0.015


@pytest.mark.parametrize("fresh", [0.9, 0.5, 0.25])
def test_stale_prices_are_no_jumps(fresh):
    prices = np.cumsum(calm(3000, 79), axis=1)
    traded = np.random.default_rng(8).random(prices.shape) < fresh
    latest = np.maximum.accumulate(traded * np.arange(79), axis=1)
    verdict = judged(np.diff(np.take_along_axis(prices, latest, axis=1)), 0.05)
    assert np.isfinite(verdict.pvalue).mean() > 0.95
    assert verdict.rejected.mean() < 0.06


@pytest.mark.parametrize("tick", [0.001, 0.003])
def test_rounded_prices_are_no_jumps_and_hide_no_large_one(tick):
    returns = np.diff(tick * np.round(np.cumsum(calm(2000, 79), axis=1) / tick))
    assert judged(returns).rejected.mean() < 0.003
    returns[:, 40] += 0.06
    assert judged(returns).rejected.mean() > 0.95
