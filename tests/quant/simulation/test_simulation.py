import math
from itertools import islice

import numpy as np
import pytest

from volcast.errors import InputError
from volcast.quant.simulation import (
    MODELS,
    CauchyJumps,
    Constant,
    Heston,
    Market,
    NormalJumps,
    OneFactor,
    PoissonJumps,
    TwoFactor,
    simulate,
    simulate_sessions,
    u_shape,
)

DT = 0.01
SHOCKS = np.random.default_rng(0).normal(0, math.sqrt(DT), (2, 3000))


def test_heston_steps_agree_with_a_plain_loop():
    variance, expected = 1 / 16, []
    for shock in SHOCKS[0]:
        expected.append(math.sqrt(max(variance, 0)))
        variance += 5 * (1 / 16 - max(variance, 0)) * DT + 1.5 * expected[-1] * shock
    state = np.array([1 / 16])
    np.testing.assert_allclose(Heston(vol_of_vol=1.5).advance(state, SHOCKS, DT), expected, 1e-7)
    assert min(expected) == 0
    assert state[0] == pytest.approx(variance)


def test_two_factor_steps_agree_with_a_plain_loop():
    slow, fast, splice, expected = 10.0, 0.0, math.log(1.5), []
    for first, second in SHOCKS.T:
        x = -1.2 + 0.04 * slow + 1.5 * fast
        expected.append(math.exp(x) if x <= splice else 1.5 * math.sqrt(1 - splice + x**2 / splice))
        slow += -0.00137 * slow * DT + first
        fast += -1.386 * fast * DT + (1 + 0.25 * fast) * second
    assert max(expected) > 1.5
    found = TwoFactor().advance(np.array([10.0, 0.0]), SHOCKS, DT)
    np.testing.assert_allclose(100 * found, expected)


def test_heston_has_its_known_moments_and_leverage():
    paths = simulate(Market(Heston()), 2000, 78, seed=1, steps=780)
    variance = paths.integrated_variance[:, 0]
    assert variance.mean() == pytest.approx(0.0625, abs=0.003)
    assert variance.var() == pytest.approx(0.0005, rel=0.2)
    assert np.corrcoef(paths.log_prices[:, 0, -1], variance)[0, 1] < -0.3


def test_sv1f_has_its_known_variance_and_jump_variation():
    paths = simulate(Market(OneFactor(), NormalJumps(), periodic=True), 6000, 26, 2, steps=78)
    assert paths.integrated_variance.mean() == pytest.approx(1.169e-4, rel=0.12)
    assert paths.jump_variation.mean() == pytest.approx(0.4 * 1.284e-4, rel=0.12)


def test_the_intraday_pattern_has_unit_mean_square():
    assert np.mean(u_shape((np.arange(10_000) + 0.5) / 10_000) ** 2) == pytest.approx(1, abs=1e-4)


def test_realized_covariance_finds_the_reported_truth():
    market = Market(Heston(), PoissonJumps(common=0.5), assets=3)
    paths = simulate(market, 300, 2340, seed=3, steps=2340)
    realized = paths.returns @ paths.returns.transpose(0, 2, 1)
    truth = paths.integrated_covariance + paths.jump_covariation
    np.testing.assert_allclose(realized.mean(axis=0), truth.mean(axis=0), rtol=0.02)
    jumped = paths.jumps != 0
    assert jumped.sum() / (300 * 3) == pytest.approx(0.5, abs=0.1)
    assert jumped.all(axis=1).sum() / 300 == pytest.approx(0.25, abs=0.08)


def test_cauchy_jumps_have_their_daily_scale():
    paths = simulate(Market(Constant(0.0), CauchyJumps(0.3)), 2000, 10, seed=4, steps=100)
    assert np.median(np.abs(paths.log_prices[:, 0, -1])) == pytest.approx(0.3, rel=0.12)


def test_prices_stand_still_between_asynchronous_trades():
    market = Market(Constant(), noise=0.001, assets=2, trade_probability=0.2)
    paths = simulate(market, 5, 2340, seed=5, steps=2340)
    np.testing.assert_array_equal(paths.returns != 0, paths.traded[..., 1:])
    assert paths.traded.mean() == pytest.approx(0.2, abs=0.01)
    assert paths.traded.all(axis=1).mean() == pytest.approx(0.04, abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_sessions_look_like_a_stock(model):
    sessions = list(simulate_sessions(model, 1, 1, [78] * 1000))
    rv = np.array([np.sum(each.returns**2) for each in sessions])
    truth = np.array([each.integrated_variance + each.jump_variation for each in sessions])
    assert 0.006 < math.sqrt(rv.mean()) < 0.016
    assert rv.mean() == pytest.approx(truth.mean(), rel=0.05)
    assert np.corrcoef(np.log(rv[5:]), np.log(rv[:-5]))[0, 1] > 0.2


def test_sessions_have_their_lengths_and_join_by_overnight_gaps():
    full, half = simulate_sessions("heston", 2, 7, [390, 210])
    assert (full.log_prices.shape, half.log_prices.shape) == ((2, 391), (2, 211))
    np.testing.assert_allclose(np.exp(full.log_prices[:, 0]), 100)
    np.testing.assert_allclose(
        half.log_prices[:, 0] - full.log_prices[:, -1], half.overnight_return
    )
    assert half.overnight_return.all()


def test_a_seed_fixes_the_sessions_however_many_follow():
    def third(seed, count):
        return next(islice(simulate_sessions("sv2f", 2, seed, [78] * count), 2, None)).log_prices

    np.testing.assert_array_equal(third(1, 3), third(1, 100_000))
    assert not np.array_equal(third(1, 3), third(2, 3))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("hestn", 1, 0, [78]), "Did you mean 'heston'"),
        (("heston", 0, 0, [78]), "one asset"),
        (("heston", 1, -1, [78]), "seed"),
        (("heston", 1, 0, [78, 0]), "one step"),
    ],
)
def test_bad_requests_are_refused_before_any_session(arguments, words):
    with pytest.raises(InputError, match=words):
        simulate_sessions(*arguments)
