"""Tests of a series of VaR exceptions, which must come from returns that do not overlap."""

from math import erfc, exp, sqrt
from typing import Literal

import numpy as np
from scipy.special import bdtr, xlogy

from volcast.quant.arrays import Flags, Floats, Integers

Zone = Literal["green", "yellow", "red"]

BASEL_OBSERVATIONS = 250


def non_overlapping(origins: Integers, horizon: int) -> Flags:
    """The first origin, and from it each next one at least ``horizon`` sessions later."""
    chosen, free = np.zeros(len(origins), dtype=np.bool_), 0
    for index, origin in enumerate(origins.tolist()):
        if origin >= free:
            chosen[index], free = True, origin + horizon
    return chosen


def kupiec(exceptions: Flags, level: float) -> float:
    """The likelihood ratio against a rate of 1 - level; chi-square(1) (Kupiec, 1995)."""
    hits = int(exceptions.sum())
    promised = xlogy(hits, 1 - level) + xlogy(len(exceptions) - hits, level)
    return max(2 * float(_best_likelihood(exceptions) - promised), 0.0)


def christoffersen(exceptions: Flags) -> float | None:
    """The likelihood ratio of a Markov chain to independence; chi-square(1) (Christoffersen, 1998).

    None unless periods both with and without an exception have a successor.
    """
    before, after = exceptions[:-1], exceptions[1:]
    if before.all() or not before.any():
        return None
    chain = _best_likelihood(after[before]) + _best_likelihood(after[~before])
    return max(2 * (chain - _best_likelihood(after)), 0.0)


def chi_square_pvalue(statistic: float, freedom: Literal[1, 2]) -> float:
    return erfc(sqrt(statistic / 2)) if freedom == 1 else exp(-statistic / 2)


def traffic_light(exceptions: Flags, level: float) -> tuple[Zone | None, int | None]:
    """The Basel Committee's (1996) zone and the exceptions among the last 250, if there are 250.

    Yellow begins where the binomial probability of no more exceptions reaches 95%, and red at
    99.99%: at the 99% level, 5 and 10 exceptions.
    """
    if len(exceptions) < BASEL_OBSERVATIONS:
        return None, None
    count = int(exceptions[-BASEL_OBSERVATIONS:].sum())
    probability = bdtr(count, BASEL_OBSERVATIONS, 1 - level)
    return "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red", count


def quantile_losses(losses: Floats, value_at_risk: Floats, level: float) -> Floats:
    """(loss - VaR) (level - [loss <= VaR]), which the true quantile minimises on average."""
    return (losses - value_at_risk) * (level - (losses <= value_at_risk))


def _best_likelihood(exceptions: Flags) -> float:
    counts = np.array([exceptions.sum(), (~exceptions).sum()])
    return float(xlogy(counts, counts / len(exceptions)).sum())
