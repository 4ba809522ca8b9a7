from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.quant.models import naive
from tests.quant.models.histories import DEFAULT, EVERY_MODEL, edited, mapped, rv_only, simulated
from tests.quant.models.real import real_history
from volcast.errors import ConflictError
from volcast.quant.models import Forecaster, forecast_latest, resolve_model, rolling_fit
from volcast.quant.models.specification import Regression
from volcast.quant.models.windows import (
    exponential_mean,
    positive_median,
    window_minima,
    window_sums,
)

every_regression = pytest.mark.parametrize(
    "model", [m for m in EVERY_MODEL if isinstance(m, Regression)], ids=lambda model: model.name
)


def assert_agrees_with_loop(model, history, horizon, origins, window, scheme="rolling"):
    ours = Forecaster(history, window, scheme).path(model, horizon).variance[origins]
    reach = window if scheme == "rolling" else len(history)
    expected = naive.forecasts(model, history, horizon, origins, reach)
    np.testing.assert_allclose(ours, expected, rtol=1e-6)


@given(st.integers(1, 40), st.integers(1, 45), st.integers(0, 39))
def test_window_statistics_match_slices(n, window, first):
    values, first = np.random.default_rng(n).normal(size=(n, 2)), first % n
    slices = [values[max(row - window + 1, 0) : row + 1] for row in range(n)]
    columns = [part[:, 0] for part in slices]
    np.testing.assert_allclose(
        window_sums(values, window, first), [s.sum(0) for s in slices[first:]]
    )
    np.testing.assert_array_equal(window_minima(values[:, 0], window), [c.min() for c in columns])
    medians = [np.median(c[c > 0]) if (c > 0).any() else np.nan for c in columns]
    np.testing.assert_allclose(positive_median(values[:, 0], window), medians)
    means = [np.average(c[::-1], weights=0.9 ** np.arange(len(c))) for c in columns]
    np.testing.assert_allclose(exponential_mean(values[:, 0], 0.9, window), means)


@every_regression
def test_agrees_with_a_loop_on_simulated_data(model):
    assert_agrees_with_loop(model, simulated(), 5, range(99, 340, 16), 120)


@every_regression
def test_agrees_with_a_loop_through_2008_and_after(model):
    assert_agrees_with_loop(model, real_history("SPX_15min"), 1, range(100, 700, 13), 150)


@every_regression
def test_all_zero_jump_columns_are_dropped(model):
    history = mapped(simulated(), lambda name, x: x * 0 if name.startswith("jump") else x)
    assert_agrees_with_loop(model, history, 1, range(100, 340, 60), 120)
    latest = forecast_latest(model, history, [1]).forecasts[0]
    assert latest.dropped == tuple(t for t in model.terms if t.startswith(("j", "fj", "ij")))
    assert all(latest.coefficients[term] == 0 for term in latest.dropped)


@pytest.mark.parametrize("scheme", ["rolling", "expanding"])
@pytest.mark.parametrize(
    "options",
    [
        {"estimator": "wls", "lags": "disjoint"},
        {"target": "rs_neg"},
        {"target": "implied", "exogenous": ["implied"]},
        {"terms": ["rv_d", "rs_pos_d", "rs_neg_d", "bv_m"]},
        *({"guard": guard} for guard in ("mean", "floor", "none")),
    ],
    ids=str,
)
def test_options_agree_with_a_loop(options, scheme):
    history = edited(simulated(), "rv", 200, 0.05) if "guard" in options else simulated()
    model = resolve_model({"name": "harq", **options})
    assert_agrees_with_loop(model, history, 1, range(100, 340, 4), 60, scheme)


def test_guarded_forecasts_are_flagged():
    forecaster = Forecaster(edited(simulated(), "rv", 200, 0.05), 60)
    guarded = forecaster.path(resolve_model("harq"), 1)
    raw = forecaster.path(resolve_model({"name": "harq", "guard": "none"}), 1)
    assert guarded.guarded.any()
    np.testing.assert_array_equal(guarded.guarded[99:], (guarded.variance != raw.variance)[99:])


