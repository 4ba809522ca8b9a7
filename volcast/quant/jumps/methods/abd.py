"""The largest return against the day's own volatility (Andersen, Bollerslev and Dobrev 2007)."""

import numpy as np

from volcast.quant.arrays import Floats
from volcast.quant.jumps.interface import JumpTest, Statistics, holds_ten_spans
from volcast.quant.jumps.locating import judge_largest, sidak
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments


def _standardised(series: Increments, variance: Floats) -> Floats:
    return series.sizes * (1 / np.sqrt(variance))[:, None]


def _plain(sample: Sample, alpha: float) -> Statistics:
    """t_i = |r_i| / sqrt(TBPV / M). TBPV runs low, so this rejects too often."""
    sizes = _standardised(sample.tested, sample.tested.threshold_bipower)
    return judge_largest(sample, sizes, sidak, alpha, averaged=False)


def _corrected(sample: Sample, alpha: float) -> Statistics:
    """t_i = |r_i| / sqrt(C-TBPV / M)."""
    sizes = _standardised(sample.tested, sample.tested.corrected_threshold_bipower)
    return judge_largest(sample, sizes, sidak, alpha, averaged=False)


def _preaveraged(sample: Sample, alpha: float) -> Statistics:
    """t_i = |x_i| over the bipower scale of x. The averages overlap, so this is conservative."""
    averages = sample.tested_averages
    sizes = _standardised(averages, averages.multipower(2, 2, sample.tent.span))
    return judge_largest(sample, sizes, sidak, alpha, averaged=True)


TESTS = (
    JumpTest("abd", _plain, "tbpv", locates=True),
    JumpTest("abd-ctbpv", _corrected, "ctbpv", locates=True),
    JumpTest(
        "abd",
        _preaveraged,
        "bv",
        noise_robust=True,
        aliases=("abd-ctbpv",),
        locates=True,
        supports=holds_ten_spans,
    ),
)
