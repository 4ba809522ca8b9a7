"""Simulated histories on a calendar with half days, missing sessions and stray dates."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.signal import lfilter

from volcast.quant.models import History
from volcast.quant.models.registry import MODELS, SETS
from volcast.quant.options import MeasureOptions

DEFAULT = MeasureOptions()
EVERY_MODEL = [entry.model for entry in MODELS.values()]
EVERY_OPTION = sorted(
    {
        options
        for models in (EVERY_MODEL, *(chosen.models for chosen in SETS.values()))
        for model in models
        for options in model.measure_options()
    },
    key=repr,
)

_WEEKDAYS = np.busday_offset("2010-01-04", np.arange(12_000))
_CLOSED = np.arange(len(_WEEKDAYS)) == 290
CALENDAR = _WEEKDAYS[~_CLOSED]
LENGTHS = np.where(np.arange(len(CALENDAR)) % 37 == 5, 12_600.0, 23_400.0)


def on_calendar(dates, measures, extras=None):
    """The history that the service would build for these sessions."""
    past = (dates[0] <= CALENDAR) & (dates[-1] >= CALENDAR)
    skipped, upcoming = past & ~np.isin(CALENDAR, dates), dates[-1] < CALENDAR
    lengths = np.where(np.isin(dates, CALENDAR), LENGTHS[np.searchsorted(CALENDAR, dates)], np.nan)
    ahead = CALENDAR[upcoming][:252], LENGTHS[upcoming][:252]
    return History(
        dates, measures, extras or {}, lengths, *ahead, CALENDAR[skipped], LENGTHS[skipped]
    )


@cache
def simulated(sessions=340, seed=0, persistence=0.97, shock=0.25):
    rng = np.random.default_rng(seed)
    moves = rng.normal(size=sessions)
    shocks = shock * (0.8 * rng.normal(size=sessions) - 0.6 * moves)
    variance = 1e-4 * np.exp(lfilter([1], [1, -persistence], shocks))
    # The default measures must not change when the catalogue gains an option.
    others = np.random.default_rng([seed, 1])
    measures = {
        each: _measures(variance, rng if each == DEFAULT else others) for each in EVERY_OPTION
    }
    measures[DEFAULT]["return"] = np.r_[np.nan, (np.sqrt(variance) * moves)[1:]]
    dates = _WEEKDAYS[np.arange(len(_WEEKDAYS)) % 53 != 7][:sessions]
    implied = np.sqrt(variance) * np.exp(rng.normal(0, 0.05, sessions))
    return on_calendar(dates, measures, {"implied": implied})


def _measures(variance, rng):
    n = len(variance)
    continuous = variance * rng.gamma(20, 1 / 20, n)
    jump = variance * rng.exponential(0.4, n) * (rng.random(n) < 0.3)
    signed, finite, rv = jump * rng.uniform(-1, 1, n), rng.random(n) < 0.6, continuous + jump
    down = rv * rng.beta(8, 8, n)
    parts = {"": jump, "_pos": np.maximum(signed, 0), "_neg": np.minimum(signed, 0)}
    kinds = {"jump": 1, "jump_finite": finite, "jump_infinite": ~finite}
    return {
        "rv": rv,
        "bv": continuous * rng.uniform(0.9, 1.1, n),
        "rq": rv**2 * rng.uniform(1, 3, n),
        "rs_neg": down,
        "rs_pos": rv - down,
        "continuous": continuous,
        "jump_signed": signed,
        "jump_detected": 1.0 * (jump > 0),
        **{kind + half: x * mask for kind, mask in kinds.items() for half, x in parts.items()},
    }


def mapped(history, change):
    """A copy with ``change(name, values)`` applied to every measure; None removes one."""
    measures = {
        options: {k: new for k, x in columns.items() if (new := change(k, x.copy())) is not None}
        for options, columns in history.measures.items()
    }
    return replace(history, measures=measures)


def edited(history, name, rows, value):
    def change(column, values):
        if column == name:
            values[rows] = value
        return values

    return mapped(history, change)


def rv_only(history):
    return mapped(history, lambda name, values: values if name == "rv" else None)


def as_of(history, origin, last=None):
    """What was known at the close of ``origin``, cut to the ``last`` sessions."""
    rows = slice(max(origin + 1 - last, 0) if last else 0, origin + 1)
    cut = mapped(history, lambda _, values: values[rows])
    extras = {name: values[rows] for name, values in history.extras.items()}
    return on_calendar(history.dates[rows], cut.measures, extras)
