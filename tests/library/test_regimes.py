"""A break in regime, on simulated currencies."""

import numpy as np
import pandas as pd
import pytest

import volcast

pytestmark = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")


@pytest.mark.parametrize("seed", range(3))
def test_a_broken_peg_is_felt_that_evening_and_its_risk_settles_in_six_weeks(seed):
    days, broken = pd.bdate_range("2016-01-04", periods=400), 360
    deviations = np.where(np.arange(len(days)) < broken, 0.001, 0.01)
    moves = deviations[:, None] * np.random.default_rng(seed).normal(size=(len(days), 100)) / 10
    moves[broken, 40] = np.log(0.84)
    table = {"date": days, "rv": (moves**2).sum(axis=1), "close": np.exp(moves.sum(1).cumsum())}
    prices = volcast.read(pd.DataFrame(table), calendar="FX")

    evening = volcast.forecast(prices, horizons=1, as_of=days[broken])
    later = volcast.risk(prices, horizons=1, levels=0.99, as_of=days[broken + 30])

    assert evening["variance"][1] > 0.005**2
    assert 1 / 1.5 < later["value_at_risk"][0] / 0.023 < 1.5
