import numpy as np
import pytest

from tests.quant.days import periodic_days, session
from tests.quant.jumps import twins as test_twins
from tests.quant.realized import twins
from volcast.quant.measuring import measure_sessions, periodicity_curve
from volcast.quant.options import MeasureOptions

YEAR = [session(each) for each in periodic_days(260)]
CURVE = periodicity_curve(YEAR, 252)
FILTER_ALL = MeasureOptions(periodicity="all")


def after_the_year(options, *sessions):
    found = measure_sessions([*YEAR, *sessions], options, first=len(YEAR)).columns
    return {name: values[-1] for name, values in found.items()}


def test_the_curve_is_the_wsd_of_the_window():
    days = [each.returns / np.sqrt(twins.multipower(each.returns, 2, 2, 1)) for each in YEAR[-252:]]
    np.testing.assert_allclose(CURVE.factors, twins.wsd(np.array(days)), rtol=1e-12)
    assert CURVE.slots.tolist() == list(range(78))
    assert (CURVE.sessions, CURVE.warnings) == (252, ())


def test_a_short_past_gives_a_flat_curve_and_says_so():
    curve = periodicity_curve(YEAR[:19], 252)
    assert curve.factors.tolist() == [1.0] * 78
    assert "flat" in curve.warnings[0].detail
    assert periodicity_curve([], 252).sessions == 0


def test_half_days_and_late_starts_do_not_bend_the_curve():
    others = [
        session(r[:42]) if i % 2 else session(r[12:], 12) for i, r in enumerate(periodic_days(80))
    ]
    mixed = periodicity_curve([*YEAR[:100], *others], 252)
    np.testing.assert_array_equal(mixed.factors, periodicity_curve(YEAR[:100], 252).factors)


def test_the_curve_follows_a_lasting_change_of_hours():
    longer = [session(each) for each in periodic_days(31, 84)]
    assert len(periodicity_curve([*YEAR, *longer[:29]], 60).factors) == 78
    assert len(periodicity_curve([*YEAR, *longer], 60).factors) == 84


@pytest.mark.parametrize(
    ("slots", "start", "grid_size"),
    [
        (np.arange(78), 0, None),
        (np.r_[0:36, 72:78], 0, None),
        (np.arange(42), 0, 78),
        (np.arange(12, 78), 12, None),
        (np.r_[0:72, [71] * 6, 72:78], 0, None),
    ],
    ids=["full day", "half day", "data stop early", "late start", "longer day"],
)
def test_returns_shaped_like_the_curve_are_flattened_and_keep_their_variance(
    slots, start, grid_size
):
    returns = 0.001 * CURVE.factors[slots]
    row = after_the_year(FILTER_ALL, session(returns, start, grid_size=grid_size))
    assert row["kurtosis"] == pytest.approx(1)
    assert row["rv"] == pytest.approx(np.sum(returns**2))


def test_filtering_the_test_leaves_the_measures_raw():
    today = session(periodic_days(1, seed=9)[0])
    raw, tested, filtered = (
        after_the_year(MeasureOptions(periodicity=each), today) for each in ("none", "test", "all")
    )
    assert raw["rv"] == tested["rv"] != filtered["rv"]
    assert filtered["jump_statistic"] == pytest.approx(tested["jump_statistic"])
    assert raw["jump_statistic"] != pytest.approx(tested["jump_statistic"])


def test_a_half_day_and_its_lm_window_are_on_the_scale_of_one_curve():
    today = periodic_days(1, seed=9)[0][:42]
    days = [each.returns / CURVE.factors for each in YEAR[-2:]]
    days.append(today / CURVE.factors[np.r_[0:36, 72:78]])
    expected = test_twins.lm_sizes(days, 2, test_twins.lm_window(today)).max()
    found = after_the_year(MeasureOptions(jump_test="abd-lm"), session(today))["jump_statistic"]
    assert found == pytest.approx(expected, rel=1e-10)


def test_the_noise_robust_curve_comes_from_the_averages():
    days, span = periodic_days(41, 390), 7
    averages = np.array([twins.preaverage(each, span) for each in days])
    scales = np.sqrt([twins.multipower(each, 2, 2, span) for each in averages])
    filtered = averages[-1] / twins.wsd((averages / scales[:, None])[:-1])
    options = MeasureOptions(jump_test="abd", noise_robust=True)
    found = measure_sessions([session(each, interval=60) for each in days], options, first=40)
    expected = np.abs(filtered).max() / np.sqrt(twins.multipower(filtered, 2, 2, span))
    assert found.columns["jump_statistic"][0] == pytest.approx(expected, rel=1e-10)
