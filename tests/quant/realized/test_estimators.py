import math

import numpy as np
import pytest

from tests.quant.days import check_day, noisy_check_day, rough_days
from tests.quant.realized import twins
from volcast.quant.realized.estimators import estimate
from volcast.quant.realized.increments import Increments
from volcast.quant.realized.noise_robust import bandwidth
from volcast.quant.simulation import Constant, Market, simulate


def of_day(returns, interval=60):
    found = estimate(Increments(np.array([returns], dtype=float)), interval)
    return {name: values[0] for name, values in found.items()}


@pytest.mark.parametrize(
    ("day", "name", "expected"),
    [
        (check_day, "rv", 3.13245e-4),
        (check_day, "bv", 2.59126e-4),
        (check_day, "bv_staggered", 2.57711e-4),
        (check_day, "medrv", 2.87055e-4),
        (check_day, "minrv", 3.09622e-4),
        (check_day, "tbpv", 2.40872e-4),
        (check_day, "ctbpv", 2.44634e-4),
        (check_day, "tq_staggered", 5.70789e-8),
        (noisy_check_day, "rv_preaveraged", 1.31117e-4),
        (noisy_check_day, "bv_preaveraged", 1.14534e-4),
        (noisy_check_day, "ts_pos", 0.745755e-4),
        (noisy_check_day, "ts_neg", 0.515277e-4),
    ],
)
def test_check_values(day, name, expected):
    assert of_day(day())[name] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("count", [7, 26, 78, 391, 1000, 2340])
def test_estimators_agree_with_their_twins(count):
    days = rough_days(8, count, noise=1e-4)
    found = estimate(Increments(days), 60)
    for row, returns in enumerate(days):
        for name, expected in twins.estimates(returns).items():
            assert found[name][row] == pytest.approx(expected, rel=1e-10, abs=0), name


def test_a_large_jump_does_not_hide_a_smaller_one_from_the_threshold():
    returns = np.full(100, 1e-3)
    returns[[40, 45]] = 0.1, 0.01
    assert of_day(returns)["tbpv"] == pytest.approx(math.pi / 2 * 100 * 1e-6 * 95 / 99)


def test_a_return_with_no_moving_neighbours_is_kept_by_the_threshold():
    returns = np.zeros(100)
    returns[[50, 51]] = 0.01
    assert of_day(returns)["tbpv"] == pytest.approx(math.pi / 2 * 100 * 1e-4 / 99)


@pytest.mark.parametrize(
    ("count", "present", "missing"),
    [(1, "rq", "bv"), (2, "minrv", "medrv"), (4, "tq", "tq_staggered"), (5, "medrq", "bv_skip")],
)
def test_a_mean_with_no_terms_is_missing(count, present, missing):
    found = of_day([0.001] * count)
    assert found[present] > 0
    assert np.isnan(found[missing])


def test_negative_noise_robust_estimates_are_floored_and_flagged():
    bouncing = of_day(0.001 * (-1.0) ** np.arange(78))
    assert bouncing["rv_preaveraged"] == bouncing["ts_pos"] == bouncing["tsrv"] == 0
    assert bouncing["floored"]
    assert not of_day(noisy_check_day())["floored"]


def test_the_realized_kernel_is_its_quadratic_form():
    days = Increments(rough_days(6, 390, noise=3e-4))
    lags = bandwidth(days, 60)
    expected = [twins.realized_kernel(*each) for each in zip(days.values, lags, strict=True)]
    assert len(set(lags)) > 1
    np.testing.assert_allclose(estimate(days, 60)["realized_kernel"], expected, rtol=1e-10)


def test_the_bandwidth_follows_its_rule():
    # Equal returns: two-minute returns of 2r give noise 2 r^2, and the sparse RV is 390 * 20 r^2.
    expected = math.ceil(3.5134 * (2 / (390 * 20)) ** 0.4 * 390**0.6)
    assert bandwidth(Increments(np.full((1, 390), 1e-4)), 60).tolist() == [expected]


def test_the_realized_kernel_sees_through_noise():
    paths = simulate(Market(Constant(1e-4), noise=0.001), 150, 4680, seed=1, steps=4680)
    found = estimate(Increments(paths.returns[:, 0]), 5)
    assert found["rv"].mean() > 10e-4
    assert found["realized_kernel"].mean() == pytest.approx(1e-4, rel=0.08)
    assert found["noise_variance"].mean() == pytest.approx(1e-7, rel=0.02)
