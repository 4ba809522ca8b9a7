"""A quick part of ``python -m benchmarks.jump_study``, with the same seeds and bands."""

from functools import partial

import pytest

from benchmarks.jump_study import activity, noisy, plain, stochastic
from benchmarks.jump_study.report import Figure, Table

QUICK = {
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
