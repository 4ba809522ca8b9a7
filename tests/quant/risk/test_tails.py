import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from volcast.quant.risk import residuals_at, standardised_returns, tail_risk
from volcast.quant.risk.bands import PROBABILITIES, band, error_origins

LEVELS = (0.95, 0.975, 0.99)


def ideal_sample(law, count=1000):
    return law.ppf(np.arange(1, count + 1) / (count + 1))


@pytest.mark.parametrize("side", ["long", "short"])
def test_risk_matches_the_integral_of_a_known_law(side):
    law = stats.t(6, scale=np.sqrt(4 / 6))

    def loss(score):
        return 1 - np.exp(-0.05 * score) if side == "long" else np.exp(0.05 * score) - 1

    risk = tail_risk(ideal_sample(law), 0.05, LEVELS, side)

    edges = law.ppf(LEVELS)
    beyond = [law.expect(loss, lb=edge, ub=40, conditional=True) for edge in edges]
    assert risk.value_at_risk == pytest.approx(loss(edges), rel=0.01)
    assert risk.expected_shortfall == pytest.approx(beyond, rel=0.01)


def test_each_side_takes_its_own_tail_and_drift_is_ignored():
    falls = -ideal_sample(stats.gamma(4)) / 2

    long, short = (tail_risk(falls, 1.0, [0.99], s, log_returns=False) for s in ("long", "short"))

    worst = (stats.gamma(4).ppf(0.99) - 4) / 2
    assert long.value_at_risk == pytest.approx([worst], rel=0.04)
    assert short.value_at_risk < 0.6 * long.value_at_risk


@given(st.integers(0, 1000), st.integers(60, 1000), st.sampled_from(["long", "short"]))
def test_risk_is_positive_and_rises_with_the_level(seed, count, side):
    residuals = np.random.default_rng(seed).standard_t(3, count)

    risk = tail_risk(residuals, np.array([0.01, 0.3]), (0.8, 0.95, 0.99, 0.998, 0.999), side)

    assert (np.diff(risk.value_at_risk, prepend=0) > 0).all()
    assert (risk.expected_shortfall > risk.value_at_risk).all()
    assert side == "short" or (risk.expected_shortfall <= 1).all()


def test_a_return_is_divided_by_the_forecast_of_the_close_before():
    found = standardised_returns(np.array([1.0, 2.0, np.nan, 8.0]), np.array([4.0, 9.0, 16.0, 1.0]))

    assert residuals_at(found, 2).tolist() == [1.0]
    assert residuals_at(found, 3).tolist() == [1.0, 2.0]


def test_a_band_follows_the_errors_that_it_is_given():
    law = stats.lognorm(0.3)

    found = band(2.0, np.full(500, 3.0), 3 * ideal_sample(law, 500), horizon=1)

    assert found.quantiles == pytest.approx(2 * law.ppf(PROBABILITIES), rel=0.015)
    assert not found.is_rough


def test_a_band_uses_only_complete_outcomes_and_needs_enough_of_them():
    assert error_origins(30, 22) == range(9)
    assert not error_origins(3, 22)
    assert np.isnan(band(1.0, np.ones(19), np.ones(19), 1).quantiles).all()
    assert band(1.0, np.ones(20), np.ones(20), 5).is_rough