def test_a_crisis_leaves_no_trace_after_the_window():
    calm, model = simulated(), resolve_model("harq")
    after = [
        Forecaster(h, 60).path(model, 1).variance[200:]
        for h in (calm, edited(calm, "rv", 100, 1e6))
    ]
    np.testing.assert_array_equal(*after)


def test_rows_with_gaps_are_skipped():
    history = edited(simulated(), "bv", slice(150, 160), np.nan)
    assert_agrees_with_loop(resolve_model("har-bv"), history, 5, range(160, 340, 20), 120)


def test_ridge_on_plain_arrays_matches_the_closed_form():
    rng = np.random.default_rng(0)
    x, y, penalties = rng.normal(size=(2, 80)), rng.normal(size=80), np.array([0.0, 3.0, 9.0])
    fit = rolling_fit(x, y, range(80), 2, 30, penalties=penalties)
    rows = np.column_stack([np.ones(30), x.T[48:78]])
    expected = np.linalg.solve(rows.T @ rows + np.diag(penalties), rows.T @ y[48:78])
    np.testing.assert_allclose(fit.coefficients[-1], expected)
    assert fit.rows[:4].tolist() == [0, 0, 1, 2]
    assert np.isnan(fit.forecasts[:2]).all()


def test_a_noise_robust_estimate_floored_at_zero_gives_way_to_the_plain_one_in_logs():
    model, plain = resolve_model({"name": "log-har", "noise_robust": True}), simulated()
    rv = plain.measures[DEFAULT]["rv"].copy()
    rv[[200, -1]] = 0.0
    history = replace(plain, measures={**plain.measures, model.regressor_options(): {"rv": rv}})
    np.testing.assert_allclose(
        Forecaster(history).path(model, 1).variance,
        Forecaster(plain).path(resolve_model("log-har"), 1).variance,
    )


@pytest.mark.parametrize(
    ("name", "horizon", "window", "warned"),
    [
        ("har", 22, 66, False),
        ("har", 22, 65, True),
        ("log-har", 100, 1000, True),
        ("avg-equal", 66, 50, True),
        ("auto", 66, 50, False),
    ],
)
def test_a_fit_on_under_three_separate_outcomes_says_so(name, horizon, window, warned):
    served = forecast_latest(resolve_model(name), simulated(), [1, horizon], window)
    assert [notice.code for notice in served.warnings] == ["few_outcomes"] * warned


def test_baselines_follow_their_formulas():
    history = simulated()
    rv = history.measures[DEFAULT]["rv"]
    ewma, walk = (forecast_latest(resolve_model(n), history, [7]) for n in ("ewma", "random-walk"))
    expected = np.average(rv[::-1], weights=0.94 ** np.arange(len(rv)))
    assert ewma.forecasts[0].variance == pytest.approx(expected)
    assert walk.forecasts[0].variance == pytest.approx(rv[-7:].mean())


@pytest.mark.parametrize(
    ("request_", "history", "words"),
    [
        ("shar", rv_only(simulated()), "no 'rs_pos'"),
        ("avg-mse", rv_only(simulated()), "jump_test=none"),
        ("har-bv", edited(simulated(), "bv", -1, np.nan), "needs bv_d on 2011"),
        ({"name": "har", "exogenous": ["implid"]}, simulated(), "Did you mean 'implied'"),
        ("har", edited(simulated(), "rv", slice(None), 0.0), "missing or zero"),
        ("auto", edited(simulated(), "rv", slice(None), 0.0), "missing or zero"),
    ],
)
def test_a_missing_measure_is_named(request_, history, words):
    with pytest.raises(ConflictError, match=words) as caught:
        forecast_latest(resolve_model(request_), history, [1])
    assert caught.value.code == "missing_measure"
