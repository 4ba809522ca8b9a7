"""Each return against the volatility on both sides of it, within its own session.

A burst of volatility raises a return's neighbours with it, and a jump does not. So the spot
variance of Lee and Mykland (2008) is taken from few and near neighbours, before and after, and the
error of so short an estimate is allowed for with Student's t in place of the normal.
"""

import math

import numpy as np
from numba import njit

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.interface import JumpTest, Statistics, holds_ten_spans
from volcast.quant.jumps.locating import NEVER_SIGNIFICANT, judge_largest, sidak
from volcast.quant.jumps.sample import Sample

_FEWEST_MOVES = 10
_CAP = 4.0
"""A neighbour's square counts for at most this many times the second largest near it."""
_NEAREST = 5


def _plain(sample: Sample, alpha: float) -> Statistics:
    sizes = _sizes(sample.tested.values, sample.measured.values, 1)
    return judge_largest(sample, sizes, sidak, alpha, averaged=False)


def _preaveraged(sample: Sample, alpha: float) -> Statistics:
    """Averages L - 1 apart share no return, so that is the step. Overlap makes it conservative."""
    step = sample.tent.span - 1
    sizes = _sizes(sample.tested_averages.values, sample.averages.values, step)
    return judge_largest(sample, sizes, sidak, alpha, averaged=True)


@njit(cache=True, nogil=True, error_model="numpy")
def _sizes(tested: Floats, measured: Floats, step: int) -> Floats:
    """z = sqrt((f - 1/2) ln(1 + t^2 / f)), the normal score of Student's t (Wallace 1959).

    t^2 is a square over the mean of its neighbours' capped squares, with weights w that fall by
    1/e every 2 + 3/8 sqrt(moves) steps, and f = (sum w)^2 / sum w^2 (Satterthwaite 1946). It is
    NaN where it can be neither significant nor the day's largest.
    """
    days, length = tested.shape
    sizes = np.full((days, length), np.nan)
    places, squares = np.empty(length, np.int64), np.empty(length)
    capped, totals = np.empty(length), np.empty(length)
    mass, square_mass = np.empty(length), np.empty(length)
    weighed = 0
    for day in range(days):
        count = _moves(tested[day], measured[day], places, squares)
        if count < _FEWEST_MOVES * step:
            continue
        memory = 2 + 3 / 8 * math.sqrt(count / step)
        decay = math.exp(-1 / (memory * step))
        if count != weighed:
            weighed, ones = count, np.ones(count)
            _side_sums(ones, decay, step, mass)
            _side_sums(ones, decay * decay, step, square_mass)
        _cap(squares[:count], step, math.ceil(2 * memory), capped)
        _side_sums(capped[:count], decay, step, totals)
        least = 0.0
        for i in range(count):
            scaled = squares[i] * mass[i]
            if scaled >= least * totals[i]:  # z is below t, and logarithms are dear
                freedom = mass[i] ** 2 / square_mass[i] / step
                score = (freedom - 0.5) * math.log1p(scaled / totals[i] / freedom)
                sizes[day, places[i]] = math.sqrt(score)
                least = min(max(least, score), NEVER_SIGNIFICANT**2)
    return sizes


@njit(cache=True, nogil=True)
def _moves(tested: Floats, measured: Floats, places: Integers, squares: Floats) -> int:
    """Gather the returns that are not zero, each squared and per interval since the last move.

    A stale price says nothing of volatility, and the move that ends it is several intervals' own.
    """
    count, last = 0, -1
    for i in range(len(tested)):
        if measured[i] != 0.0:
            square = tested[i] * tested[i]
            places[count], squares[count] = i, square if i == last + 1 else square / (i - last)
            count, last = count + 1, i
    return count


@njit(cache=True, nogil=True)
def _cap(squares: Floats, step: int, reach: int, capped: Floats) -> None:
    """Two jumps close together would hide each other. Three large returns are a burst."""
    count, margin = len(squares), step * reach
    padded = np.zeros(count + 2 * margin)
    for i in range(count):
        padded[margin + i] = squares[i]
    # The nearest neighbours settle nearly every square, in passes that vectorise.
    largest, second = np.zeros(count), np.zeros(count)
    for distance in range(step, step * _NEAREST + 1, step):
        left, right = padded[margin - distance :], padded[margin + distance :]
        for i in range(count):
            largest[i], second[i] = _top_two(largest[i], second[i], left[i], right[i])
    for i in range(count):
        high, low, distance = largest[i], second[i], step * _NEAREST
        while _CAP * low < squares[i] and distance < margin:
            distance += step
            centre = margin + i
            high, low = _top_two(high, low, padded[centre - distance], padded[centre + distance])
        capped[i] = min(squares[i], _CAP * low)


@njit(cache=True, nogil=True, inline="always")
def _top_two(largest: float, second: float, left: float, right: float) -> tuple[float, float]:
    high, low = max(left, right), min(left, right)
    return max(largest, high), max(min(largest, high), max(second, low))


@njit(cache=True, nogil=True)
def _side_sums(values: Floats, decay: float, step: int, sums: Floats) -> None:
    """sums[i] = the sum over k >= 0 of decay^k (values[i - step - k] + values[i + step + k])."""
    count = len(values)
    for i in range(count):
        sums[i] = 0.0
    before = after = 0.0
    for i in range(count - step):
        before = decay * before + values[i]
        after = decay * after + values[count - 1 - i]
        sums[i + step] += before
        sums[count - 1 - i - step] += after


TESTS = (
    JumpTest("spot", _plain, None, locates=True),
    JumpTest("spot", _preaveraged, "bv", noise_robust=True, locates=True, supports=holds_ten_spans),
)
