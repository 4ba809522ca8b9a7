"""Simulated prices whose true risk is known, made without the product's own code."""

from functools import cache

import exchange_calendars
import numpy as np
import pandas as pd

import volcast

Z99 = 2.3263
COIN_HOURS = "16:00-16:00 America/New_York Mon-Sun"


@cache
def sessions(calendar, start="2020-01-06", end="2024-06-26"):
    """Each session's ``open`` and ``close`` in UTC, by date."""
    if calendar in ("FX", COIN_HOURS):
        days = pd.date_range(start, end, freq="B" if calendar == "FX" else "D")
        closes = days + pd.Timedelta(hours=17 if calendar == "FX" else 16)
        edges = {"open": closes - pd.Timedelta(days=1), "close": closes}
        local = {k: v.tz_localize("America/New_York").tz_convert("UTC") for k, v in edges.items()}
        return pd.DataFrame(local, index=days)
    return exchange_calendars.get_calendar(calendar, start=start, end=end).schedule


def walk(volatility, seed):
    """A log price every half hour, day and night, with this deviation over 24 hours."""
    times = pd.date_range("2020-01-01", "2024-07-01", freq="30min", tz="UTC")
    steps = np.random.default_rng(seed).normal(0, volatility / 48**0.5, len(times))
    return pd.Series(steps.cumsum(), times)


def daily_bars(path, calendar="XNYS", **period):
    """The path as one market sees it."""
    hours = sessions(calendar, **period)
    first, last = (path.index.searchsorted(hours[edge]) for edge in ("open", "close"))
    spans = [path.to_numpy()[a : b + 1] for a, b in zip(first, last, strict=True)]
    logs = [(span[0], span.max(), span.min(), span[-1]) for span in spans]
    frame = pd.DataFrame(100 * np.exp(logs), columns=["open", "high", "low", "close"])
    return frame.assign(date=hours.index.strftime("%Y-%m-%d"))


def prices(path, calendar="XNYS", currency=None, **period):
    return volcast.read(daily_bars(path, calendar, **period), calendar=calendar, currency=currency)


@cache
def stock_paths(count=4):
    """Each has a daily deviation of 1.41%, and any two a correlation of a half."""
    return [walk(0.01, 0) + walk(0.01, seed) for seed in range(1, count + 1)]


@cache
def stocks():
    return {name: prices(path) for name, path in zip("ABCD", stock_paths(), strict=True)}


def figures(frame):
    return frame[["value_at_risk", "expected_shortfall"]].to_numpy()


def at_risk(members, positions, horizon=1, currency="USD", **options):
    book = volcast.portfolio(members, positions, currency)
    return volcast.risk(book, horizon, 0.99, **options)["value_at_risk"].item()


def codes(frame):
    return {each["code"]: each["detail"] for each in frame.attrs["warnings"]}
