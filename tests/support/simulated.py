"""Simulated market data for the service's tests, made without the product's own code."""

from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd


@cache
def schedule():
    return exchange_calendars.get_calendar("XNYS", start="2015-01-02", end="2025-12-31").schedule


def session_days(count, start="2022-01-03"):
    return schedule().loc[start:].index[:count]


def volatilities(count, rng):
    """A persistent daily volatility near 1%."""
    level = np.zeros(count)
    for day in range(1, count):
        level[day] = 0.95 * level[day - 1] + 0.12 * rng.standard_normal()
    return 0.01 * np.exp(level)


def bars(sessions, minutes=5, seed=0, start="2022-01-03"):
    """New York bars, stamped at their start in local time."""
    rng = np.random.default_rng(seed)
    hours = schedule().loc[session_days(sessions, start)]
    times, opens, closes, level = [], [], [], np.log(100.0)
    for (_, day), volatility in zip(hours.iterrows(), volatilities(sessions, rng), strict=True):
        stamps = pd.date_range(day["open"], day["close"], freq=f"{minutes}min", inclusive="left")
        steps = volatility * rng.standard_normal(len(stamps) + 1) * np.sqrt(minutes / 390)
        path = level + np.cumsum(steps)
        times.append(stamps.tz_convert("America/New_York").tz_localize(None))
        opens.append(path[:-1])
        closes.append(path[1:])
        level = path[-1]
    prices = {"open": np.concatenate(opens), "close": np.concatenate(closes)}
    columns = {name: np.exp(values).round(5) for name, values in prices.items()}
    return pd.DataFrame({"time": np.concatenate(times), **columns})


def daily(sessions, seed=0, start="2016-01-04"):
    """Daily measures, as another tool would have computed them."""
    rng = np.random.default_rng(seed)
    volatility = volatilities(sessions, rng)
    rv = volatility**2 * rng.chisquare(20, sessions) / 20
    return pd.DataFrame(
        {
            "date": session_days(sessions, start).strftime("%Y-%m-%d"),
            "rv": rv,
            "bv": rv * rng.uniform(0.8, 1.05, sessions),
            "rs_neg": rv * rng.uniform(0.3, 0.7, sessions),
            "close": 100 * np.exp(np.cumsum(volatility * rng.standard_normal(sessions))),
        }
    )


def dates_of(frame):
    return frame["time"].dt.strftime("%Y-%m-%d")


def naive_rv(frame):
    """Each day's realized variance from bars as long as the grid's interval."""

    def one_day(day):
        return np.sum(np.diff(np.log([day["open"].iloc[0], *day["close"]])) ** 2)

    return {date: one_day(day) for date, day in frame.groupby(dates_of(frame))}


def naive_har(rv, horizon, window=1000):
    """The HAR forecast from the last value, by one least-squares fit, with no guard."""
    rv = np.asarray(rv)

    def terms(t):
        return [1, rv[t], rv[t - 4 : t + 1].mean(), rv[t - 21 : t + 1].mean()]

    origins = range(21, len(rv) - horizon)[-window:]
    targets = [rv[t + 1 : t + 1 + horizon].mean() for t in origins]
    fitted = np.linalg.lstsq(np.array([terms(t) for t in origins]), targets)[0]
    return float(fitted @ terms(len(rv) - 1))
