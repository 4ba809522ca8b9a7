"""Keeping the rows of ``auto``'s correlation model, so that a new session adds only its own.

A row rests on nothing after the end of its outcome, and is stored with that session. Whatever
could change it therefore replaces that session, and drops it.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np

from app.store.basket_sessions import BasketSession
from volcast.quant.arrays import Floats
from volcast.quant.covariance.correlations import blank_moments
from volcast.quant.covariance.matrices import pack, unpack
from volcast.tickers.forecasting import DEFAULT_HORIZONS
from volcast.tickers.risk import DEFAULT_HORIZONS as RISK_HORIZONS

_KEPT = sorted({*DEFAULT_HORIZONS, *RISK_HORIZONS})


def stored_moments(used: Sequence[BasketSession]) -> dict[int, Floats]:
    moments = {horizon: blank_moments(len(used)) for horizon in _KEPT}
    for end, session in enumerate(used):
        for horizon, packed in (session.moments or {}).items():
            if end >= int(horizon):
                moments[int(horizon)][end - int(horizon)] = unpack(np.array(packed))
    return moments


def new_moments(
    used: Sequence[BasketSession], moments: dict[int, Floats]
) -> dict[date, dict[str, Sequence[float]]]:
    """What to store with each session that has gained a row."""
    found = {}
    for end, session in enumerate(used):
        stored = session.moments or {}
        rows = {str(h): moments[h][end - h] for h in _KEPT if h <= end and str(h) not in stored}
        if new := {key: pack(row).tolist() for key, row in rows.items() if np.isfinite(row).all()}:
            found[session.date] = {**stored, **new}
    return found
