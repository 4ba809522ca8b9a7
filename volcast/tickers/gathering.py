"""Gathering the daily series that models read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from volcast.market.calendars import Calendar
from volcast.market.events import place_events
from volcast.market.piece import Columns, take
from volcast.progress import Progress, unreported
from volcast.quant.arrays import among
from volcast.quant.measuring import COLUMNS
from volcast.quant.models import History, Model
from volcast.quant.models.history import CORE_MEASURES, ScheduledEvents
from volcast.quant.models.specification import LONGEST_HORIZON
from volcast.quant.models.stand_ins import STAND_IN_DEPTH, session_returns, session_variances
from volcast.quant.options import MeasureOptions
from volcast.tickers.context import context_series
from volcast.tickers.data import (
    DEFAULT_OPTIONS,
    ExtraSeries,
    TickerData,
    check_support,
    for_ticker,
    keeps_plain_measures,
)
from volcast.tickers.fields import TYPES, is_final, is_used, latest_rows

MODEL_FIELDS = tuple(
    name for name, kind in TYPES.items() if kind in (float, bool) or name in CORE_MEASURES
)
_FOR_STAND_INS = ("status", "coverage", "range")
_REALIZED = frozenset(column.name for column in COLUMNS)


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
    """The ``last`` used sessions up to ``end``, under every set of options that the models need.

    Its `History.closes` has the unusable sessions among and after them too.
    """
    models = list(models)
    inputs = {*CORE_MEASURES, *(name for model in models for name in model.inputs())}
    names = ("date", *(name for name in MODEL_FIELDS if name in inputs))
    rows = _final_rows(data, tuple(dict.fromkeys((*names, *_FOR_STAND_INS))), end, last)
    used = is_used(rows)
    closes = _with_stand_ins(rows, names)
    # The earliest rows were read only so that the stand-ins after them have their past.
    first = np.flatnonzero(used)[-last] if last and used.sum() >= last else 0
    default = take({name: rows[name] for name in names}, first + np.flatnonzero(used[first:]))
    history = _history(data, default)
    wanted: set[MeasureOptions] = {each for model in models for each in model.measure_options()}
    measures, days = dict(history.measures), history.dates
    for done, options in enumerate(wanted - {DEFAULT_OPTIONS} if len(days) else ()):
        progress(done / len(wanted))
        found = data.measures(names, days[0].item(), days[-1].item(), options=options)
        measures[options] = _known(found, np.searchsorted(found["date"], days))
    whole = None if closes is None else _history(data, take(closes, slice(first, None)))
    return replace(history, measures=measures, with_unusable=whole)


def _final_rows(
    data: TickerData, names: Sequence[str], end: date | None, last: int | None
) -> Columns:
    def fetch(count: int | None) -> Columns:
        return data.measures(names, end=end, last=count)

    rows = latest_rows(fetch, is_used, last + STAND_IN_DEPTH) if last else fetch(None)
    return take(rows, is_final(rows))


def _with_stand_ins(rows: Columns, names: Sequence[str]) -> Columns | None:
    """The named columns as `History.closes` has them, or None if each session has its own RV."""
    if not len(rows["date"]):
        return None
    returns = session_returns(rows["return"], rows["return_sessions"])
    # Without a range the prices were faulty, or there was only a close.
    rv = np.where(np.isnan(rows["range"]), np.nan, rows["rv"])
    variances, own = session_variances(rv, is_used(rows), rows["coverage"], returns)
    if own.all():
        return None
    realized = {name: np.where(own, rows[name], np.nan) for name in names if name in _REALIZED}
    return {name: rows[name] for name in names} | realized | {"rv": variances}


def _history(data: TickerData, rows: Columns) -> History:
    if not len(days := rows["date"]):
        return History(days, {DEFAULT_OPTIONS: {}})
    extras = aligned_series(data.series(days[0].item()), days) | context_series(data, days)
    schedule = _schedule(data.calendar, days)
    events = scheduled_events(data, days, schedule["upcoming_dates"][-1])
    return History(days, {DEFAULT_OPTIONS: _known(rows)}, extras, **schedule, events=events)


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
    return np.fromiter(map(date.toordinal, days), np.int64) + (np.datetime64(date.min) - 1)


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
    ahead = calendar.after(final, LONGEST_HORIZON)
    skipped = ~among(dates, days)
    # A daily file may hold dates on which the ticker's calendar is closed. Their length is unknown.
    own_lengths = np.full(len(days), np.nan)
    own_lengths[among(days, dates)] = lengths[~skipped]
    return {
        "session_lengths": own_lengths,
        "upcoming_dates": ahead.days.astype("datetime64[D]"),
        "upcoming_lengths": ahead.seconds,
        "skipped_dates": dates[skipped],
        "skipped_lengths": lengths[skipped],
    }
