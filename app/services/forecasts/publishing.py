"""Keeping what was published, and scoring it against what happened."""

from bisect import bisect_right
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.jobs.queueing import digest
from app.store import changes, forecasts, measures, risk, tracks, uploads
from app.store.changes import Change
from app.store.forecasts import Issue
from app.store.risk import RiskIssue
from app.store.tickers import Ticker
from volcast import __version__, instants
from volcast.tickers.answers import DEFAULT_MODEL, Answer
from volcast.tickers.forecasting import DEFAULT_HORIZONS, Publication
from volcast.tickers.gathering import MODEL_FIELDS, aligned_series

# Enough to tell apart the requests on one version of one ticker.
_KEY_DIGITS = 20


def request_key(specification: Mapping[str, Any]) -> str:
    return digest([__version__, specification])[:_KEY_DIGITS]


def issued(made: Answer, ticker: Ticker, *, published: bool) -> dict[str, Any]:
    """The fields of the answer as it is kept."""
    return {
        **vars(made),
        "data_version": ticker.data_version,
        "published": published,
        "request_key": request_key(made.specification),
        "software_version": __version__,
        "issued_at": instants.now(),
    }


def publish(connection: Connection, ticker: Ticker, made: Publication) -> None:
    for forecast in made.forecasts:
        issue = Issue(**issued(forecast, ticker, published=True))
        forecasts.add(connection, ticker.id, issue)
        if issue.model == DEFAULT_MODEL and not issue.refusal:
            forecasts.set_daily(connection, ticker.id, issue, issue.document(ticker.symbol))
    issue_id = risk.add(
        connection, ticker.id, RiskIssue(**issued(made.risk, ticker, published=True))
    )
    tracks.save(connection, ticker, tracks.LATEST, made.track)
    change = Change(
        "published",
        ticker=ticker.symbol,
        as_of=made.risk.as_of,
        data_version=ticker.data_version,
        issue_id=issue_id,
        refusal=made.risk.refusal["code"] if made.risk.refusal else None,
    )
    changes.announce(connection, change)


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
    dates, outcomes = days.tolist(), []
    for forecast_id, origin, horizon, target in waiting:
        first = bisect_right(dates, origin)
        if first + horizon <= len(dates) and target in values:
            realized = values[target][first : first + horizon]
            if np.isfinite(realized).all():
                outcomes.append((forecast_id, float(realized.mean()), dates[first + horizon - 1]))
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
