"""Gathering the daily series that models read."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.clock import day_number
from volcast.market.events import place_events
from volcast.market.piece import Columns
from volcast.progress import Progress, unreported
from volcast.quant.models import History, Model
from volcast.quant.models.history import CORE_MEASURES, ScheduledEvents
from volcast.quant.models.specification import LONGEST_HORIZON
from volcast.quant.options import MeasureOptions
from volcast.tickers.data import (
    DEFAULT_OPTIONS,
    ExtraSeries,
    TickerData,
    check_support,
    for_ticker,
    keeps_plain_measures,
)
from volcast.tickers.fields import TYPES

MODEL_FIELDS = tuple(name for name, kind in TYPES.items() if kind in (float, bool))


def check_model(data: TickerData, model: Model) -> None:
    """Refuse a model whose measures the ticker's prices are too coarse for."""
    for options in model.measure_options():
        options = for_ticker(options, data.settings)
        if not keeps_plain_measures(options):
            check_support(data, options)


def gather_history(
    data: TickerData,
    models: Iterable[Model],
    *,
    end: date | None = None,
    last: int | None = None,
    progress: Progress = unreported,
) -> History:
    """The ``last`` used sessions up to ``end``, under every set of options that the models need."""
    models = list(models)
    inputs = {*CORE_MEASURES, *(name for model in models for name in model.inputs())}
    names = ("date", *(name for name in MODEL_FIELDS if name in inputs))
    default = data.measures(names, end=end, used_only=True, last=last)
    days = default["date"]
    if not len(days):
        return History(days, {DEFAULT_OPTIONS: {}})
    first, final = days[0].item(), days[-1].item()
    measures = {DEFAULT_OPTIONS: _known(default)}
    wanted: set[MeasureOptions] = {each for model in models for each in model.measure_options()}
    for done, options in enumerate(wanted - {DEFAULT_OPTIONS}):
        progress(done / len(wanted))
        rows = data.measures(names, first, final, options=options)
        measures[options] = _known(rows, np.searchsorted(rows["date"], days))
    extras = aligned_series(data.series(first), days)
    schedule = _schedule(data.calendar, days)
    events = scheduled_events(data, days, schedule["upcoming_dates"][-1])
    return History(days, measures, extras, **schedule, events=events)


def scheduled_events(
    data: TickerData, days: np.ndarray[Any, Any], until: np.datetime64
) -> ScheduledEvents:
    """Those in the sessions from the first of ``days`` to ``until``, as known at the last."""
    final = days[-1].item()
    known = [e for e in data.events() if not e.adjusts_returns and (e.announced or final) <= final]
    placed = place_events(known, data.calendar, days)
    rows = np.flatnonzero((days[0] <= placed.sessions) & (placed.sessions <= until))
    rows = rows[np.argsort(placed.sessions[rows], kind="stable")]
    events = [known[row] for row in rows]
    return ScheduledEvents(
        kinds=np.array([event.kind for event in events], dtype=str),
        sessions=placed.sessions[rows],
        night=placed.night[rows],
        timed=np.array([event.time is not None for event in events], dtype=bool),
        own=np.array([event.symbol is not None for event in events], dtype=bool),
        dates=_dates(event.date for event in events),
        announced=_dates(event.announced or date.min for event in events),
    )


def _dates(days: Iterable[date]) -> np.ndarray[Any, Any]:
    """Many times faster than NumPy's own conversion."""
    return np.fromiter(map(day_number, days), np.int64).astype("datetime64[D]")


def aligned_series(series: ExtraSeries, days: np.ndarray[Any, Any]) -> Columns:
    return {
        name: np.array([values.get(day, np.nan) for day in days.tolist()])
        for name, values in series.items()
    }


def _known(rows: Columns, picked: Any = slice(None)) -> Columns:
    columns = {name: values[picked] for name, values in rows.items() if name != "date"}
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _schedule(calendar: Calendar, days: np.ndarray[Any, Any]) -> dict[str, Any]:
    final = days[-1].item()
    dates, lengths = calendar.lengths(days[0].item(), final)
    ahead = calendar.following(final, LONGEST_HORIZON)[-1].date
    upcoming_dates, upcoming_lengths = calendar.lengths(final + timedelta(days=1), ahead)
    skipped = ~np.isin(dates, days)
    # A daily file may hold dates on which the ticker's calendar is closed. Their length is unknown.
    own_lengths = np.full(len(days), np.nan)
    own_lengths[np.isin(days, dates)] = lengths[~skipped]
    return {
        "session_lengths": own_lengths,
        "upcoming_dates": upcoming_dates,
        "upcoming_lengths": upcoming_lengths,
        "skipped_dates": dates[skipped],
        "skipped_lengths": lengths[skipped],
    }
