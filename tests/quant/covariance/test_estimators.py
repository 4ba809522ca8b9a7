import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.quant.covariance import twins
from tests.quant.covariance.simulated import DAY, equal_correlations, stretch, walk
from volcast.quant.covariance.estimators import (
    realized_covariance,
    robust_covariance,
    two_scale_covariance,
)
from volcast.quant.covariance.matrices import clip, is_semidefinite, repair, threshold
from volcast.quant.covariance.synchronizing import Returns, Stretch, returns_between

HALF = equal_correlations(3, 0.5)
COJUMP = np.array([1, 0.8, 0.6])
# Plain RV and covariance; then the mean and deviation of TSRV, TSCV, RTSRV and RTSCV.
TABLE = {
    "minutes": [
        ((1.78, 0.50), (1.004, 0.500, 1.007, 0.497), (0.17, 0.13, 0.17, 0.13)),
        ((2.77, 1.30), (2.008, 1.307, 1.004, 0.498), (0.28, 0.22, 0.17, 0.13)),
    ],
    "ticks": [
        ((6.37, 0.37), (1.006, 0.503, 1.008, 0.499), (0.13, 0.10, 0.13, 0.10)),
        ((7.37, 0.94), (2.004, 1.302, 1.001, 0.494), (0.22, 0.17, 0.14, 0.10)),
    ],
}


def jump_path(rng, steps):
    return np.outer(np.arange(steps + 1) > rng.uniform(0.1, 0.9) * steps, COJUMP)


@pytest.mark.parametrize(
    ("data", "steps", "chance", "slow", "days"),
    [("minutes", 390, 1, 5, 1500), ("ticks", DAY, 0.2, 30, 600)],
)
def test_noise_asynchrony_and_a_cojump_give_the_known_means(data, steps, chance, slow, days):
    rng, found = np.random.default_rng(1), []
    for _ in range(days):
        prices = walk(rng, steps, HALF) + np.sqrt(0.001) * rng.standard_normal((steps + 1, 3))
        traded = rng.random(prices.shape) < chance
        for day in (stretch(prices, traded), stretch(prices + jump_path(rng, steps), traded)):
            returns = returns_between([day], [day.refresh_times()])
            plain = realized_covariance(returns.values)
            scaled = two_scale_covariance(returns.values, slow)
            found.append([*plain[0, :2], *scaled[0, :2], *robust_covariance(returns, slow)[0, :2]])

    for jumped, (plain, means, deviations) in enumerate(TABLE[data]):
        cells = np.array(found[jumped::2])
        spread = np.r_[cells[:, :2].std(axis=0), deviations]
        assert (np.abs(cells.mean(axis=0) - [*plain, *means]) <= 0.13 * spread).all()
        assert cells[:, 2:].std(axis=0) == pytest.approx(deviations, rel=0.15)


@pytest.mark.parametrize(
    ("jumped", "shares", "entries", "errors"),
    [
        (False, (0.02, 0.81, 0.63), (0.00, 0.03), (0.08, 0.21)),
        (True, (0.12, 0.02, 0.06), (0.28, 0.79), (1.46, 0.39)),
    ],
)
def test_clipping_keeps_a_cojump_that_thresholding_erases(jumped, shares, entries, errors):
    rng, truth, flags, cells = np.random.default_rng(2), jumped * np.outer(COJUMP, COJUMP), [], []
    for _ in range(1500):
        moves = np.diff(walk(rng, 390, HALF) + jumped * jump_path(rng, 390), axis=0)
        jump = realized_covariance(moves) - robust_covariance(Returns(moves, np.ones(390)), 5)
        cut = threshold(jump)
        flags.append([is_semidefinite(jump), jump.diagonal().min() < 0, cut is None])
        both = [np.zeros((3, 3)) if cut is None else cut, clip(jump)]
        cells.append([*(m[0, 1] for m in both), *(np.linalg.norm(m - truth) for m in both)])

    rates, cells = np.array(shares), np.array(cells)
    band = 0.12 * np.sqrt(rates * (1 - rates)) + 0.003
    assert (np.abs(np.mean(flags, axis=0) - rates) <= band).all()
    # The known means have two decimals.
    band = 0.13 * cells.std(axis=0) + 0.005
    assert (np.abs(cells.mean(axis=0) - [*entries, *errors]) <= band).all()


@given(st.lists(st.lists(st.integers(0, 40), min_size=1, max_size=25), min_size=2, max_size=4))
def test_refresh_times_match_their_twin(trades):
    times = [np.sort(own).astype(np.int64) for own in trades]
    day = Stretch(0, 40, 0, times, [np.zeros(len(own)) for own in times])
    assert day.refresh_times().tolist() == twins.refresh_times(times)


@given(st.integers(0, 10**6), st.integers(2, 6))
def test_the_two_scale_estimators_match_their_twins(seed, slow):
    rng = np.random.default_rng(seed)
    prices = walk(rng, 150, HALF) + jump_path(rng, 150) + 0.02 * rng.standard_normal((151, 3))
    seconds = rng.uniform(0.5, 2, 150)
    returns = Returns(np.diff(prices, axis=0), seconds)

    expected = [[twins.two_scale(x, y, slow) for y in prices.T] for x in prices.T]
    np.testing.assert_allclose(two_scale_covariance(returns.values, slow), expected, atol=1e-12)
    expected = twins.robust(prices, np.r_[0, seconds.cumsum()], slow)
    np.testing.assert_allclose(robust_covariance(returns, slow), expected, atol=1e-12)


def test_one_scale_on_78_returns_still_parts_a_cojump_from_the_rest():
    rng = np.random.default_rng(3)
    days = [np.diff(walk(rng, 78, HALF) + jump_path(rng, 78), axis=0) for _ in range(600)]
    continuous = np.array([robust_covariance(Returns(day, np.ones(78)), 1) for day in days])

    np.testing.assert_allclose(continuous.mean(axis=0), HALF, atol=0.025)
    assert continuous[:, 0, 0].std() < 0.19


@given(st.integers(0, 10**6), st.integers(2, 9), st.floats(0, 3))
def test_thresholding_matches_trying_every_level(seed, size, lift):
    half = np.random.default_rng(seed).standard_normal((size, size)).round(1)
    matrix = half + half.T + 2 * lift * np.eye(size)
    np.testing.assert_equal(threshold(matrix), twins.threshold(matrix))


def test_a_repair_keeps_the_variances_and_leaves_no_riskless_portfolio():
    scale = np.outer([1e-3, 0.02, 0.5], [1e-3, 0.02, 0.5])
    impossible = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
    mended = repair(impossible * scale, HALF)

    assert mended.diagonal().tolist() == scale.diagonal().tolist()
    assert (mended == mended.T).all()
    assert np.linalg.eigvalsh(mended / scale)[0] > 0.3
    assert repair(equal_correlations(3, 0.9) * scale, HALF) is None
    assert repair(equal_correlations(3, 0.999) * scale, HALF) is not None
