from dataclasses import replace

import numpy as np
import pytest

from benchmarks.jump_study.designs import sample_of
from tests.quant.days import check_day, noisy_check_day, rough_days
from tests.quant.jumps import twins
from volcast.quant.jumps.decomposition import SFA, activity_counts
from volcast.quant.jumps.locating import gumbel, sidak
from volcast.quant.jumps.registry import TESTS, find_test
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments

every_test = pytest.mark.parametrize(
    "test", [*TESTS, SFA], ids=lambda test: test.name + "*" * test.noise_robust
)
PAST = 3


def after_past(days, **options):
    return sample_of(days, slice(PAST, None), **options)


def calm_days(count, days=PAST + 1):
    return np.random.default_rng(5).normal(0, 0.01 / count**0.5, (days, count))


@pytest.mark.parametrize(
    ("test", "expected"),
    [
        (find_test("bns"), 4.37213),
        (find_test("bns-staggered"), 4.48641),
        (find_test("med"), 1.68516),
        (find_test("min"), 0.169760),
        (find_test("asj"), 3.61846),
        (find_test("jo"), 35.3793),
        (find_test("abd"), 13.9289),
        (SFA, 4.92959),
        (find_test("bns", noise_robust=True), 3.14729),
        (find_test("med", noise_robust=True), 3.50491),
        (find_test("min", noise_robust=True), 1.97148),
        (find_test("asj", noise_robust=True), 3.81248),
        (find_test("jo", noise_robust=True), 11.6577),
        (find_test("abd", noise_robust=True), 8.92514),
    ],
)
def test_check_values(test, expected):
    day = noisy_check_day() if test.noise_robust else check_day()
    statistic = test.run(Sample(Increments(day[None])), 0.05).statistic
    assert statistic[0] == pytest.approx(expected, rel=1e-5)


@every_test
@pytest.mark.parametrize("longer", [0, 261])
def test_statistics_agree_with_their_twins(test, longer):
    days = rough_days(PAST + 5, longer + (2340 if test.noise_robust else 78), noise=1e-4)
    twin = twins.STATISTICS[test.name, test.noise_robust]
    expected = [twin(days[: row + 1]) for row in range(PAST, len(days))]
    np.testing.assert_allclose(test.run(after_past(days), 0.01).statistic, expected, rtol=1e-8)


@pytest.mark.parametrize(("name", "lag", "count"), [("lm", 1, 78), ("abd-lm", 2, 80)])
def test_drift_robust_lm_takes_the_median_of_its_own_window(name, lag, count):
    days = rough_days(PAST + 4, count) + 0.0004
    window = twins.lm_window(days[0])
    expected = [twins.centred_lm_sizes(days[: row + 1], lag, window).max() for row in range(3, 7)]
    found = find_test(name).run(after_past(days, drift_robust=True), 0.01).statistic
    np.testing.assert_allclose(found, expected, rtol=1e-10)


@every_test
def test_centring_makes_a_test_blind_to_drift(test):
    days = rough_days(PAST + 2, 2340)
    slower, faster = (
        test.run(after_past(each, drift_robust=True), 0.01).statistic
        for each in (days + 0.0001, days + 0.0003)  # both drifts make the noise estimate 0
    )
    np.testing.assert_allclose(faster, slower, rtol=1e-6)


@pytest.mark.parametrize("alpha", [0.001, 0.5])
def test_sequential_flags_agree_with_their_twin(alpha):
    days = rough_days(30, 79).round(4)  # rounding makes ties
    flagged = find_test("bns-sequential").run(Sample(Increments(days)), alpha).flagged
    expected = sorted(
        (day, index, z)
        for day, returns in enumerate(days)
        for index, z in twins.sequential(returns, alpha).items()
    )
    assert len(expected) > 5
    np.testing.assert_allclose(np.c_[flagged.day, flagged.index, flagged.statistic], expected)


@pytest.mark.parametrize("test", [test for test in TESTS if test.locates], ids=lambda t: t.name)
def test_each_jump_is_located_once_with_its_size(test):
    days = calm_days(2340)
    days[-1, [500, 1700]] += 0.02, -0.015
    flagged = test.run(after_past(days), 0.001).flagged
    assert flagged.index.tolist() == [500, 1700]
    np.testing.assert_allclose(flagged.variation, [0.02**2, 0.015**2], rtol=0.15)
    assert (flagged.pvalue < 0.001).all()


@pytest.mark.parametrize("test", [t for t in TESTS if t.noise_robust], ids=lambda t: t.name)
def test_constant_factors_leave_a_noise_robust_statistic_alone(test):
    sample = after_past(rough_days(PAST + 2, 2340, noise=1e-4))
    filtered = replace(sample, averaged_factors=np.ones(sample.averages.values.shape))
    np.testing.assert_allclose(test.run(filtered, 0.01).statistic, test.run(sample, 0.01).statistic)


@every_test
@pytest.mark.parametrize(
    ("today", "reason"),
    [(np.zeros(2340), "flat_prices"), (0.01 * (np.arange(2340) == 2339), "no_scale")],
)
def test_a_day_without_a_scale_is_untested(test, today, reason):
    days = np.zeros((PAST + 1, 2340))
    days[-1] = today
    verdict = test.run(after_past(days), 0.05)
    assert verdict.untested_reason.tolist() == [reason]
    assert np.isnan([verdict.statistic, verdict.pvalue]).all()
    assert not verdict.rejected.any()
    assert len(verdict.flagged.day) == 0


@pytest.mark.parametrize(
    ("name", "robust", "fewest"),
    [("bns", False, 20), ("bns", True, 2026), ("abd", True, 20), ("asj", True, 131)],
)
def test_too_few_returns_leave_a_day_untested(name, robust, fewest):
    reasons = [
        find_test(name, robust).run(after_past(calm_days(count)), 0.05).untested_reason[0]
        for count in (fewest - 1, fewest)
    ]
    assert reasons == ["too_few_returns", None]


def test_lm_waits_for_a_full_window():
    verdict = find_test("abd-lm").run(sample_of(calm_days(78), slice(0, None)), 0.05)
    assert verdict.untested_reason.tolist() == ["short_history", "short_history", None, None]


def test_lm_skips_returns_whose_window_is_all_zero():
    days = calm_days(78)
    days[:PAST] = 0
    statistic = find_test("lm").run(after_past(days), 0.05).statistic
    with np.errstate(divide="ignore"):
        sizes = twins.lm_sizes(days, 1, twins.lm_window(days[0]))
    assert np.isinf(sizes[:2]).all()
    assert statistic[0] == pytest.approx(sizes[2:].max())


def test_tails_keep_their_precision_far_out():
    assert sidak(np.array(10.0), 78) == pytest.approx(78 * 2 * 7.619853e-24, rel=1e-6, abs=0)
    assert 0 < gumbel(np.array(30.0), 78) < 1e-30


def test_activity_counts_agree_with_their_twin():
    days = rough_days(40, 78)
    expected = [[twins.activity_count(returns, k) for returns in days] for k in (1, 2)]
    np.testing.assert_allclose(activity_counts(Increments(days)), expected, rtol=1e-10)
