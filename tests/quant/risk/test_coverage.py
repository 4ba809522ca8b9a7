import numpy as np
import pytest
from scipy import stats

from volcast.quant.risk import coverage


def hits(count, size=250):
    return np.arange(size) < count


@pytest.mark.parametrize("count", [0, 2, 9, 250])
def test_kupiec_is_the_binomial_likelihood_ratio(count):
    expected = 2 * (stats.binom.logpmf(count, 250, [count / 250, 0.01]) @ [1, -1])
    assert coverage.kupiec(hits(count), 0.99) == pytest.approx(expected)


def test_christoffersen_is_the_g_test_of_the_transitions():
    series = np.random.default_rng(0).random(600) < 0.05
    series[100:104] = True
    transitions = stats.contingency.crosstab(series[:-1], series[1:]).count
    expected = stats.chi2_contingency(transitions, correction=False, lambda_="log-likelihood")

    statistic = coverage.christoffersen(series)

    assert statistic == pytest.approx(expected.statistic)
    assert coverage.chi_square_pvalue(statistic, 1) == pytest.approx(expected.pvalue)
    assert coverage.chi_square_pvalue(statistic, 2) == pytest.approx(stats.chi2.sf(statistic, 2))
    assert coverage.christoffersen(hits(0)) is None


def test_the_traffic_light_has_basels_zones():
    zones = [coverage.traffic_light(hits(count), 0.99)[0] for count in range(12)]

    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert coverage.traffic_light(hits(12, 260), 0.99) == ("green", 2)
    assert coverage.traffic_light(hits(0, 249), 0.99) == (None, None)


def test_tested_periods_never_overlap_across_a_gap():
    origins = np.array([3, 4, 5, 6, 7, 20, 21, 23])
    assert origins[coverage.non_overlapping(origins, 3)].tolist() == [3, 6, 20, 23]


def test_the_quantile_loss_weighs_exceptions_by_the_level():
    found = coverage.quantile_losses(np.array([0.05, -0.01]), np.full(2, 0.02), 0.99)
    assert found == pytest.approx([0.03 * 0.99, 0.03 * 0.01])
