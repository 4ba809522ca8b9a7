import numpy as np
import pytest

from tests.quant.risk.markets import columns_of, market
from volcast.quant.risk import close_to_close, return_ratio, total_variance
from volcast.quant.risk.total import recent_agreement


@pytest.mark.parametrize(
    ("design", "truth"),
    [
        pytest.param({"night": 0.5}, 1.5, id="a stock"),
        pytest.param({"night": 0.5, "opens": False}, 1.5, id="closes only"),
        pytest.param({"night": 0.0}, 1.0, id="open around the clock"),
        pytest.param({"night": 0.8, "lunch": 0.2}, 2.0, id="a midday break"),
        pytest.param({"night": 0.0, "unseen": 0.4}, 1.4, id="a stale open"),
    ],
)
def test_the_ratio_finds_the_true_one(design, truth):
    assert return_ratio(market(8000, **design))[500:].mean() == pytest.approx(truth, rel=0.05)


def test_quarterly_earnings_gaps_count_in_full():
    history = market(4000, night=0.3)
    columns, without = columns_of(history), return_ratio(history)[1000:].mean()
    gaps = 6 * np.sqrt(columns["rv"][::63]) * np.resize([1, -1], 64)
    columns["return"][::63] += gaps
    columns["overnight_return"][::63] += gaps

    assert return_ratio(history)[1000:].mean() - without == pytest.approx(36 / 63, rel=0.15)


def test_returns_agree_with_their_variance_until_its_scale_changes():
    histories = [market(300, seed, night=0.5) for seed in range(40)]
    assert np.mean([recent_agreement(each, 1.5) for each in histories]) == pytest.approx(
        1, abs=0.06
    )
    before = recent_agreement(histories[0], 1.5)
    columns_of(histories[0])["rv"][-60:] *= 9
    assert recent_agreement(histories[0], 1.5) == pytest.approx(before / 3)


def test_measured_nights_steady_a_short_history():
    def error(opens):
        found = [return_ratio(market(20, seed, opens=opens))[-1] for seed in range(200)]
        return np.std(found)

    assert error(opens=True) < 0.75 * error(opens=False)


def test_the_drift_over_a_hole_is_spread_and_a_crash_in_a_halt_is_not():
    history = market(200)
    returns, spans = columns_of(history)["return"], np.ones(200)
    usual = returns.std()
    returns[[100, 150]], spans[[100, 150]] = (5 * usual, -50 * usual), (25, 2)
    columns_of(history)["return_sessions"] = spans

    found = close_to_close(history)

    assert found[[100, 150]] / usual == pytest.approx([1, -50], rel=0.01)
    np.testing.assert_array_equal(found[spans == 1], returns[spans == 1])


def test_nothing_is_made_up_from_too_few_returns():
    assert np.isfinite(return_ratio(market(12))).tolist() == [False] * 9 + [True] * 3


def test_total_variance_is_never_below_the_variance_and_never_negative():
    found = total_variance(np.array([2.0, 2.0, 2.0, -1.0]), np.array([1.5, 0.9, np.nan, 1.5]))
    np.testing.assert_array_equal(found, [3.0, 2.0, np.nan, np.nan])
