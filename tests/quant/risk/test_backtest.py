import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

from tests.quant.risk.markets import AUTO, columns_of, market, part
from volcast.errors import ConflictError
from volcast.quant.models import resolve_model
from volcast.quant.risk import Outlook, sessions_for_bands, sessions_for_risk, tail_risk
from volcast.quant.risk.backtest import BacktestPlan, backtest
from volcast.quant.risk.rivals import gjr_garch, riskmetrics

HISTORY = market(3000)
RETURNS = columns_of(HISTORY)["return"]


@pytest.fixture(scope="module")
def tested():
    return backtest(AUTO, HISTORY, BacktestPlan(horizons=(1, 10), levels=(0.95, 0.99), refit=500))


def test_risk_and_bands_keep_their_promises_on_a_simulated_market(tested):
    scores = {(s.model, s.horizon, s.level): s for s in tested.scores}

    assert scores["auto", 1, 0.95].exception_rate == pytest.approx(0.05, abs=0.01)
    assert scores["auto", 1, 0.99].exception_rate == pytest.approx(0.01, abs=0.004)
    assert scores["auto", 1, 0.95].shortfall_ratio == pytest.approx(1, abs=0.07)
    assert scores["auto", 10, 0.95].exception_rate == pytest.approx(0.05, abs=0.025)
    assert scores["riskmetrics", 1, 0.95].quantile_loss_ratio > 1
    assert (scores["auto", 10, 0.95].n, scores["auto", 10, 0.95].n_tested) == (2741, 275)
    for each in tested.calibration:
        assert each.band_coverage == pytest.approx(0.9, abs=0.03)
        assert each.total_variance_ratio == pytest.approx(1, abs=0.08)


def test_a_path_holds_the_return_that_followed_its_origin(tested):
    path, close = tested.paths[-1], columns_of(HISTORY)["close"]

    assert (path.origins[0], path.ends[0]) == (HISTORY.dates[249], HISTORY.dates[259])
    assert path.returns == pytest.approx(close[259:] / close[249:-10] - 1)


@pytest.mark.parametrize("origin", [249, 2900])
def test_the_backtest_is_what_a_bounded_history_served(tested, origin):
    start = max(origin + 1 - sessions_for_risk(AUTO), 0)
    live = Outlook(AUTO, part(HISTORY, start, origin + 1))

    for path in (path for path in tested.paths if path.model == "auto"):
        volatility = np.sqrt(path.horizon * live.total_variance(path.horizon)[-1])
        risk = tail_risk(live.residuals(origin - start), volatility, [path.level])
        assert path.value_at_risk[origin - 249] == pytest.approx(risk.value_at_risk[0], rel=1e-9)
        assert path.expected_shortfall[origin - 249] == pytest.approx(
            risk.expected_shortfall[0], rel=1e-9
        )


@pytest.mark.parametrize("name", ["auto", "har", "ewma"])
@pytest.mark.parametrize("horizon", [1, 66])
def test_bands_and_totals_rest_on_a_bounded_past(name, horizon):
    model, history, origin = resolve_model(name), market(3400), 3300
    sessions = sessions_for_bands(model, horizon)
    live = Outlook(model, part(history, origin + 1 - sessions, origin + 1))
    whole = Outlook(model, history, first=origin - 100)

    expected = whole.band(horizon, origin).quantiles
    assert live.band(horizon, sessions - 1).quantiles == pytest.approx(expected, rel=1e-9)
    expected = whole.total_variance(horizon)[origin]
    assert live.total_variance(horizon)[-1] == pytest.approx(expected, rel=1e-9)


def test_changing_later_data_changes_no_models_risk():
    plan = BacktestPlan(horizons=(1, 5), levels=(0.99,), side="short", refit=40)
    calm, wild = market(400), market(400)
    for values in columns_of(wild).values():
        values[330:] *= 3

    paths = (backtest(AUTO, history, plan).paths for history in (calm, wild))

    for before, after in zip(*paths, strict=True):
        known = before.origins < calm.dates[330]
        assert after.value_at_risk[known] == pytest.approx(before.value_at_risk[known], rel=1e-9)
        assert (after.value_at_risk[~known] != before.value_at_risk[~known]).all()


def test_riskmetrics_is_the_normal_quantile_of_an_exponential_mean():
    variance = pd.Series(RETURNS**2).ewm(alpha=0.06).mean().to_numpy()

    found = riskmetrics(RETURNS, 10, [0.99], "long").value_at_risk[:, 0]

    assert found == pytest.approx(1 - np.exp(stats.norm.ppf(0.01) * np.sqrt(10 * variance)))


def test_gjr_garch_runs_forward_as_arch_does():
    unit = RETURNS[:250].std()
    # This likelihood is so flat that arch stops elsewhere unless its input is rounded as ours is.
    scaled = (RETURNS[:300] / unit).astype(np.float32).astype(float)
    model = arch_model(scaled, mean="zero", o=1, dist="t", rescale=False)
    fit = model.fit(last_obs=250, disp="off")
    variance = fit.forecast(horizon=5, start=249).variance.sum(axis=1).to_numpy()
    score = model.distribution.ppf(0.01, [fit.params["nu"]])

    found = gjr_garch(RETURNS[:300], 1000, lambda share: None).risk(5, [0.99], "long")

    assert np.isnan(found.value_at_risk[:249]).all()
    expected = 1 - np.exp(score * unit * np.sqrt(variance))
    assert found.value_at_risk[249:, 0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("first", [100, 268, 269, 295])
def test_gjr_garch_is_the_same_without_the_fits_before_the_first_origin(first):
    whole, late = (gjr_garch(RETURNS[:300], 20, lambda share: None, at) for at in (0, first))
    np.testing.assert_array_equal(late.next_variance[first:], whole.next_variance[first:])


def test_a_short_history_is_told_how_many_sessions_it_needs():
    with pytest.raises(ConflictError) as refusal:
        backtest(AUTO, market(200), BacktestPlan())
    assert backtest(AUTO, market(refusal.value.extra["needed"]), BacktestPlan()).scores
