import json
from dataclasses import asdict, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.quant.models import naive
from tests.quant.models.histories import DEFAULT, as_of, edited, rv_only, simulated
from tests.quant.models.real import real_history
from tests.real_data import real_file
from volcast.errors import ConflictError, InputError
from volcast.quant.evaluation import EvaluationPlan, evaluate, summarize_tickers
from volcast.quant.models import forecast_latest, resolve_model, resolve_models
from volcast.quant.models.registry import SETS


def run(models, history=None, **plan):
    plan = EvaluationPlan(**{"horizons": (5,), "window": 100, **plan})
    return evaluate(resolve_models(models), history or simulated(), plan)


def codes(notices):
    return [notice.code for notice in notices]


def test_rolling_har_matches_the_reference():
    reference = pd.read_csv(real_file("reference/har_rolling.csv"))
    assert len(reference) == 8
    for row in reference.itertuples():
        history = real_history(row.data)
        (score,) = run(["har"], history, horizons=(row.horizon,), window=1000).scores
        origins = (str(score.first_origin), str(score.last_origin))
        assert (score.n, *origins) == (row.n, row.first_origin, row.last_origin)
        assert (score.mse, score.qlike) == pytest.approx((row.mse, row.qlike), rel=1e-6, abs=0)
        served = forecast_latest(resolve_model("har"), history, [row.horizon])
        assert str(served.as_of) == row.latest_as_of
        assert served.forecasts[0].variance == pytest.approx(row.latest_variance, rel=1e-6)


def test_scores_follow_their_definitions():
    result, history = run(["shar", "har"]), simulated()
    score, (path, _) = result.scores[0], result.paths
    origins = np.arange(125, 335)
    outcomes = naive.design(resolve_model("har"), history, 5)[1]
    y, f = outcomes[origins], path.forecasts
    means = np.array([outcomes[t - 104 : t - 4].mean() for t in origins])
    np.testing.assert_array_equal(path.origins, history.dates[origins])
    assert score.qlike == pytest.approx(np.mean(y / f - np.log(y / f) - 1))
    assert score.mse_ratio == pytest.approx(np.mean((y - f) ** 2) / result.scores[1].mse)
    assert score.r2_oos == pytest.approx(1 - np.sum((y - f) ** 2) / np.sum((y - means) ** 2))
    assert score.mz_r2 == pytest.approx(sm.OLS(y, sm.add_constant(f)).fit().rsquared)
    jumped = history.measures[DEFAULT]["jump"][origins] > 0
    assert (score.n_jump, score.n_no_jump) == (jumped.sum(), (~jumped).sum())
    assert score.hrmse_jump == pytest.approx(np.sqrt(np.mean(((y - f) / y)[jumped] ** 2)))


def test_an_expanding_window_mean_starts_at_the_first_row():
    history = edited(simulated(), "rv", slice(0, 21), 0.01)
    result = run(["har"], history, scheme="expanding")
    outcomes = naive.design(resolve_model("har"), history, 5)[1]
    means = np.array([outcomes[21 : t - 4].mean() for t in range(125, 335)])
    (path,), (score,) = result.paths, result.scores
    assert score.r2_oos == pytest.approx(1 - score.mse / np.mean((path.actuals - means) ** 2))


@pytest.mark.parametrize(("hac_lags", "lags"), [(None, 10), (3, 3)])
def test_diebold_mariano_matches_statsmodels(hac_lags, lags):
    result = run(["ewma", "har"], loss="mse", hac_lags=hac_lags, pairs=(("har", "ewma"),))
    ewma, har = ((path.actuals - path.forecasts) ** 2 for path in result.paths)
    peer = sm.OLS(har - ewma, np.ones(len(har))).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    score, benchmark = result.scores
    assert score.dm_statistic == pytest.approx(peer.tvalues[0])
    assert score.dm_pvalue > peer.pvalues[0]
    assert result.pairs[0].dm_statistic == pytest.approx(-score.dm_statistic)
    assert (benchmark.dm_statistic, benchmark.qlike_ratio) == (None, 1)


def test_all_the_sets_run_together_and_serialise():
    shares, models = [], resolve_models(["auto", *SETS])
    result = evaluate(models, simulated(), EvaluationPlan((1, 22), 100, spa=False), shares.append)
    assert (len(result.scores), result.failures) == (2 * len(models), ())
    assert len(result.weights) == 10
    assert (shares, shares[-1]) == (sorted(shares), 1)
    rows = [asdict(score) for score in result.scores]
    assert {type(x) for row in rows for x in row.values()} <= {
        str,
        int,
        float,
        bool,
        date,
        type(None),
    }
    assert json.dumps(rows, allow_nan=False, default=str)


