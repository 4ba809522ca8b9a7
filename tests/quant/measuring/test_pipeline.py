import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.quant.days import periodic_days, rough_days, session, untidy_sessions
from tests.quant.realized import twins
from volcast.errors import InputError
from volcast.quant.jumps.registry import TEST_NAMES, TESTS
from volcast.quant.measuring import COLUMNS, decompose_untested, lookback, measure_sessions
from volcast.quant.options import MeasureOptions

pytestmark = pytest.mark.filterwarnings("error")

EVERY_TEST = [
    *(MeasureOptions(jump_test=t.name, noise_robust=t.noise_robust, alpha=0.05) for t in TESTS),
    MeasureOptions(jump_test="none"),
    MeasureOptions(jump_test="none", noise_robust=True),
]
WINDOWED = [
    {},
    {"periodicity": "none", "jump_test": "lm"},
    {"periodicity": "none", "jump_test": "jo"},
    {"periodicity": "all", "jump_test": "bns-sequential"},
    {"periodicity": "all", "drift_robust": True},
    {"noise_robust": True},
]


def assert_adds_up(measures):
    c = measures.columns
    known = np.isfinite(c["rv"])
    np.testing.assert_allclose((c["continuous"] + c["jump"])[known], c["rv"][known], rtol=1e-14)
    assert (c["continuous"][known] >= 0).all()
    assert (c["jump"][known] >= 0).all()
    np.testing.assert_array_equal(c["jump_pos"] + c["jump_neg"], c["jump_signed"])
    for sign in ("", "_pos", "_neg"):
        total = c[f"jump_finite{sign}"] + c[f"jump_infinite{sign}"]
        np.testing.assert_array_equal(total, c[f"jump{sign}"])
    np.testing.assert_array_equal(np.isnan(c["jump_pvalue"]), c["untested_reason"].astype(bool))
    assert not any(np.isinf(c[column.name]).any() for column in COLUMNS if column.type is float)
    assert all(np.isfinite(array).all() for array in vars(measures.jumps).values())


@pytest.mark.parametrize("options", EVERY_TEST, ids=lambda o: o.jump_test + "*" * o.noise_robust)
def test_every_column_is_there_and_the_parts_add_up(options):
    sessions = untidy_sessions(30, 2340 if options.noise_robust else 78)
    measures = measure_sessions(sessions, options)
    kinds = {float: "f", int: "i", bool: "b", str: "O"}
    found = {name: values.dtype.kind for name, values in measures.columns.items()}
    assert found == {column.name: kinds[column.type] for column in COLUMNS}
    assert_adds_up(measures)
    assert measures.columns["jump"].any()
    if options.test:
        assert not measures.columns["jump"][~measures.columns["jump_detected"]].any()


moves = st.sampled_from([0.0, 0.0, 1e-16, 1e-3, -1e-3, 0.3, -700.0, 720.0]) | st.floats(
    -0.01, 0.01
).map(lambda value: round(value, 12))
days = st.integers(0, 45).flatmap(lambda size: st.lists(moves, min_size=size, max_size=size))


@given(st.lists(days, max_size=4), st.sampled_from(EVERY_TEST), st.booleans())
def test_any_finite_returns_give_parts_that_add_up(returns, options, drift_robust):
    options = options.with_changes({"drift_robust": drift_robust and bool(options.test)})
    sessions = [session(each) for each in (*periodic_days(24, 40), *returns)]
    measures = measure_sessions(sessions, options, first=24)
    assert_adds_up(measures)
    if not options.noise_robust:
        c = measures.columns
        np.testing.assert_allclose(c["rs_pos"] + c["rs_neg"], c["rv"], rtol=1e-13)


@pytest.mark.parametrize("changes", WINDOWED, ids=str)
def test_one_at_a_time_with_the_lookback_equals_all_at_once(changes):
    options = MeasureOptions(alpha=0.05, periodicity_window=40, **changes)
    sessions = untidy_sessions(90, seed=3)
    whole, reach = measure_sessions(sessions, options), lookback(options, 78)
    assert reach <= 40
    for row, today in enumerate(sessions):
        usable = [each for each in sessions[:row] if each.usable]
        context = usable[max(len(usable) - reach, 0) :]
        single = measure_sessions([*context, today], options, first=len(context))
        for name, values in single.columns.items():
            np.testing.assert_array_equal(values, whole.columns[name][row : row + 1], name)
        for name in ("index", "log_return", "variation", "statistic", "pvalue"):
            expected = getattr(whole.jumps, name)[whole.jumps.session == row]
            np.testing.assert_array_equal(getattr(single.jumps, name), expected)


@pytest.mark.parametrize(
    "intruder",
    [
        session(np.full(78, 0.05), usable=False),
        session(np.zeros(78)),
        session(rough_days(1, 78)[0], interval=60),
    ],
    ids=["unusable", "flat", "another interval"],
)
def test_some_sessions_enter_no_window(intruder):
    *past, today = map(session, periodic_days(40))
    options = MeasureOptions(jump_test="abd-lm")
    without = measure_sessions([*past, today], options).columns
    with_it = measure_sessions([*past, intruder, today], options).columns
    assert with_it["jump_statistic"][-1] == without["jump_statistic"][-1]
    assert with_it["periodicity_sessions"][-1] == 39


