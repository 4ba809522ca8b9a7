from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from tests.quant.covariance.simulated import cut, equal_correlations, history
from volcast.errors import ConflictError, InputError
from volcast.quant.covariance.basket_history import trailing_means
from volcast.quant.covariance.correlations import CorrelationHar
from volcast.quant.covariance.evaluation import CovariancePlan, evaluate
from volcast.quant.covariance.fitting import fit_in_sample
from volcast.quant.covariance.forecasting import forecast_paths
from volcast.quant.covariance.matrices import unpack
from volcast.quant.covariance.models import resolve_model, resolve_models
from volcast.quant.covariance.scoring import log_determinants, matrix_losses

NAMES = ["auto", "har", "har-tcj", "har-tcja", "ewma", "ewma-returns"]
WINDOW = 120


@pytest.fixture(scope="module")
def past():
    return history(640)


def own_forecasts(past):
    return trailing_means(past.variances, 5, range(len(past)))


def path(name, past, horizon, origins):
    variances = {horizon: own_forecasts(past)[origins]}
    [found] = forecast_paths(resolve_model(name), past, {horizon: origins}, WINDOW, variances)
    return found.covariances


def regression(past, entry, horizon):
    """The columns and target of har-tcja, by a plain loop."""
    (continuous, jump), (i, j) = past.split("clip"), np.transpose(np.triu_indices(3))[entry]
    c, falls = continuous[:, entry], np.minimum(past.returns, 0)
    both_fell = falls[:, i] * falls[:, j]
    columns = [
        [1, c[t], c[t - 4 : t + 1].mean(), c[t - 21 : t + 1].mean(), jump[t, entry], both_fell[t]]
        for t in range(21, len(past))
    ]
    daily = past.covariance[:, entry]
    target = [daily[t + 1 : t + 1 + horizon].mean() for t in range(21, len(past) - horizon)]
    return np.array(columns), np.array(target)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("horizon", [1, 5])
def test_the_backtest_is_what_was_served_and_never_sees_later_data(past, name, horizon):
    backtest = path(name, past, horizon, range(110, 640))
    needed = resolve_model(name).sessions_needed(horizon, WINDOW)
    for origin in (110, 300, 620):
        known = cut(past, slice(max(origin + 1 - needed, 0), origin + 1))
        served = path(name, known, horizon, range(len(known) - 1, len(known)))
        np.testing.assert_allclose(served[0], backtest[origin - 110], rtol=1e-8)
    assert np.linalg.eigvalsh(unpack(backtest)).min() > 0


def test_an_entry_is_forecast_by_its_own_least_squares(past):
    columns, target = regression(past, 1, 5)
    rows = slice(len(target) - WINDOW, len(target))
    expected = columns[-1] @ np.linalg.lstsq(columns[rows], target[rows])[0]
    assert path("har-tcja", past, 5, range(639, 640))[0, 1] == pytest.approx(expected, rel=1e-7)


def test_a_fit_matches_statsmodels(past):
    columns, target = regression(past, 4, 5)
    expected = sm.OLS(target, columns[:-5]).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
    fit = fit_in_sample(resolve_model("har-tcja"), past, [5])[4]

    assert (fit.entry, fit.n) == (("A1", "A2"), len(target))
    assert fit.r2 == pytest.approx(expected.rsquared)
    np.testing.assert_allclose([c.estimate for c in fit.coefficients], expected.params, rtol=1e-6)
    np.testing.assert_allclose([c.std_error for c in fit.coefficients], expected.bse, rtol=1e-6)


def test_auto_follows_correlations_that_move_and_ignores_noise_in_those_that_do_not(past):
    steady = history(640, correlation=equal_correlations(3, 0.5))
    [moving], [still] = (fit_in_sample(resolve_model("auto"), h, [1]) for h in (past, steady))

    assert moving.r2 > 0.3
    assert moving.coefficients[0].p_value < 0.001
    assert sum(each.estimate for each in still.coefficients[:3]) < 0.15


def test_a_close_hedge_survives_in_a_basket_with_more_assets_than_slow_returns():
    truth = equal_correlations(50, 0.3)
    truth[0, 1] = truth[1, 0] = 0.99
    large = history(130, assets=50, slow=2, correlation=truth)
    origin = range(129, 130)
    forecast = unpack(CorrelationHar(large, [1], origin, WINDOW).forecasts(1, origin)[0])

    assert forecast[0, 1] == pytest.approx(0.99, abs=0.004)
    assert np.abs(forecast - truth).mean() < 0.02


def test_five_sessions_of_many_assets_give_a_definite_matrix():
    short = history(5, assets=40, slow=8)
    assert np.linalg.eigvalsh(unpack(path("auto", short, 1, range(4, 5))[0]))[0] > 0


def test_the_losses_match_their_definitions(past):
    outcomes, forecasts = past.covariance[1:4], past.covariance[:3]
    found = matrix_losses(outcomes, log_determinants(outcomes)[0], forecasts)

    for row, (y, f) in enumerate(zip(unpack(outcomes), unpack(forecasts), strict=True)):
        ratio, weights = np.linalg.solve(f, y), np.linalg.solve(f, np.ones(3))
        assert found["qlike"][row] == pytest.approx(
            np.trace(ratio) - np.log(np.linalg.det(ratio)) - 3
        )
        assert found["frobenius"][row] == pytest.approx(np.linalg.norm(y - f) ** 2)
        assert found["min_variance"][row] == pytest.approx(
            weights @ y @ weights / weights.sum() ** 2
        )


def test_an_evaluation_scores_all_models_on_the_same_origins(past):
    plan = CovariancePlan(horizons=(1,), window=WINDOW)
    found = evaluate(resolve_models(["auto", "ewma-returns"]), past, plan, {1: own_forecasts(past)})
    auto, daily = found.scores

    assert auto.n == daily.n == 640 - 21 - WINDOW - 1
    assert daily.qlike_ratio > 2 > auto.qlike_ratio
    assert daily.dm_statistic < -3
    assert (auto.in_mcs, daily.in_mcs) == (True, False)
    assert len(found.entries) == 2 * 6
    with pytest.raises(ConflictError, match="needs 1023"):
        evaluate(resolve_models(["har"]), past, replace(plan, window=1000), {})


@pytest.mark.parametrize(
    "request_",
    ["hat", {"name": "har", "decay": 0.9}, {"name": "har-tcj", "psd": []}, {"label": "x"}]
    + [{"name": "ewma", "decay": decay} for decay in (1.0, "0.9", True)]
    + [{"name": "har", "label": label} for label in ("", 3, "a\0")],
)
def test_a_wrong_model_is_refused(request_):
    with pytest.raises(InputError):
        resolve_model(request_)
