from dataclasses import replace
from math import log

import pytest

from volcast.market.splits import Gap, weigh

CALM = Gap(0, usual_night=0.008, range=0.02, usual_range=0.02, value_ratio=1)
NEWS = replace(CALM, range=0.12, value_ratio=8)


@pytest.mark.parametrize("ratio", [2, 3, 4, 7, 10, 20, 1.5, 1 / 2, 1 / 10, 1 / 25, 1e4, 1e-2, 1e9])
@pytest.mark.parametrize("real_move", [0.985, 1, 1.015])
def test_a_split_is_found_under_an_ordinary_overnight_move(ratio, real_move):
    found = weigh(replace(CALM, move=log(real_move / ratio)))
    assert (found.is_split, found.ratio) == (True, pytest.approx(ratio))


@pytest.mark.parametrize("move", [0.8, 0.75, 0.72, 0.6, 0.55, 0.4, 1.25, 1.5, 1.7])
def test_a_calm_gap_at_no_usual_ratio_is_real_and_in_doubt(move):
    found = weigh(replace(CALM, move=log(move)))
    assert (found.is_split, found.unexplained) == (False, True)


@pytest.mark.parametrize("move", [2 / 3, 1 / 2, 1 / 3, 1 / 4, 1 / 5, 1 / 10, 2, 3])
def test_an_exact_ratio_on_a_wild_and_busy_day_is_real(move):
    assert not weigh(replace(NEWS, move=log(move), value_ratio=8 * max(move, 1))).is_split


def test_a_price_pinned_by_a_takeover_bid_is_real():
    assert not weigh(replace(CALM, move=log(2), range=0.003, value_ratio=40)).is_split


@pytest.mark.parametrize("ratio", [100, 0.01])
def test_a_change_of_units_is_found_with_no_other_evidence(ratio):
    found = weigh(Gap(log(1.02 / ratio)))
    assert (found.is_split, found.ratio) == (True, pytest.approx(ratio))
