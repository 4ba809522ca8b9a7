"""GARCH and its kin, on series simulated from their own equations."""

from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model

from tests.quant.models.histories import (
    CALENDAR,
    DEFAULT,
    as_of,
    edited,
    on_calendar,
    rv_only,
    simulated,
)
from volcast.errors import ConflictError, InputError
from volcast.quant.evaluation import EvaluationPlan, evaluate
from volcast.quant.models import Forecaster, forecast_latest, resolve_model

SESSIONS = 10_000
TRUTH = {
    "garch": {"omega": 4e-6, "alpha": 0.1, "beta": 0.86, "scale": 0.7},
    "gjr-garch": {"omega": 4e-6, "alpha": 0.04, "gamma": 0.12, "beta": 0.86, "scale": 0.7},
    "heavy": {"omega": 5e-6, "alpha": 0.4, "beta": 0.55}
    | {"return_omega": 2e-5, "return_alpha": 0.45, "return_beta": 0.6},
    "mem": {"omega": 5e-6, "alpha": 0.25, "gamma": 0.15, "beta": 0.62},
    "realized-garch": {"omega": -0.2, "beta": 0.55, "gamma": 0.42, "xi": -1.0, "phi": 0.95}
    | {"tau1": -0.1, "tau2": 0.07, "sigma_u": 0.4},
}
# About four standard errors, and never as much as the parameter itself.
TOLERANCE = {"omega": 2.2e-6, "return_omega": 1.5e-5, "return_alpha": 0.14, "return_beta": 0.13}
LOG_TOLERANCE = {"omega": 0.19, "xi": 0.6, "phi": 0.06}
every_kind = pytest.mark.parametrize("name", TRUTH)


def step(name, state, rng):
    """A session's RV and return, and the next state, for any number of paths at once."""
    p, (v, of_return) = TRUTH[name], state
    z, error = rng.normal(size=v.shape), rng.gamma(8, 1 / 8, v.shape)
    r = np.sqrt(of_return if name == "heavy" else v) * z
    if name == "realized-garch":
        surprise = p["tau1"] * z + p["tau2"] * (z * z - 1) + rng.normal(0, p["sigma_u"], v.shape)
        rv = np.exp(p["xi"] + p["phi"] * np.log(v) + surprise)
        return rv, r, (np.exp(p["omega"]) * v ** p["beta"] * rv ** p["gamma"], of_return)
    rv = p.get("scale", 1) * v * error
    news = r * r if "garch" in name else rv
    if name == "heavy":
        of_return = p["return_omega"] + p["return_alpha"] * rv + p["return_beta"] * of_return
    v = p["omega"] + (p["alpha"] + p.get("gamma", 0) * (r < 0)) * news + p["beta"] * v
    return rv, r, (v, of_return)


def run(name, state, sessions, rng):
    rows = []
    for _ in range(sessions):
        *row, state = step(name, state, rng)
        rows.append(row)
    return *np.array(rows).transpose(1, 0, 2), state


@every_kind
def test_it_recovers_its_parameters_and_forecasts_what_its_own_paths_average(name):
    rng = np.random.default_rng(3)
    rv, returns, state = run(name, np.full((2, 1), 1e-4), SESSIONS, rng)
    history = on_calendar(CALENDAR[:SESSIONS], {DEFAULT: {"rv": rv[:, 0], "return": returns[:, 0]}})
    served = forecast_latest(resolve_model(name), history, [1, 5, 22], SESSIONS).forecasts

    found, tolerances = served[0].coefficients, LOG_TOLERANCE if "xi" in TRUTH[name] else TOLERANCE
    assert found.keys() == TRUTH[name].keys()
    for term, truth in TRUTH[name].items():
        assert found[term] == pytest.approx(truth, abs=tolerances.get(term, 0.035)), term
    future = run(name, np.repeat(state, 20_000, axis=1), 22, rng)[0]
    for each in served:
        assert each.variance == pytest.approx(future[: each.horizon].mean(), rel=0.06)


@pytest.mark.parametrize(("name", "distribution"), [("garch", "normal"), ("gjr-garch", "t")])
def test_between_fits_garch_runs_forward_as_arch_does(name, distribution):
    history = simulated(700)
    months = history.dates.astype("datetime64[M]")
    refit, measures = int(np.argmax(months == months[-1])), history.measures[DEFAULT]
    assert refit < 695
    theirs = arch_model(
        100 * measures["return"][refit - 499 :],
        mean="zero",
        o=int(name != "garch"),
        dist=distribution,
    )
    fit = theirs.fit(disp="off", last_obs=500)
    scale = np.mean(measures["rv"][refit - 499 : refit + 1] / fit.conditional_volatility[:500] ** 2)
    expected = scale * fit.forecast(horizon=10, start=499).variance.mean(axis=1)

    model = resolve_model({"name": name, "distribution": distribution})
    found = Forecaster(history, 500).path(model, 10, range(refit, 700)).variance
    np.testing.assert_allclose(found, expected, rtol=2e-3)


@every_kind
def test_a_cut_history_gives_the_same_fit_on_every_day_of_a_month(name):
    history, model = simulated(), resolve_model(name)
    whole = Forecaster(history, 120).path(model, 5, range(300, 325)).variance
    for origin in range(300, 325, 2):
        cut = as_of(history, origin, model.sessions_needed(5, 120))
        served = forecast_latest(model, cut, [5], 120).forecasts[0].variance
        assert served == pytest.approx(whole[origin - 300], rel=1e-12)


def test_a_failed_fit_is_that_models_failure_and_no_other_stands_in():
    history = edited(simulated(), "return", slice(None), 0.0)
    models = [resolve_model(name) for name in ("har", "garch", "realized-garch")]
    with pytest.raises(ConflictError, match="'garch'") as caught:
        forecast_latest(models[1], history, [1])
    assert caught.value.code == "fit_failed"

    found = evaluate(models, history, EvaluationPlan(horizons=(1,), window=120))
    assert [(each.model, each.code) for each in found.failures] == [
        ("garch", "fit_failed"),
        ("realized-garch", "fit_failed"),
    ]
    assert [score.model for score in found.scores] == ["har"]


def test_without_prices_only_the_models_of_realized_variance_run():
    history = rv_only(simulated())
    with pytest.raises(ConflictError, match="no 'return'"):
        forecast_latest(resolve_model("garch"), history, [1])
    mem, heavy = (
        forecast_latest(resolve_model(name), history, [5]).forecasts[0] for name in ("mem", "heavy")
    )
    assert mem.variance == heavy.variance > 0
    assert mem.dropped == ("gamma",)
    assert heavy.dropped == ("return_omega", "return_alpha", "return_beta")


def test_a_session_without_a_return_has_no_garch_forecast_and_spoils_no_other():
    history, model = edited(simulated(), "return", [250, 339], np.nan), resolve_model("garch")
    path = Forecaster(history).path(model, 1, range(240, 340)).variance
    assert np.flatnonzero(np.isnan(path)).tolist() == [10, 99]
    with pytest.raises(ConflictError, match="and the return on"):
        forecast_latest(model, history, [1])


def test_options_are_checked():
    assert resolve_model({"name": "mem", "target": "bv"}) == replace(
        resolve_model("mem"), target="bv"
    )
    with pytest.raises(InputError, match="does not apply"):
        resolve_model({"name": "mem", "distribution": "t"})
    with pytest.raises(InputError, match="distribution"):
        resolve_model({"name": "garch", "distribution": "skewt"})
