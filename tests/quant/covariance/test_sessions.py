import numpy as np
import pytest

from tests.quant.covariance.simulated import DAY, equal_correlations, stretch, walk
from volcast.quant.covariance.cojumps import Jump, find_cojumps
from volcast.quant.covariance.matrices import correlation, pack, unpack
from volcast.quant.covariance.sessions import (
    BasketSettings,
    UnmeasurableError,
    measure_session,
    split_covariance,
)
from volcast.quant.covariance.synchronizing import SECOND, Stretch

DEFAULT = BasketSettings()


def day(rng, steps, chances, value=0.8):
    prices = walk(rng, steps, equal_correlations(len(chances), value))
    return stretch(prices, rng.random(prices.shape) < np.array(chances))


@pytest.mark.parametrize(
    ("steps", "bar", "chances", "method", "slow"),
    [
        (78, 300, [1, 1], "refresh", 1),
        (390, 60, [1, 1], "refresh", 5),
        (78, 300, [1, 0.87], "refresh", 2),
        (78, 300, [0.92] * 60, "grid", 2),
        (78, 300, [1, 1, 0.4], "refresh", 4),
        (78, 300, [1, 1, 0.04], "grid", 7),
        (DAY, 0, [1, 1], "refresh", 300),
    ],
)
def test_the_synchronisation_and_the_slow_scale_follow_the_data(steps, bar, chances, method, slow):
    _, sampling = measure_session(
        [day(np.random.default_rng(1), steps, chances)], [bar] * len(chances), DEFAULT
    )
    assert (sampling.synchronization, sampling.slow_lag) == (method, slow)


def test_a_thin_asset_does_not_pull_the_correlations_down():
    rng = np.random.default_rng(2)
    found = [measure_session([day(rng, 78, [0.6, 0.3])], [300, 300], DEFAULT) for _ in range(500)]

    def mean(name):
        return correlation(unpack(np.mean([getattr(each, name) for each, _ in found], axis=0)))[
            0, 1
        ]

    assert mean("realized") < 0.35
    assert mean("two_scale") == pytest.approx(0.8, abs=0.03)


def test_bars_that_do_not_nest_meet_on_their_common_multiple():
    prices = walk(np.random.default_rng(3), 390, equal_correlations(2, 0.5))
    ends = np.arange(391)[:, None] % [2, 3] == 0
    estimates, sampling = measure_session([stretch(prices, ends)], [120, 180], DEFAULT)

    moves = np.diff(prices[::6], axis=0)
    assert (sampling.synchronization, sampling.sampling_seconds) == ("grid", 360)
    np.testing.assert_allclose(unpack(estimates.two_scale), moves.T @ moves)


def test_bars_that_end_at_other_times_get_a_second_scale():
    prices = walk(np.random.default_rng(6), 78, equal_correlations(2, 0.5))
    ends = np.arange(79)[:, None] % 2 == [0, 1]
    assert measure_session([stretch(prices, ends)], [600, 600], DEFAULT)[1].slow_lag == 2


def test_no_return_spans_a_break():
    moves = np.random.default_rng(4).standard_normal((2, 10, 2))
    halves = []
    for half, (start, level) in zip(moves, ((0, 0), (9000, 50)), strict=True):
        times = (start + 300 * np.arange(11)) * SECOND
        prices = level + np.vstack([[0, 0], half.cumsum(axis=0)])
        halves.append(Stretch(times[0], times[-1], times[0], [times, times], list(prices.T)))
    estimates, _ = measure_session(halves, [300, 300], DEFAULT)

    np.testing.assert_allclose(unpack(estimates.two_scale), np.einsum("hti,htj->ij", moves, moves))


def test_too_few_returns_for_the_slow_lag_give_no_matrix():
    with pytest.raises(UnmeasurableError, match="78 synchronised returns, under 90"):
        measure_session(
            [day(np.random.default_rng(5), 78, [1, 1])], [300, 300], BasketSettings(slow_lag=30)
        )


@pytest.mark.parametrize("psd", ["clip", "threshold"])
def test_every_part_is_semidefinite_and_says_what_was_done(psd):
    whole, robust = np.array([[1, 1.2], [1.2, 1]]), np.array([[3, 0], [0, -0.1]])
    parts = split_covariance(pack(whole), pack(robust), psd)

    for matrix in (parts.covariance, parts.continuous, parts.jump):
        assert np.linalg.eigvalsh(matrix)[0] > -1e-12
    assert {"variance_floored", "covariance_repaired"} <= set(parts.flags)
    assert ("jump_zeroed" in parts.flags) == (psd == "threshold") == (not parts.jump.any())


def test_jumps_are_joint_only_where_their_intervals_meet():
    apart = [Jump(0, 0, 5), Jump(1, 5, 10)]
    nested = [Jump(0, 30, 45), Jump(1, 35, 40), Jump(2, 35, 40)]
    assert find_cojumps(apart + nested) == {40: [0, 1, 2]}
