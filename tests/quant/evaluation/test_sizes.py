"""The tests of losses, against their nominal size and against plain differences. Simulated."""

import numpy as np
import pytest
from arch.bootstrap import SPA

from benchmarks.accuracy.sizes import matrices, overlapping, rejection_rates, variances
from volcast.quant.evaluation.comparison import Comparison
from volcast.quant.evaluation.plan import ComparisonPlan, McsSettings
from volcast.quant.models.averaging import in_pruned_set
from volcast.quant.models.overlap import FEWEST_OUTCOMES, as_normal


def compared(losses, horizon, **plan):
    named = {str(model): {"loss": column} for model, column in enumerate(losses.T)}
    dates = np.busday_offset("2000-01-03", np.arange(len(losses)))
    return Comparison(named, list(named), "0", "loss", horizon, dates, ComparisonPlan(**plan))


@pytest.mark.parametrize(
    ("design", "horizon", "runs"),
    [*((overlapping, h, 100) for h in (1, 5, 22, 66)), (variances, 22, 60), (matrices, 5, 30)],
)
def test_equal_models_are_seldom_told_apart_on_the_fewest_origins_without_a_warning(
    design, horizon, runs
):
    assert rejection_rates(design, max(FEWEST_OUTCOMES * horizon, 30), horizon, runs).max() <= 0.15


@pytest.mark.parametrize("horizon", [22, 66])
def test_an_average_seldom_drops_one_of_equal_members(horizon):
    rng = np.random.default_rng(0)
    kept = [in_pruned_set(overlapping(rng, 1000, horizon), horizon).all() for _ in range(60)]
    assert np.mean(kept) >= 0.85


@pytest.mark.parametrize("horizon", [1, 22, 66])
def test_plain_differences_are_found(horizon):
    losses = overlapping(np.random.default_rng(0), 3000, horizon)
    losses[:, [3, 4]] -= 0.2 * horizon + losses[:, [3, 4]].mean(axis=0)
    found = [compared(losses, horizon).standing(str(model)) for model in range(10)]
    assert [each["model"] for each in found if each["in_mcs"]] == ["3", "4"]
    assert [each["model"] for each in found if each["beats_benchmark"]] == ["3", "4"]
    assert max(found[3]["dm_pvalue"], found[3]["spa_pvalue"]) < 0.01
    assert found[0]["beats_benchmark"] is None


def test_spa_agrees_with_arch_on_the_losses_themselves():
    losses = overlapping(np.random.default_rng(5), 1500, 1) * np.linspace(1, 3, 10)
    peer = SPA(losses[:, 0], losses[:, 1:], 10, 1000, "circular", seed=1)
    peer.compute()
    assert 0.05 < peer.pvalues["consistent"] < 0.95
    ours = compared(losses, 1).standing("1")["spa_pvalue"]
    assert ours == pytest.approx(peer.pvalues["consistent"], abs=0.06)
    assert compared(losses, 1, spa=False).standing("1")["spa_pvalue"] is None


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_the_critical_value_is_that_of_kiefer_and_vogelsang(share):
    critical = 1.96 + 2.9694 * share + 0.4160 * share**2 - 0.5324 * share**3
    assert as_normal(np.array(critical), 1000, int(1000 * share), 1) == pytest.approx(
        1.96, abs=0.03
    )


@pytest.mark.parametrize(
    ("origins", "plan", "codes"),
    [
        (440, {}, []),
        (439, {}, ["few_outcomes"]),
        (440, {"mcs": McsSettings(block=10)}, ["overlap_ignored"]),
        (440, {"hac_lags": 5}, ["overlap_ignored"]),
        (440, {"hac_lags": 44, "mcs": McsSettings(block=44)}, []),
    ],
)
def test_an_answer_warns_when_its_tests_cannot_be_relied_on(origins, plan, codes):
    losses = overlapping(np.random.default_rng(0), origins, 22)[:, :2]
    assert [warning.code for warning in compared(losses, 22, **plan).warnings] == codes
