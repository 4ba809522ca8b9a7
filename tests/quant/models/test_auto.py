from dataclasses import replace

import numpy as np
import pytest

from tests.quant.models import markets
from tests.quant.models.histories import DEFAULT, as_of, edited, mapped, rv_only, simulated
from tests.quant.models.real import LONG_SERIES, real_history
from volcast.quant.evaluation import EvaluationPlan, McsSettings, evaluate
from volcast.quant.models import Forecaster, forecast_latest, resolve_model, resolve_models

AUTO = resolve_model("auto")
HORIZONS = [1, 5, 22, 66, 252]


def latest(history, model=AUTO):
    return np.array([f.variance for f in forecast_latest(model, history, HORIZONS).forecasts])


def qlike_ratios(histories):
    """Over har's, by history and by horizon: 1, 5, 22 and 66."""
    plan = EvaluationPlan(mcs=McsSettings(draws=100))
    runs = [evaluate([AUTO], history, plan) for history in histories]
    return np.array([[score.qlike_ratio for score in run.scores] for run in runs])


def mean_ratios(market):
    histories = [market(np.random.default_rng(seed)) for seed in range(8)]
    return np.exp(np.log(qlike_ratios(histories)).mean(axis=0))


def test_it_beats_har_on_the_four_long_series():
    ratios = qlike_ratios(map(real_history, LONG_SERIES))
    assert (np.exp(np.log(ratios).mean(axis=0)) <= [0.78, 0.76, 0.86, 1.0]).all()
    assert (ratios < 1).all()


def test_it_beats_har_on_simulated_data():
    run = evaluate(resolve_models(["auto"]), simulated(3000), EvaluationPlan(horizons=(1, 5)))
    assert all(score.qlike_ratio < 1 for score in run.scores)


@pytest.mark.parametrize("market", [markets.currency, markets.crypto, markets.stock])
def test_it_beats_har_on_simulated_markets_unlike_those_pooled(market):
    assert (mean_ratios(market) < 1).all()


def test_a_market_that_forgets_quickly_costs_it_little_up_to_a_month():
    assert (mean_ratios(markets.forgetful) < [1.0, 1.0, 1.05, 1.35]).all()


def test_a_high_level_is_never_extrapolated():
    days = np.arange(600)
    rv = 1e-4 * np.exp((days / 400) ** 3) * np.random.default_rng(0).gamma(25, 1 / 25, 600)
    path = Forecaster(edited(rv_only(simulated(600)), "rv", slice(None), rv)).path(AUTO, 22)
    slopes = path.coefficients[100:, path.terms.index("log_pooled")]
    assert (slopes.max(), slopes[-1]) == (0, 0)


def test_a_short_fit_that_explodes_in_a_first_storm_does_not_carry_the_forecast():
    days = np.arange(130)
    # A steady climb teaches log-har slopes far above 1, and the storm then multiplies them.
    rv = 1e-4 * np.exp(np.where(days < 120, 0.3 * np.sin(days / 12) + (days / 105) ** 8, 0))
    rv[120:] = 10 * rv[119]
    history = edited(rv_only(simulated(130)), "rv", slice(None), rv)
    plain, served = (
        forecast_latest(model, history, [22]).forecasts[0].variance
        for model in (resolve_model("log-har"), AUTO)
    )
    assert plain > 20 * rv.max()
    assert served < 2 * rv.max()


@pytest.mark.parametrize("sessions", [5, 99])
def test_a_short_history_gives_ewma_and_says_so(sessions):
    history = as_of(simulated(), sessions - 1)
    served = forecast_latest(AUTO, history, HORIZONS)
    np.testing.assert_allclose(latest(history), latest(history, resolve_model("ewma")), rtol=1e-12)
    assert [notice.code for notice in served.warnings] == ["short_history"]
    assert served.forecasts[0].weights["ewma"] == 1


def test_its_own_fit_counts_for_less_at_longer_horizons():
    served = forecast_latest(AUTO, simulated(), HORIZONS)
    assert all(sum(f.weights.values()) == pytest.approx(1) for f in served.forecasts)
    assert (np.diff([f.weights["fitted"] for f in served.forecasts]) < 0).all()
    assert served.warnings == ()


@pytest.mark.parametrize("sessions", [100, 160, 400, 1500])
def test_constant_variance_is_forecast_as_such(sessions):
    history = simulated(sessions, shock=0.0)
    truth = history.measures[DEFAULT]["rv"].mean()
    np.testing.assert_allclose(latest(history), truth, rtol=0.15)
    flat = edited(rv_only(history), "rv", slice(None), 1e-4)
    np.testing.assert_allclose(latest(flat), 1e-4, rtol=0.02)  # holidays start from pooled values


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rv", 0.0),
        ("rv", 1e-15),
        ("rv", 10.0),
        ("bv", 0.0),
        ("rq", 0.0),
        ("return", -0.2),
        ("return", np.nan),
    ],
)
def test_one_freak_day_does_bounded_and_passing_harm(name, value):
    history = simulated(700)
    for age, bound in ((0, 8.0), (100, 1.2)):
        change = latest(edited(history, name, -1 - age, value)) / latest(history)
        assert ((change > 1 / min(bound, 2)) & (change < bound)).all()


def test_a_measure_that_starts_later_is_as_good_as_absent_until_then():
    def late(name, values):
        return values if name == "rv" else np.where(np.arange(len(values)) < 250, np.nan, values)

    partial, absent = (
        Forecaster(history).path(AUTO, 1).variance
        for history in (mapped(simulated(), late), rv_only(simulated()))
    )
    np.testing.assert_allclose(partial[:250], absent[:250], rtol=1e-12)
    assert (np.abs(np.log(partial / absent)[250:]) < 1).all()
    assert (partial[251:] != absent[251:]).all()


def test_an_inverse_fund_gets_the_same_forecast():
    inverse = mapped(simulated(), lambda name, x: -x if name == "return" else x)
    np.testing.assert_allclose(latest(inverse), latest(simulated()))


def test_a_half_day_ahead_lowers_the_forecast():
    history = as_of(simulated(), 200)
    shares = np.nan_to_num(history.session_lengths / 23_400, nan=1.0)
    history = mapped(history, lambda name, x: x if name == "return" else x * shares)
    lengths = history.upcoming_lengths.copy()
    lengths[0] /= 2
    assert latest(replace(history, upcoming_lengths=lengths))[0] < 0.95 * latest(history)[0]


def test_an_implied_volatility_is_read_by_name_or_on_request():
    history = simulated()
    named = replace(history, extras={"VIX": history.extras["implied"]})
    asked = latest(history, resolve_model({"name": "auto", "exogenous": ["implied"]}))
    np.testing.assert_allclose(latest(named), asked)
    assert (asked != latest(history)).all()
    ignoring = resolve_model({"name": "auto", "exogenous": []})
    np.testing.assert_allclose(latest(named, ignoring), latest(history))
