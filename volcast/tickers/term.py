"""The coming sessions one by one, and the events among them, as answers show them."""

from collections.abc import Sequence
from datetime import date
from math import isfinite

import numpy as np

from volcast.errors import ConflictError, InputError
from volcast.notices import Notice
from volcast.quant.arrays import Floats, among
from volcast.quant.models import History
from volcast.quant.models.specification import LONGEST_HORIZON
from volcast.quant.risk import Outlook
from volcast.tickers.answers import Document

_RECENT_EVENTS, _FEWEST_EVENTS = 8, 3


def sessions_until(history: History, until: date) -> int:
    """The horizon that ends with the last session on or before ``until``."""
    upcoming = history.upcoming_dates[:LONGEST_HORIZON]
    if not upcoming[0] <= np.datetime64(until) <= upcoming[-1]:
        raise InputError(
            "invalid_horizon",
            f"The data end on {history.dates[-1]}, so `until` must be from {upcoming[0]} to "
            f"{upcoming[-1]}, which is {LONGEST_HORIZON} sessions. For a past date, pass `as_of`.",
        )
    return int(np.searchsorted(upcoming, np.datetime64(until), side="right"))


def listed_events(outlook: Outlook, horizon: int) -> list[Document]:
    """The events inside the horizon, with what each adds to the sum of its daily variances."""
    events = outlook.history.events
    if not len(events):
        return []
    added, of_rv = outlook.additions(horizon), outlook.model.target == "rv"
    hours, totals = added.hours.sum(axis=1).tolist(), added.totals.sum(axis=1).tolist()
    return [
        {
            "kind": events.kinds.item(number),
            "date": str(events.dates.item(number)),
            "session": str(events.sessions.item(number)),
            "night": events.night.item(number),
            "added_variance": in_hours,
            "added_total_variance": _known(in_all) if of_rv else None,
        }
        for number, in_hours, in_all in zip(added.events.tolist(), hours, totals, strict=True)
    ]


def daily_rows(outlook: Outlook, horizons: Sequence[int]) -> list[Document]:
    """Each session up to the longest horizon, such that their means are the horizons' figures.

    Only ``auto`` has a term structure. For another model, the sessions between two horizons share
    the difference of their cumulative variances.
    """
    hours, totals = np.empty(0), np.empty(0)
    for horizon in sorted(horizons):
        coming = outlook.coming(horizon, outlook.latest)
        if not coming.hours.sum() > hours.sum():
            raise ConflictError(
                "no_term_structure",
                f"{outlook.model.label!r} fits each horizon apart, and leaves no variance for "
                f"sessions {len(hours) + 1} to {horizon}. Ask for one horizon, or use 'auto'.",
            )
        hours, totals = _extended(hours, coming.hours[0]), _extended(totals, coming.totals()[0])
    if outlook.model.target != "rv" or not (totals > 0).all():
        totals = np.full(len(hours), np.nan)
    events, days = outlook.history.events, outlook.history.upcoming_dates
    return [
        {
            "date": str(day),
            "variance": float(variance),
            "total_variance": _known(total),
            "events": events.kinds[events.sessions == day].tolist(),
        }
        for day, variance, total in zip(days, hours, totals, strict=False)
    ]


def overdue_events(outlook: Outlook, horizon: int) -> list[Notice]:
    """A warning if a kind of event that moves the ticker is due again, and no date is given.

    Its past sessions are kept out of the ordinary ones, so nothing else would cover the next.
    """
    history, events = outlook.history, outlook.history.events
    if not len(events):
        return []
    end, overdue = history.upcoming_dates[horizon - 1], []
    felt = among(events.sessions, history.dates[outlook.eventful][-_RECENT_EVENTS * 8 :])
    for kind in sorted(set(events.kinds[felt].tolist())):
        own = np.flatnonzero(events.kinds == kind)
        past = own[events.sessions[own] <= history.dates[-1]][-_RECENT_EVENTS:]
        if len(past) >= _FEWEST_EVENTS and felt[past].mean() > 0.5:
            last = events.sessions[own[-1]]
            if last + np.median(np.diff(events.sessions[past])) <= end:
                overdue.append(f"{kind} (the last is on {last})")
    if not overdue:
        return []
    detail = (
        f"By its usual spacing, another event is due by {end}, and none is listed: "
        f"{'; '.join(overdue)}. Figures that span it are too low until its date is uploaded."
    )
    return [Notice("event_overdue", detail)]


def _extended(earlier: Floats, days: Floats) -> Floats:
    """``earlier``, then the rest of ``days`` scaled so that the sum is that of ``days``."""
    rest = days[len(earlier) :]
    return np.r_[earlier, rest * (days.sum() - earlier.sum()) / rest.sum()]


def _known(value: float) -> float | None:
    return float(value) if isfinite(value) else None
