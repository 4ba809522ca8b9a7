import numpy as np
import pytest

from tests.quant.realized import twins
from volcast.quant.realized.periodicity import SlotWindows


def awkward_days(count):
    """With zeros, ties, a slot that hardly moves and one that always moves alike."""
    rng = np.random.default_rng(count)
    days = (rng.standard_t(4, (count, 12)) * np.linspace(0.5, 2, 12)).round(1)
    days[10:, 3] = 0
    days[:, 7] = 0.5
    return days


@pytest.mark.parametrize("count", [5, 20, 31, 250])
def test_factors_agree_with_their_twin(count):
    days = awkward_days(count)
    np.testing.assert_allclose(SlotWindows(days, count).factors(), twins.wsd(days), rtol=1e-12)


def test_a_slid_window_equals_a_fresh_one():
    days = awkward_days(120)
    windows = SlotWindows(days[:40], 40)
    for newest in range(40, 120):
        if newest % 3:
            windows.exchange(days[newest - 40], days[newest])
        else:
            windows.remove(days[newest - 40])
            windows.add(days[newest])
        fresh = SlotWindows(days[newest - 39 : newest + 1], 40)
        np.testing.assert_array_equal(windows.factors(), fresh.factors())


def test_a_full_window_refuses_another_day():
    with pytest.raises(ValueError, match="full"):
        SlotWindows(np.ones((3, 2)), 3).add(np.ones(2))
