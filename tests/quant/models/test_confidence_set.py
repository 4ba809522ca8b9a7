import numpy as np
import pytest
from arch.bootstrap import MCS, CircularBlockBootstrap
from scipy.signal import lfilter

from volcast.errors import ConflictError, InputError
from volcast.quant.models.confidence_set import McsSettings, confidence_set_pvalues
from volcast.quant.models.kernels import resampled_sums


def rival_losses(rows=505):
    noise = np.random.default_rng(3).normal(size=(rows, 6))
    return 10 + lfilter([1], [1, -0.4], noise, axis=0) + np.linspace(0, 0.3, 6)


@pytest.mark.parametrize("bootstrap", ["circular", "stationary"])
def test_pvalues_agree_with_arch(bootstrap):
    peer = MCS(rival_losses(), 0.05, 4000, 10, method="R", bootstrap=bootstrap, seed=1)
    peer.compute()
    expected = peer.pvalues.sort_index().to_numpy()[:, 0]
    assert ((expected > 0.02) & (expected < 0.9)).sum() >= 2
    ours = confidence_set_pvalues(rival_losses(), McsSettings(bootstrap=bootstrap, block=10))
    np.testing.assert_allclose(ours, expected, atol=0.035)


def test_the_semi_quadratic_statistic_agrees_with_a_direct_elimination():
    losses = rival_losses()
    draws = CircularBlockBootstrap(10, losses, seed=1).apply(lambda x: x.mean(axis=0), 4000)
    means, left, expected, highest = losses.mean(axis=0), list(range(6)), np.ones(6), 0.0
    while len(left) > 1:
        noise = (draws - means)[:, left]
        gaps = noise[:, :, None] - noise[:, None, :]
        errors = np.sqrt((gaps**2).mean(axis=0)) + np.eye(len(left))
        t = (means[left, None] - means[left]) / errors
        highest = max(highest, np.mean(((gaps / errors) ** 2).sum(axis=(1, 2)) > (t**2).sum()))
        expected[left.pop(t.max(axis=1).argmax())] = highest
    ours = confidence_set_pvalues(losses, McsSettings(statistic="semi-quadratic", block=10))
    np.testing.assert_allclose(ours, expected, atol=0.035)


def test_the_kernel_sums_the_rows_that_its_blocks_cover():
    values, rng = rival_losses(23), np.random.default_rng(0)
    rows = [
        np.concatenate([int(rng.random() * 23) + np.arange(10) for _ in range(3)])[:23] % 23
        for _ in range(4)
    ]
    running = np.vstack([np.zeros(6), values, values]).cumsum(axis=0)
    sums = resampled_sums(running, 4, 10, False, np.random.default_rng(0))
    np.testing.assert_allclose(sums, values[rows].sum(axis=1))


def test_identical_models_tie_and_change_nothing():
    losses = rival_losses()
    alone = confidence_set_pvalues(losses, McsSettings())
    twinned = confidence_set_pvalues(np.c_[losses, losses * (1 + 1e-13)], McsSettings())
    np.testing.assert_allclose(twinned, np.tile(alone, 2), atol=1e-3)
    assert confidence_set_pvalues(np.zeros((50, 3)), McsSettings()).tolist() == [1, 1, 1]


def test_a_model_that_is_always_worse_by_the_same_amount_is_out():
    best = rival_losses()[:, 0]
    assert confidence_set_pvalues(np.c_[best + 1, best], McsSettings()).tolist() == [0, 1]


def test_refusals():
    with pytest.raises(ConflictError, match="needs 30 origins and there are 29"):
        confidence_set_pvalues(rival_losses(29), McsSettings())
    with pytest.raises(InputError, match="size between 0 and 1"):
        McsSettings(size=5)
