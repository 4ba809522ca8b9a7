"""How long a file's bars are, from the steps between their stamps."""

from dataclasses import dataclass
from math import gcd
from typing import Literal

import numpy as np

from volcast.errors import InputError
from volcast.market.clock import HOUR, SECOND, Integers

Basis = Literal["given", "detected", "earlier uploads", "guessed"]
Stamp = Literal["start", "end"]

_DAY_SECONDS = 86_400
_OVERNIGHT = 12 * HOUR
_OFF_GRID_STEPS = 0.02
_CANDIDATES = 8
_LONG_BAR, _ALIKE_SHARE = 1200, 0.6
# The steps that show a length: a few of just that length, or many that it divides.
_EXACT_STEPS, _DIVIDED_STEPS = 3, 12
_DENSE_STEPS, _DENSE_SHARE = 10, 0.9


@dataclass(frozen=True)
class BarHabits:
    """What a ticker's earlier bar uploads had; used only where a file cannot show it."""

    bar_seconds: int
    stamp: Stamp
    guessed: bool = False
    """No upload has shown them yet. Following the guess keeps the pieces of one source in step."""


def find_bar_length(
    times: Integers, given: int | None, earlier: BarHabits | None
) -> tuple[int, Basis]:
    """The longest length that divides nearly all steps within days; sparse bars show it too."""
    if given is not None:
        if not 0 < given < _DAY_SECONDS:
            raise InputError(
                "invalid_bar_seconds",
                f"bar_seconds must be 1 to {_DAY_SECONDS - 1}. For daily bars pass kind=daily.",
            )
        return given, "given"
    gaps = np.diff(times)
    earlier = None if earlier and earlier.guessed else earlier
    _refuse_other_kinds(gaps, earlier)
    steps = _whole_seconds(gaps[gaps <= _OVERNIGHT])
    if not len(steps):
        return (earlier.bar_seconds, "earlier uploads") if earlier else (60, "guessed")
    length = _common_divisor(steps)
    exact = np.count_nonzero(steps == length)
    if exact >= max(_EXACT_STEPS, len(steps) / 100) or (
        length >= 60 and len(steps) >= _DIVIDED_STEPS
    ):
        return length, "detected"
    if earlier and length % earlier.bar_seconds == 0:
        return earlier.bar_seconds, "earlier uploads"
    return length, "guessed"


def session_bar_lengths(
    times: Integers, lows: Integers, highs: Integers, *, usual: int
) -> Integers:
    """The bar length of each session, whose rows are ``lows[i]:highs[i]``.

    A history joined from several sources may change its bars. A session has a length of its own
    if nearly all of its steps are equal to that.
    """
    lengths = np.full(len(lows), usual)
    steps = np.diff(times, append=times[-1:])
    usual_so_far = np.concatenate(([0], np.cumsum(steps == usual * SECOND)))
    counts, usual_steps = highs - lows, usual_so_far[highs] - usual_so_far[lows]
    for session in np.flatnonzero((counts > _DENSE_STEPS) & (usual_steps < counts / 10)):
        own = _whole_seconds(steps[lows[session] : highs[session] - 1])
        if len(own) >= _DENSE_STEPS and np.mean(own == own.min()) >= _DENSE_SHARE:
            lengths[session] = own.min()
    return lengths


def _whole_seconds(gaps: Integers) -> Integers:
    return gaps[gaps > 0] // SECOND


def _common_divisor(steps: Integers) -> int:
    values, counts = np.unique(steps, return_counts=True)
    frequent = values[np.argsort(-counts, kind="stable")[:_CANDIDATES]].tolist()
    length = frequent[0]
    # Where most steps are alike, the rest span a break or lead to a short bar at a session's edge.
    if counts.max() >= max(_EXACT_STEPS, _ALIKE_SHARE * len(steps)) and length >= _LONG_BAR:
        return length
    for step in frequent:
        if counts[values % length > 0].sum() <= _OFF_GRID_STEPS * len(steps):
            break
        length = gcd(length, step)
    return length


def _refuse_other_kinds(gaps: Integers, earlier: BarHabits | None) -> None:
    steps = gaps[gaps > 0]
    if len(steps) < _EXACT_STEPS:
        return
    if steps.min() > _OVERNIGHT and not earlier:
        raise InputError(
            "not_intraday",
            "The file has one bar a day. Pass kind=daily, or bar_seconds if the bars are shorter.",
        )
    if len(steps) < len(gaps) / 2 and steps.min() == SECOND:
        raise InputError(
            "not_bars",
            "Most rows are less than a second apart, which bars cannot be. Pass kind=trades, with "
            "columns=price:HEADER to name the price.",
        )
