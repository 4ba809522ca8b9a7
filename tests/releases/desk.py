"""A small desk's simulated data, and what it does with a release."""

import numpy as np
import pandas as pd

from tests.support.simulated import bars, daily, dates_of, session_days

SESSIONS = 110
DAYS = list(session_days(SESSIONS).strftime("%Y-%m-%d"))
# ALPHA splits two for one, and later truly halves overnight. Its user says which is which.
SPLIT_DAY, DENIED_SPLIT_DAY = DAYS[30], DAYS[60]
# CRASH truly loses 60% within a session that has a halt, and 52% overnight. Its user says nothing.
CRASH_DAY, OVERNIGHT_FALL_DAY = DAYS[95], DAYS[103]

INTRADAY = ("ALPHA", "BETA")
ORDINARY = (*INTRADAY, "DAILY", "OHLC")
TICKERS = (*ORDINARY, "CRASH")


def fill(client):
    """Gives the paths of the studies that it stored."""
    chosen = {"calendar": "XNYS", "sampling_seconds": 900, "publish": ["auto"]}
    client.ok("PUT", "/tickers/BETA", chosen, wait=300)
    for ticker, frame in {"ALPHA": alpha(), "BETA": beta(), "CRASH": crash()}.items():
        for first, last in ((0, 85), (85, 92), (92, 105), (105, SESSIONS)):
            client.upload(ticker, frame[dates_of(frame).isin(DAYS[first:last])])
    verdicts = {SPLIT_DAY: True, DENIED_SPLIT_DAY: False}
    changes = {"splits": verdicts, "cleaning": {"bad_prints": False}}
    client.ok("PUT", "/tickers/ALPHA", changes, wait=300)

    # Two corrections of BETA: the first stands, and the second is withdrawn.
    for seed, day in ((11, DAYS[100]), (12, DAYS[101])):
        frame = beta()[dates_of(beta()) == day]
        frame["close"] *= np.exp(np.random.default_rng(seed).normal(0, 0.002, len(frame)))
        report = client.upload("BETA", _rounded(frame))
    client.ok("DELETE", f"/uploads/{report['upload_id']}", wait=300)

    measures = daily(340, seed=4)
    for piece in (measures[:330], measures[330:]):
        client.upload("DAILY", piece, kind="daily")
    client.upload("OHLC", daily_bars())

    client.ok("PUT", "/baskets/PAIR", {"tickers": list(INTRADAY)}, wait=300)
    comparison = {"models": ["har", "shar"], "horizons": [1], "window": 60}
    fit = client.run("/tickers/BETA/fits", {"model": "shar", "horizons": [1, 5]})["id"]
    evaluation = client.run("/tickers/BETA/evaluations", comparison)["id"]
    backtest = client.run("/tickers/DAILY/risk-backtests", {"horizons": [1], "levels": [0.99]})
    return [
        f"/fits/{fit}",
        f"/fits/{client.run('/baskets/PAIR/fits', {'horizons': [1]})['id']}",
        f"/evaluations/{evaluation}",
        f"/evaluations/{evaluation}/forecasts",
        f"/risk-backtests/{backtest['id']}",
        f"/risk-backtests/{backtest['id']}/path",
    ]


def alpha():
    frame = bars(SESSIONS, minutes=15, seed=1)
    for day in (SPLIT_DAY, DENIED_SPLIT_DAY):
        frame.loc[frame["time"] >= day, ["open", "close"]] *= 0.5
    return _rounded(frame)


def beta():
    """With jumps of 2% on some days, for the jump tests to find."""
    frame = bars(SESSIONS, minutes=15, seed=2)
    for number, day in enumerate(DAYS[7::12]):
        _move(frame, f"{day} 13:00", 1.02 if number % 2 else 0.98)
    return _rounded(frame)


def crash():
    frame = bars(SESSIONS, minutes=15, seed=3)
    for time, factor in {"10:45": 0.95, "11:00": 0.51, "11:45": 0.82, "13:00": 1.06}.items():
        _move(frame, f"{CRASH_DAY} {time}", factor)
    _move(frame, f"{CRASH_DAY} 14:00", 0.95)
    frame.loc[frame["time"] >= OVERNIGHT_FALL_DAY, ["open", "close"]] *= 0.48
    ends = frame[["open", "close"]]
    frame = frame.assign(high=ends.max(axis=1) * 1.0005, low=ends.min(axis=1) * 0.9995)
    halted = frame["time"].between(f"{CRASH_DAY} 11:15", f"{CRASH_DAY} 11:45")
    return _rounded(frame[~halted])


def daily_bars():
    frame = bars(SESSIONS, minutes=15, seed=5)
    days = frame.groupby(dates_of(frame).rename("date"))
    opens, closes = days["open"].first(), days["close"]
    high, low = np.maximum(opens, closes.max()), np.minimum(opens, closes.min())
    table = pd.DataFrame({"open": opens, "high": high, "low": low, "close": closes.last()})
    return table.reset_index()


def _move(frame, time, factor):
    """The price moves within the bar that starts at ``time``, and stays."""
    frame.loc[frame["time"] >= time, "close"] *= factor
    frame.loc[frame["time"] > time, "open"] *= factor


def _rounded(frame):
    return frame.round(dict.fromkeys(("open", "high", "low", "close"), 3))
