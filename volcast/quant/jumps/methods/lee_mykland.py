"""Each return against the volatility just before it (Lee and Mykland 2008).

The local variance is pi/2 times the mean of the latest products |r_j| |r_(j-lag)| completed before
the return. The window reaches into earlier days, but no product pairs returns of two days.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.interface import JumpTest, Statistics, holds_ten_spans
from volcast.quant.jumps.locating import gumbel, judge_largest
from volcast.quant.jumps.sample import Sample
from volcast.quant.realized.increments import Increments

_DAYS_A_YEAR = 252


def _plain(lag: int, sample: Sample, alpha: float) -> Statistics:
    """The window holds K - 2 products, with K = ceil(sqrt(252 M))."""
    window = math.ceil(math.sqrt(_DAYS_A_YEAR * sample.measured.length)) - 2
    return _judge(sample, sample.filtered, lag, window, alpha, averaged=False)


def _preaveraged(sample: Sample, alpha: float) -> Statistics:
    """The lag is the span L, and the window holds L ceil(sqrt(252 M / L)) products."""
    span = sample.tent.span
    window = span * math.ceil(math.sqrt(_DAYS_A_YEAR * sample.measured.length / span))
    return _judge(sample, sample.filtered_averages, span, window, alpha, averaged=True)


def _judge(
    sample: Sample, series: Increments, lag: int, window: int, alpha: float, averaged: bool
) -> Statistics:
    sizes = np.full(series.values.shape, np.nan)
    short_history = np.ones(series.days, dtype=bool)
    tent = sample.tent if averaged else None
    for day, today in enumerate(series.values):
        if earlier := _enough_days(sample.earlier(day, tent), lag, window):
            short_history[day] = False
            days = [*earlier, today]
            values, ends = np.concatenate(days), np.array([*accumulate(map(len, days))])
            if sample.drift_robust:
                drifts = _trailing_medians(values, window + 2)[-series.length :]
                _centred_sizes(values, _product_ends(ends, lag), drifts, lag, window, sizes[day])
            else:
                _sizes(values, ends, lag, window, sizes[day])
    found = judge_largest(sample, sizes, gumbel, alpha, averaged)
    return replace(found, short_history=short_history)


def _enough_days(earlier: Iterable[Floats], lag: int, window: int) -> list[Floats]:
    """The latest stretch of days that fills the window, oldest first; empty if there is none."""
    days: list[Floats] = []
    for day in earlier:
        days.insert(0, day[-(window + lag) :])
        window -= max(len(day) - lag, 0)
        if window <= 0:
            return days
    return []


@njit(cache=True, nogil=True, error_model="numpy")
def _sizes(values: Floats, ends: Integers, lag: int, window: int, sizes: Floats) -> None:
    """Standardise the last day of ``values``; NaN for a return whose window is all zero."""
    # Differences of a running total are exactly 0 over a window of zeros; a sliding sum is not.
    totals = np.empty(len(values) + 1)
    total = totals[0] = 0.0
    count = start = 0
    for end in ends:
        day, lagged, running = values[start:end], values[start + lag : end], totals[count + 1 :]
        for j in range(len(lagged)):
            total += abs(day[j] * lagged[j])
            running[j] = total
        count, start = count + len(lagged), end
    # `sizes` first takes each return's window sum. The first `lag` returns have no product of
    # their own day before them, so they share one window; each later one moves it on by one.
    for i in range(lag):
        sizes[i] = totals[window]
    later, leading = sizes[lag:], totals[window:]
    for i in range(len(later)):
        later[i] = leading[i] - totals[i]
    today, scale = values[len(values) - len(sizes) :], math.pi / 2 / window
    for i in range(len(sizes)):
        size = abs(today[i]) / math.sqrt(scale * sizes[i])
        sizes[i] = size if sizes[i] > 0.0 else np.nan


def _product_ends(ends: Integers, lag: int) -> Integers:
    """The position of each product's later factor."""
    starts = [0, *ends[:-1]]
    return np.concatenate([np.arange(a + lag, b) for a, b in zip(starts, ends, strict=True)])


def _trailing_medians(values: Floats, count: int) -> Floats:
    """The median of the ``count`` values ending at each position."""
    from scipy.ndimage import rank_filter

    lower, upper = (
        rank_filter(values, rank, size=count, origin=(count - 1) // 2)
        for rank in ((count - 1) // 2, count // 2)
    )
    return (lower + upper) / 2


@njit(cache=True, nogil=True)
def _centred_sizes(
    values: Floats, later: Integers, drifts: Floats, lag: int, window: int, sizes: Floats
) -> None:
    """As `_sizes`, with each return's drift taken from it and from its whole window."""
    today = values[len(values) - len(sizes) :]
    for i in range(len(sizes)):
        drift, total, first = drifts[i], 0.0, max(i - lag, 0)
        for j in later[first : first + window]:
            total += abs((values[j] - drift) * (values[j - lag] - drift))
        if total > 0.0:
            sizes[i] = abs(today[i] - drift) / math.sqrt(math.pi / 2 * total / window)


_test = partial(JumpTest, locates=True, needs_history=True)

TESTS = (
    _test("lm", partial(_plain, 1), None),
    _test("abd-lm", partial(_plain, 2), None),
    _test(
        "abd-lm", _preaveraged, "bv", noise_robust=True, aliases=("lm",), supports=holds_ten_spans
    ),
)
