"""Scoring published forecasts against what happened."""

from datetime import date, timedelta

import numpy as np
from sqlalchemy import Connection

from app.services.forecasts.history import MODEL_FIELDS, aligned_series
from app.services.forecasts.issuing import DEFAULT_HORIZONS
from app.store import forecasts, measures, uploads


def score_outcomes(connection: Connection, ticker_id: int, set_id: int, changed_from: date) -> None:
    """Score again whatever the sessions from ``changed_from`` on can bear on.

    The outcome at horizon h is the target's mean over the h used sessions after the origin.
    """
    since = _earliest_origin(connection, set_id, changed_from)
    forecasts.forget_outcomes(connection, ticker_id, changed_from)
    waiting = forecasts.awaiting_outcome(connection, ticker_id, since)
    if not waiting:
        return
    since = min(origin for _, origin, _, _ in waiting)
    targets = {target for *_, target in waiting}
    names = ["date", *targets.intersection(MODEL_FIELDS)]
    values = measures.columns(connection, set_id, names, start=since, used_only=True)
    days = values["date"]
    if targets - values.keys():
        series = uploads.series_since(connection, uploads.InForce(ticker_id), since)
        values |= aligned_series(series, days)
    outcomes = []
    for forecast_id, origin, horizon, target in waiting:
        first = int(np.searchsorted(days, np.datetime64(origin), side="right"))
        realized = values.get(target, days[:0])[first : first + horizon]
        if len(realized) == horizon and np.isfinite(realized).all():
            outcomes.append((forecast_id, float(realized.mean()), days[first + horizon - 1].item()))
    forecasts.add_outcomes(connection, ticker_id, outcomes)


def _earliest_origin(connection: Connection, set_id: int, changed_from: date) -> date:
    if changed_from == date.min:
        return date.min
    # One more than the longest horizon, because the newest old session's status may change too.
    reach, end = max(DEFAULT_HORIZONS) + 1, changed_from - timedelta(days=1)
    days = measures.columns(connection, set_id, ["date"], end=end, used_only=True, last=reach)[
        "date"
    ]
    return days[0].item() if len(days) == reach else date.min
