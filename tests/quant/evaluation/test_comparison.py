import numpy as np
import pytest
import statsmodels.api as sm

from tests.quant.covariance.simulated import history
from volcast.errors import ConflictError
from volcast.quant.covariance.evaluation import CovariancePlan, evaluate
from volcast.quant.covariance.models import resolve_models
from volcast.quant.evaluation.comparison import Comparison
from volcast.quant.evaluation.plan import ComparisonPlan

DATES = np.busday_offset("2020-01-02", np.arange(400))
NOISE = np.random.default_rng(0).gamma(2, 0.5, (3, len(DATES)))
GOOD, POOR, BEST = NOISE[0], NOISE[1] + 0.5, NOISE[2] / 4


def compared(listed, **tested):
    losses = {label: {"any": loss, "squared": loss**2} for label, loss in tested.items()}
    return Comparison(losses, listed, "base", "any", 5, DATES, ComparisonPlan())


def test_any_losses_are_compared_with_a_benchmark_that_stays_out_of_the_set():
    found = compared(["good", "poor"], good=GOOD, poor=POOR, base=BEST)
    good, poor = found.standing("good"), found.standing("poor")
    peer = sm.OLS(BEST - GOOD, np.ones(len(DATES))).fit(cov_type="HAC", cov_kwds={"maxlags": 10})
    assert good["dm_statistic"] == pytest.approx(peer.tvalues[0], rel=1e-10)
    assert found.ratio("poor", "squared") == pytest.approx(np.mean(POOR**2) / np.mean(BEST**2))
    assert (good["in_mcs"], poor["in_mcs"]) == (True, False)


def test_a_failed_benchmark_and_an_undefined_loss_leave_the_others_ranked():
    found = compared(["good", "gappy", "poor"], good=GOOD, gappy=np.r_[np.nan, BEST[1:]], poor=POOR)
    assert found.ratio("good", "any") is found.standing("good")["dm_pvalue"] is None
    in_set = [found.standing(label)["in_mcs"] for label in ("good", "gappy", "poor")]
    assert in_set == [True, None, False]
    assert [warning.code for warning in found.warnings] == ["undefined_loss"]


def test_the_window_advised_for_a_basket_suits_every_horizon():
    models, past = resolve_models(["har"]), history(330, assets=2)
    with pytest.raises(ConflictError, match="members share 330") as refusal:
        evaluate(models, past, CovariancePlan((1, 66), 1000), {})
    plan = CovariancePlan((1, 66), refusal.value.extra["window"])
    assert [score.horizon for score in evaluate(models, past, plan, {}).scores] == [1, 66]