def test_a_model_that_cannot_run_fails_alone():
    other_target = {"name": "har", "label": "other", "target": "implied"}
    result = run(["har", "shar", "auto", other_target], rv_only(simulated()), horizons=(1, 5))
    assert [score.model for score in result.scores] == ["har", "auto"] * 2
    assert codes(result.failures) == ["missing_measure", "different_target"]
    assert result.scores[0].n_jump is None
    with pytest.raises(ConflictError, match="no 'rs_pos'"):
        run(["shar"], rv_only(simulated()))


def test_a_failed_benchmark_leaves_ratios_undefined():
    result = run(["har"], rv_only(simulated()), benchmark="shar")
    assert (result.scores[0].qlike_ratio, result.failures[0].model) == (None, "shar")


def test_gaps_shrink_everyones_origins_unless_they_are_most():
    result = run(["har", "har-bv"], edited(simulated(), "bv", slice(200, 210), np.nan))
    assert [score.n for score in result.scores] == [200, 200]
    assert codes(result.warnings) == ["origins_left_out"]
    result = run(["har", "har-bv"], edited(simulated(), "bv", slice(0, 220), np.nan))
    assert [score.n for score in result.scores] == [210]
    assert "Set start=2011" in result.failures[0].detail


def test_negative_forecasts_have_no_qlike():
    unguarded = {"name": "har", "label": "wild", "exogenous": ["signal"], "guard": "none"}
    # The signal foretells the next day's variance, until it turns far below zero.
    signal = np.roll(simulated().measure("rv"), -1) - (np.arange(340) == 200)
    history = replace(simulated(), extras={"signal": signal})
    result = run(["har", unguarded], history, horizons=(1,))
    assert result.paths[1].forecasts.min() < 0
    assert (result.scores[1].qlike, result.scores[1].in_mcs) == (None, None)
    assert codes(result.warnings) == ["undefined_loss"]


def test_the_period_selects_origins_and_too_few_get_no_confidence_set():
    dates = simulated().dates.tolist()
    result = run(["har", "ewma"], start=dates[200], end=dates[219])
    np.testing.assert_allclose(result.paths[0].forecasts, run(["har"]).paths[0].forecasts[75:95])
    assert result.scores[0].mcs_pvalue is None
    assert codes(result.warnings) == ["few_outcomes", "too_few_origins"]


def test_a_window_too_long_says_which_would_fit():
    with pytest.raises(ConflictError, match=r"Use window=\d+") as caught:
        run(["har"], window=1000, horizons=(1, 22))
    assert run(["har"], window=caught.value.extra["window"], horizons=(22,)).scores[0].n >= 100
    with pytest.raises(ConflictError, match="No window fits"):
        run(["har"], as_of(simulated(), 60))


def test_a_default_window_gives_way_only_to_a_short_history():
    short = run(["har"], window=1000, flexible_window=True)
    assert (short.scores[0].n >= 100, codes(short.warnings)) == (True, ["window_shortened"])
    assert short.scores == run(["har"], window=short.window).scores
    roomy = run(["har"], window=210, flexible_window=True)
    assert (roomy.window, roomy.scores[0].n, roomy.warnings) == (210, 100, ())


@pytest.mark.parametrize(
    "plan",
    [
        {"horizons": (0,)},
        {"window": 10},
        {"scheme": "fixed"},
        {"loss": "mae"},
        {"benchmark": "hra"},
        {"pairs": (("har", "shar"),)},
        {"hac_lags": -1},
        {"seed": -1},
        {"start": date(2011, 1, 1), "end": date(2010, 1, 1)},
    ],
    ids=str,
)
def test_a_bad_plan_is_refused(plan):
    with pytest.raises(InputError):
        run(["har"], **plan)


def test_the_summary_counts_wins_and_averages_ratios():
    (score,) = run(["shar"]).scores
    (summary,) = summarize_tickers(
        {
            "A": [replace(score, qlike_ratio=0.5, dm_statistic=3, dm_pvalue=0.003, in_mcs=True)],
            "B": [replace(score, qlike_ratio=2.0, dm_statistic=-1, dm_pvalue=0.3, in_mcs=False)],
            "C": [replace(score, qlike_ratio=None, dm_statistic=None, dm_pvalue=None, in_mcs=None)],
        }
    )
    assert (summary.tickers, summary.in_mcs_share) == (3, 0.5)
    assert (summary.mean_qlike_ratio, summary.geometric_qlike_ratio) == pytest.approx((1.25, 1))
    assert (summary.significant_wins, summary.significant_losses) == (1, 0)