def test_located_jumps_sum_to_the_day():
    returns = periodic_days(30)
    returns[25, [20, 50]] = 0.02, -0.012
    measures = measure_sessions([session(each) for each in returns], MeasureOptions(), first=25)
    jumps, row = measures.jumps, {name: values[0] for name, values in measures.columns.items()}
    ordinary = np.mean(np.delete(returns[25], [20, 50]) ** 2)
    assert jumps.index[jumps.session == 0].tolist() == [20, 50]
    assert jumps.log_return[:2].tolist() == [0.02, -0.012]
    assert row["n_jumps"] == 2
    assert row["jump"] == pytest.approx(0.02**2 + 0.012**2 - 2 * ordinary)
    assert row["jump_signed"] == row["jump_pos"] == pytest.approx(0.02**2 - 0.012**2)


@pytest.mark.parametrize(
    ("name", "estimator"),
    [("bns", "bv"), ("med", "medrv"), ("min", "minrv"), ("abd", "tbpv"), ("jo", "bv_staggered")],
)
def test_a_day_level_test_leaves_its_own_estimator_as_the_continuous_part(name, estimator):
    returns = periodic_days(1)[0]
    returns[40] = -0.03
    c = measure_sessions([session(returns)], MeasureOptions(jump_test=name)).columns
    assert c["continuous"] == pytest.approx(c[estimator])
    assert c["jump_neg"] == c["rs_pos"] - c["rs_neg"] < 0


def test_noise_robust_measures_take_the_plain_names():
    sessions = [session(each) for each in rough_days(3, 2340, noise=3e-4)]
    c = measure_sessions(sessions, MeasureOptions(jump_test="med", noise_robust=True)).columns
    for name in ("rv", "bv", "medrv", "minrv"):
        np.testing.assert_array_equal(c[name], c[f"{name}_preaveraged"])
    np.testing.assert_allclose(c["rs_pos"] + c["rs_neg"], c["tsrv"])
    assert c["jump_detected"][0]
    assert c["continuous"][0] == pytest.approx(c["medrv"][0])


def test_business_time_averages_its_grids_and_tests_the_calendar_grid():
    returns, grids = periodic_days(1)[0], rough_days(10, 78)
    returns[40] = 0.03
    sessions = [session(returns, subgrids=tuple(grids))]
    options = MeasureOptions(jump_test="bns-sequential")
    calendar = measure_sessions(sessions, options).columns
    business = measure_sessions(sessions, options.with_changes({"sampling": "business"}))
    c = business.columns
    for name in ("rv", "rs_neg", "bv_skip", "kurtosis"):
        assert c[name] == pytest.approx(np.mean([twins.estimates(grid)[name] for grid in grids]))
    assert c["jump_statistic"] == calendar["jump_statistic"]
    assert c["jump"] / c["rv"] == pytest.approx(calendar["jump"] / calendar["rv"])
    assert business.jumps.variation.sum() == pytest.approx(c["jump"][0])


def test_business_time_needs_its_grids():
    with pytest.raises(ValueError, match="subgrids"):
        measure_sessions([session([0.01])], MeasureOptions(sampling="business"))


@pytest.mark.parametrize("name", [name for name in TEST_NAMES if name != "none"])
def test_a_flat_day_measures_zero_and_is_untested(name):
    c = measure_sessions([session(np.zeros(78))], MeasureOptions(jump_test=name)).columns
    assert c.pop("untested_reason").tolist() == ["flat_prices"]
    assert (c.pop("n_returns"), c.pop("zero_return_share")) == (78, 1)
    missing = {name for name, values in c.items() if np.isnan(values)}
    assert {name.split("_")[1] for name in missing} == {"statistic", "pvalue", "small", "large"}
    assert not any(values[0] for name, values in c.items() if name not in missing)


def test_a_jump_counts_as_finite_activity_when_sfa_cannot_run():
    today = np.zeros(78)
    today[30] = 0.05
    sessions = [session(each) for each in (*periodic_days(3), today)]
    c = measure_sessions(sessions, MeasureOptions(jump_test="abd-lm"), first=3).columns
    assert np.isnan(c["sfa_pvalue"])
    assert c["jump_finite"] == c["jump"] > 0


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_non_finite_return_is_refused(value):
    with pytest.raises(InputError, match="finite"):
        session([0.01, value])


def test_no_sessions_give_empty_columns():
    measures = measure_sessions([], MeasureOptions())
    assert {len(values) for values in measures.columns.values()} == {0}
    assert len(measures.jumps.index) == 0


def test_measures_from_elsewhere_decompose_like_no_test():
    c = measure_sessions(untidy_sessions(20), MeasureOptions(jump_test="none")).columns
    np.testing.assert_array_equal(c["jump"], np.maximum(c["rv"] - c["bv"], 0))
    for name, values in decompose_untested(c["rv"], c["bv"], c["rs_pos"], c["rs_neg"]).items():
        np.testing.assert_array_equal(values, c[name])
