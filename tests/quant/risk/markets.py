"""Simulated daily histories whose true variances are known."""

from dataclasses import replace

import numpy as np

from tests.support.simulated import volatilities
from volcast.quant.models import History, resolve_model
from volcast.quant.models.history import DEFAULT_OPTIONS

AUTO = resolve_model("auto")


def market(sessions, seed=0, night=0.5, lunch=0.0, unseen=0.0, opens=True):
    """The night, the break and moves that RV misses have these multiples of the day's variance."""
    rng = np.random.default_rng(seed)
    volatility = volatilities(sessions, rng)
    day, overnight, pause, missed = (
        volatility * np.sqrt(share) * rng.standard_normal(sessions)
        for share in (1, night, lunch, unseen)
    )
    returns = day + overnight + pause + missed
    close = 100 * np.exp(returns.cumsum())
    columns = {
        "rv": volatility**2 * rng.chisquare(40, sessions) / 40,
        "close": close,
        "return": returns,
    }
    if opens:
        opened = close * np.exp(overnight - returns)
        columns |= {"open": opened, "overnight_return": overnight, "break_return": pause}
    dates = np.busday_offset("2000-01-03", np.arange(sessions))
    return History(dates, {DEFAULT_OPTIONS: columns})


def columns_of(history):
    return history.measures[DEFAULT_OPTIONS]


def part(history, start, stop):
    columns = {name: values[start:stop] for name, values in columns_of(history).items()}
    return replace(history, dates=history.dates[start:stop], measures={DEFAULT_OPTIONS: columns})
