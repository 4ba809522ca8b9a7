"""What a portfolio needs to know of one ticker, so that new positions forecast nothing again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from volcast.quant.arrays import Dates, Floats
from volcast.quant.models import resolve_model
from volcast.quant.risk import LONGEST_RISK_HORIZON, RESIDUAL_WINDOW, Outlook
from volcast.tickers.answers import DEFAULT_MODEL
from volcast.tickers.data import TickerData
from volcast.tickers.gathering import gather_history
from volcast.tickers.quality import data_caveats
from volcast.tickers.risk import Risk, RiskRequest, assess, risk_outlook

AHEAD = 44
"""Sessions of a market that never closes, enough to cover an exchange's longest risk horizon."""


@dataclass(frozen=True, eq=False)
class Track:
    """A row for each session, oldest first. The origins are the last ``len(coming)`` of them."""

    dates: Dates
    returns: Floats
    """In logs, from close to close."""
    variances: Floats
    """The forecast of each return's square, from the session before."""
    coming: Floats
    """(origins, ``AHEAD``): each next session's total variance. NaN with too little history."""
    own_events: Floats
    """The part of that which is due to the ticker's own events."""
    warnings: Sequence[Mapping[str, str]] = ()
    refusal: Mapping[str, Any] | None = None
    """Why no portfolio can hold it. A short history is no such reason."""
    events: Sequence[Mapping[str, Any]] = ()
    """Those inside the longest horizon of its own risk, as that lists them."""


def track(data: TickerData, as_of: date | None = None) -> Track:
    """At the last close up to ``as_of``."""
    outlook = risk_outlook(data, as_of)
    caveats = data_caveats(data, outlook.history, as_of)
    return latest_track(outlook, assess(data, outlook, RiskRequest(), caveats))


def latest_track(outlook: Outlook, risk: Risk) -> Track:
    """``risk`` is the ticker's own, from the same outlook."""
    count = len(outlook.history)
    found = _from(outlook, max(count - RESIDUAL_WINDOW, 0), count - 1)
    young = risk.refusal and risk.refusal["code"] == "insufficient_history"
    events = (risk.events or {}).get(str(LONGEST_RISK_HORIZON), ())
    refusal = None if young else risk.refusal
    return replace(found, warnings=risk.warnings, refusal=refusal, events=events)


def whole_track(data: TickerData) -> Track:
    """Every session is an origin."""
    model = resolve_model(DEFAULT_MODEL)
    return _from(Outlook(model, gather_history(data, [model]), first=0), 0, 0)


def _from(outlook: Outlook, first_row: int, first_origin: int) -> Track:
    dates = outlook.history.dates
    origins = range(max(first_origin, 0), len(dates))
    returns = outlook.returns if len(dates) else np.empty(0)
    if np.isfinite(returns).any():
        variances, coming = outlook.expected, outlook.daily_totals(AHEAD, origins)
        ordinary = outlook.daily_totals(AHEAD, origins, own_events=False)
    else:
        variances = np.full(len(dates), np.nan)
        coming = ordinary = np.full((len(origins), AHEAD), np.nan)
    rows = slice(first_row, None)
    return Track(dates[rows], returns[rows], variances[rows], coming, np.fmax(coming - ordinary, 0))
