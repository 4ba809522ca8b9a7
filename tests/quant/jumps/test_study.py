"""A quick part of ``python -m benchmarks.jump_study``, with the same seeds and bands."""

from functools import partial

import numpy as np
import pytest

from benchmarks.jump_study import activity, default, noisy, plain, stochastic
from benchmarks.jump_study.report import Figure, Table, rejections, summary

QUICK = {
    "the default's false alarms": partial(default.false_alarms, (26, 78)),
    "the default's power": partial(default.power, (78,)),
    "bias": partial(plain.bias, [78, 390]),
    "size and power": partial(plain.size_and_power, [78, 390]),
    "disturbances": plain.disturbances,
    "two jumps": plain.two_jumps,
    "curve error": plain.curve_error,
    "periodic size": partial(plain.periodic_size, [78]),
    "sfa": partial(activity.sfa, [390]),
    "activity index": partial(activity.index, [78, 390]),
    "noise-robust levels": partial(noisy.levels, [78, 390]),
    "noise-robust tests": partial(noisy.size_and_power, ["size 2340", "power 2340"]),
    "volatility models": stochastic.volatility_models,
}


@pytest.mark.parametrize("study", QUICK)
def test_figures_are_inside_their_bands(study):
    table = QUICK[study]()
    assert any(table.checked())
    assert table.misses() == []


def test_a_figure_outside_its_band_is_reported():
    table = Table("Size", "")
    table.put("bns", "78", [Figure(9.0, 5.0, 2.9)])
    assert len(table.misses()) == 1
    assert "9.0 (5) MISS" in table.markdown()


def test_a_size_far_above_its_level_is_not_in_band_though_it_matches_its_reference():
    table, pvalues = Table("Size", ""), np.repeat([0.0, 1.0], [33, 67])
    table.put("abd", "size", rejections(pvalues, "33/33"))
    table.put("abd", "power", rejections(pvalues, "33/33", size=False))
    assert "| 33.0†/33.0† (33/33) | 33.0/33.0 (33/33) |" in table.markdown()
    assert "2 are in band, 2 are false alarms" in summary([table])
