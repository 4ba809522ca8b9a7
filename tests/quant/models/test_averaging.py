import numpy as np
import pytest
from scipy.stats import rankdata

from tests.quant.models.histories import simulated
from volcast.quant.models import Forecaster, resolve_model
from volcast.quant.models.confidence_set import McsSettings, confidence_set_pvalues

MEMBERS = ["har", "log-har", "shar", {"name": "ewma", "decay": 0.99}]
WINDOW, HORIZON = 150, 2
# Members forecast from the 100th session, and their 100th error is known 99 + h sessions later.
FIRST_WEIGHTED = 99 + 99 + HORIZON


def run(name, members=MEMBERS, **options):
    forecaster = Forecaster(simulated(), WINDOW)
    model = resolve_model({"name": name, "members": members, **options})
    forecasts = np.column_stack([forecaster.path(m, HORIZON).variance for m in model.members])
    return forecaster.path(model, HORIZON), forecasts, forecaster.designs.outcomes("rv", HORIZON)


def known_at(origin):
    return slice(max(origin - HORIZON - WINDOW + 1, 99), origin - HORIZON + 1)


@pytest.mark.parametrize("refresh", [1, 22])
@pytest.mark.parametrize("name", ["avg-mse", "avg-rank", "avg-minvar"])
def test_weights_follow_their_definitions(name, refresh):
    path, forecasts, outcomes = run(name, refresh=refresh)
    assert (path.weights[FIRST_WEIGHTED:] == 0).any()
    for origin in (FIRST_WEIGHTED, 221, 222, 339):
        rows = known_at(origin - (origin - FIRST_WEIGHTED) % refresh)
        ratios = outcomes[rows, None] / forecasts[rows]
        qlike = ratios - np.log(ratios) - 1
        kept = confidence_set_pvalues(qlike, McsSettings(), horizon=HORIZON) >= 0.05
        errors = (outcomes[:, None] - forecasts)[known_at(origin)][:, kept]
        moments = errors.T @ errors
        ridge = 0.05 * np.diag(moments).mean() * np.eye(kept.sum())
        expected = np.zeros(4)
        expected[kept] = {
            "avg-mse": 1 / np.diag(moments),
            "avg-rank": 1 / rankdata(np.diag(moments)),
            "avg-minvar": np.linalg.inv(moments + ridge).sum(axis=1),
        }[name]
        np.testing.assert_allclose(path.weights[origin], expected / expected.sum(), rtol=1e-8)
        mix = np.clip(
            path.weights[origin] @ forecasts[origin], *np.sort(forecasts[origin])[[0, -1]]
        )
        assert path.variance[origin] == pytest.approx(mix)


def test_weights_are_equal_until_a_hundred_errors_are_known():
    path, _, _ = run("avg-mse")
    assert (path.weights[:FIRST_WEIGHTED] == 0.25).all()
    assert (path.weights[FIRST_WEIGHTED] != 0.25).all()


def test_the_equal_average_keeps_every_member():
    path, forecasts, _ = run("avg-equal")
    np.testing.assert_allclose(path.variance, forecasts.mean(axis=1))


@pytest.mark.parametrize("name", ["avg-mse", "avg-rank", "avg-minvar"])
def test_identical_members_get_the_same_weight(name):
    path, _, _ = run(name, ["har", {"name": "har", "label": "twin"}, "shar"], prune=False)
    np.testing.assert_allclose(path.weights[:, 0], path.weights[:, 1])
    assert (path.weights != 0).all()
