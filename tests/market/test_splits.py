import pytest

from volcast.market.splits import split_ratio


@pytest.mark.parametrize("ratio", [2, 3, 4, 7, 10, 20, 1.5, 1 / 2, 1 / 10, 1 / 25, 1e4, 1e-2, 1e9])
@pytest.mark.parametrize("real_move", [0.975, 1, 1.03])
def test_a_split_is_found_under_an_ordinary_overnight_move(ratio, real_move):
    assert split_ratio(80, 80 / ratio * real_move) == pytest.approx(ratio)


@pytest.mark.parametrize("move", [1, 0.8, 0.72, 0.6, 1.2, 1.5])
def test_other_gaps_are_no_split(move):
    assert split_ratio(80, 80 * move) is None


@pytest.mark.parametrize("price", [0, -1, float("nan"), float("inf")])
def test_a_missing_price_is_no_split(price):
    assert split_ratio(price, 40) is None
    assert split_ratio(40, price) is None
