"""Simulated markets of constant volatility, whose true returns and risk are known."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest

import volcast
from volcast.market.calendars import get_calendar

PRICES = ["open", "high", "low", "close"]
quietly = pytest.mark.filterwarnings("ignore::volcast.VolcastWarning")


def market(sessions=200, calendar="XNYS", minutes=15, deviation=0.01, seed=0, after="2023-01-01"):
    """Bars stamped at their start in UTC, each with its session's ``day``."""
    return _market(sessions, calendar, minutes, deviation, seed, after).copy()


@cache
def _market(sessions, calendar, minutes, deviation, seed, after):
    rng, known = np.random.default_rng(seed), get_calendar(calendar)
    rows = [
        (start, str(session.date))
        for session in known.following(pd.Timestamp(after).date(), sessions)
        for part in session.parts
        for start in range(*part, minutes * 60 * 10**9)
    ]
    frame = pd.DataFrame(rows, columns=["time", "day"])
    # Each bar is a night's move, if it is a session's first, and then eight small steps.
    steps = rng.normal(0, deviation * np.sqrt(sessions / len(frame) / 8), (len(frame), 9))
    has_night = ~frame["day"].duplicated() & (frame["time"].diff() > minutes * 60 * 10**9)
    steps[:, 0] = has_night * rng.normal(0, deviation / 2, len(frame))
    path = 100 * np.exp(steps.cumsum().reshape(steps.shape))
    return frame.assign(
        time=pd.to_datetime(frame["time"], utc=True),
        open=path[:, 0],
        high=path.max(axis=1),
        low=path.min(axis=1),
        close=path[:, -1],
        volume=rng.lognormal(9, 0.5, len(frame)).round(),
    )


def days_of(frame):
    return frame["day"].unique().tolist()


def moved(frame, rows, factor):
    frame = frame.copy()
    frame.loc[rows, PRICES] *= factor
    return frame


def split(frame, day, ratio):
    later = frame["day"] >= day
    return moved(frame, later, 1 / ratio).assign(volume=frame["volume"] * np.where(later, ratio, 1))


def crashed(frame, day, factor):
    """Overnight, on news: the session is five times as wild and twelve times as busy."""
    frame, own = moved(frame, frame["day"] >= day, factor), frame["day"] == day
    first, last = frame["open"][own].iloc[0], frame["close"][own].iloc[-1]
    frame.loc[own, PRICES] = first * (frame.loc[own, PRICES] / first) ** 5
    frame.loc[own, "volume"] *= 12
    return moved(frame, frame["day"] > day, (last / first) ** 4)


def locked(frame, day, factor):
    """All day at ``factor`` times the close before; trading resumes from there."""
    limit = frame["close"][frame["day"] < day].iloc[-1] * factor
    own = frame["day"] == day
    frame = moved(frame, frame["day"] > day, limit / frame["close"][own].iloc[-1])
    frame.loc[own, PRICES] = limit
    return frame


def by_day(frame):
    how = {"open": "first", "high": "max", "low": "min", "close": "last", "volume": "sum"}
    return frame.groupby("day", as_index=False).agg(how)


def as_file(frame):
    return frame.drop(columns="day") if "time" in frame else frame.rename(columns={"day": "date"})


def read(frame, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", volcast.VolcastWarning)
        return volcast.read(as_file(frame), **options)


def rows_of(prices, **options):
    rows = volcast.measure(prices, fields="all", **options)
    return rows.set_axis(pd.to_datetime(rows.index).strftime("%Y-%m-%d"))


def true_returns(frame):
    return np.log(frame.groupby("day")["close"].last()).diff()


def risk_of(prices, **options):
    """The one-session VaR and ES at 99%, the origin, and the warnings' details by code."""
    found = volcast.risk(prices, horizons=[1], levels=[0.99], **options)
    amounts = found[["value_at_risk", "expected_shortfall"]].to_numpy()[0]
    return amounts, str(found.attrs["as_of"]), details(found.attrs)


def details(document):
    return {each["code"]: each["detail"] for each in document["warnings"]}
