"""The default test on days whose volatility is SPY's own, minute by minute."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import uniform_filter1d

from benchmarks.jump_study.designs import measured
from tests.real_data import real_file
from volcast.quant.options import MeasureOptions


@pytest.mark.parametrize("minutes", [5, 15])
def test_normal_returns_at_spys_local_volatility_are_seldom_flagged(minutes):
    bars = pd.read_csv(real_file("bars/SPY_1min.csv.gz"))
    days = [day for _, day in bars.groupby(bars["time"].str[:10]) if len(day) == 390]
    sizes = np.abs(np.diff(np.log([[day["open"].iloc[0], *day["close"]] for day in days])))
    products = np.pi / 2 * sizes * np.c_[sizes[:, 1], sizes[:, :-1]]
    local = np.tile(uniform_filter1d(products, 21, axis=1).clip(0), (6, 1))
    drawn = np.random.default_rng(0).normal(0, np.sqrt(local))
    returns = drawn.reshape(len(drawn), -1, minutes).sum(axis=2)

    default, lagging = (
        measured(returns, options, first=252).columns["jump_detected"].mean()
        for options in (MeasureOptions(), MeasureOptions(jump_test="abd-lm"))
    )
    assert default <= 0.015 < lagging
