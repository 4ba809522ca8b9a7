"""Daily measures, kept as one set of rows for each ticker and choice of options."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Connection,
    Date,
    Select,
    Table,
    bindparam,
    case,
    delete,
    func,
    insert,
    or_,
    select,
    update,
)

from app.store.bulk import insert_columns, select_columns
from app.store.paging import Page, PageRequest, Record, select_page
from app.store.tables.measures import daily_measures, grid_returns, located_jumps, measure_sets
from app.store.tickers import MOST_LISTED
from volcast import __version__
from volcast.market.piece import Columns
from volcast.quant.measuring import SessionReturns
from volcast.quant.options import MeasureOptions
from volcast.tickers.data import DEFAULT_OPTIONS
from volcast.tickers.fields import USED

JUMP_FIELDS = tuple(column for column in located_jumps.c if column.name != "set_id")


def _within(table: Table) -> ColumnElement[bool]:
    """Its values come from `_period`."""
    days = table.c.date.between(bindparam("start"), bindparam("end"))
    return (table.c.set_id == bindparam("set")) & days


def _period(set_id: int, start: date | None = None, end: date | None = None) -> dict[str, Any]:
    return {"set": set_id, "start": start or date.min, "end": end or date.max}


# A new session runs each of these, and building one costs several times as much as running it.
_DAY, _STATUS = daily_measures.c["date", "status"]
_IS_USED = or_(*(daily_measures.c.status == used for used in USED))
_IS_PRICED = daily_measures.c.close.is_not(None)
_MOST = bindparam("most", type_=BigInteger)
_FIND = select(*measure_sets.c["id", "stale_from"]).filter_by(
    ticker_id=bindparam("ticker"), key=bindparam("key")
)
_STALE_FROM, _START = measure_sets.c.stale_from, bindparam("start", type_=Date)
_OUTDATE = (
    update(measure_sets)
    .filter_by(ticker_id=bindparam("ticker"))
    .values(stale_from=case((_STALE_FROM < _START, _STALE_FROM), else_=_START))
)
_STAMP = update(measure_sets).filter_by(id=bindparam("set"))
_REMOVE = {t: delete(t).where(_within(t)) for t in (daily_measures, located_jumps, grid_returns)}
_LAST_CLOSES = (
    select(_DAY).where(_within(daily_measures), _IS_PRICED).order_by(_DAY.desc()).limit(_MOST)
)
_FIRST_OF_LAST_CLOSES = select(func.min(_LAST_CLOSES.subquery().c.date))
_GRIDS = select(*grid_returns.c["date", "interval_seconds", "grid_size", "returns", "slots"]).where(
    _within(grid_returns)
)
_EXTENT = select(
    func.count().label("sessions"),
    func.count(case((_IS_USED, _DAY))).label("used_sessions"),
    func.min(_DAY).label("first_session"),
    func.max(_DAY).label("last_session"),
    func.max(case((_IS_USED | ((_STATUS == "unusable") & _IS_PRICED), _DAY))).label("as_of"),
).where(daily_measures.c.set_id == bindparam("set"))


@dataclass(frozen=True)
class MeasureSet:
    id: int
    stale_from: date | None
    """The first date whose rows no longer follow from the ticker's data."""


@dataclass(frozen=True)
class MeasureUpdate:
    """New rows that take the place of a set's rows from ``start`` on."""

    key: str
    options: Mapping[str, Any]
    start: date
    columns: Columns
    jumps: Columns
    grids: Mapping[date, SessionReturns]
    """The new sessions that later sessions' trailing windows can reach."""
    oldest_grid: date


@lru_cache(maxsize=256)
def options_key(options: MeasureOptions) -> str:
    """``default``, or the options that differ from it, in the form of a query."""
    defaults = asdict(DEFAULT_OPTIONS)
    changed = [f"{k}={str(v).lower()}" for k, v in asdict(options).items() if v != defaults[k]]
    return "&".join(changed) or "default"


def find_set(connection: Connection, ticker_id: int, key: str) -> MeasureSet | None:
    row = connection.execute(_FIND, {"ticker": ticker_id, "key": key}).first()
    return MeasureSet(*row) if row else None


def current_sets(connection: Connection, ticker_ids: Sequence[int], key: str) -> dict[int, int]:
    """By ticker's id, the id of its set under this key, if that is up to date."""
    query = select(*measure_sets.c["ticker_id", "id"]).filter_by(key=key, stale_from=None)
    if len(ticker_ids) <= MOST_LISTED:
        query = query.where(measure_sets.c.ticker_id.in_(ticker_ids))
    wanted = set(ticker_ids)
    return {ticker: found for ticker, found in connection.execute(query) if ticker in wanted}


def rows_of_sets(
    connection: Connection,
    set_ids: Sequence[int],
    names: Sequence[str],
    start: date | None,
    end: date | None,
) -> dict[int, list[Record]]:
    """Each set's rows, oldest first."""
    found: dict[int, list[Record]] = {set_id: [] for set_id in set_ids}
    for row in connection.execute(_of_sets(set_ids, names, start, end)).all():
        found[row[-1]].append(dict(zip(names, row, strict=False)))
    return found


def columns_of_sets(
    connection: Connection,
    set_ids: Sequence[int],
    names: Sequence[str],
    start: date | None,
    end: date | None,
) -> dict[int, Columns]:
    """The same as `columns` gives them."""
    whole = select_columns(connection, _of_sets(set_ids, names, start, end))
    owners = whole.pop("set_id")
    bounds = (np.searchsorted(owners, set_ids, side) for side in ("left", "right"))
    return {
        set_id: {name: values[first:stop] for name, values in whole.items()}
        for set_id, first, stop in zip(set_ids, *bounds, strict=True)
    }


def remove_sets(connection: Connection, ticker_id: int) -> None:
    connection.execute(delete(measure_sets).filter_by(ticker_id=ticker_id))


def outdate(connection: Connection, ticker_id: int, start: date) -> None:
    connection.execute(_OUTDATE, {"ticker": ticker_id, "start": start})


def save(connection: Connection, ticker_id: int, data_version: int, new: MeasureUpdate) -> int:
    """Apply the update, and give the set's id."""
    stamp = {"data_version": data_version, "software_version": __version__, "stale_from": None}
    if found := find_set(connection, ticker_id, new.key):
        set_id = found.id
        connection.execute(_STAMP, {"set": set_id, **stamp})
        for remove in _REMOVE.values():
            connection.execute(remove, _period(set_id, new.start))
        if new.oldest_grid > date.min:
            too_old = _period(set_id, end=new.oldest_grid - timedelta(days=1))
            connection.execute(_REMOVE[grid_returns], too_old)
    else:
        values = {"ticker_id": ticker_id, "key": new.key, "options": new.options, **stamp}
        added = connection.execute(insert(measure_sets).returning(measure_sets.c.id), values)
        set_id = added.scalar_one()
    insert_columns(connection, daily_measures, new.columns, set_id=set_id)
    insert_columns(connection, located_jumps, new.jumps, set_id=set_id)
    grids = {
        "date": list(new.grids),
        "interval_seconds": [grid.interval_seconds for grid in new.grids.values()],
        "grid_size": [grid.layout.grid_size for grid in new.grids.values()],
        "returns": [grid.returns.astype("<f8").tobytes() for grid in new.grids.values()],
        "slots": [grid.slots.astype("<i4").tobytes() for grid in new.grids.values()],
    }
    insert_columns(connection, grid_returns, grids, set_id=set_id)
    return set_id


def columns(
    connection: Connection,
    set_id: int,
    names: Sequence[str],
    start: date | None = None,
    end: date | None = None,
    *,
    used_only: bool = False,
    having: str | None = None,
    source: str | None = None,
    last: int | None = None,
) -> Columns:
    """The named columns from ``start`` to ``end``, oldest first; at most the ``last`` rows."""
    values = {**_period(set_id, start, end), "most": sys.maxsize if last is None else last}
    query = _newest_first(tuple(names), used_only, having, source)
    found = select_columns(connection, query, values)
    return {name: values[::-1].copy() for name, values in found.items()}


@lru_cache(maxsize=256)
def _newest_first(
    names: tuple[str, ...], used_only: bool, having: str | None, source: str | None
) -> Select[Any]:
    query = select(*(daily_measures.c[name] for name in names)).where(_within(daily_measures))
    if used_only:
        query = query.where(_IS_USED)
    if having:
        query = query.where(daily_measures.c[having].is_not(None))
    if source:
        query = query.where(daily_measures.c.source == source)
    return query.order_by(_DAY.desc()).limit(_MOST)


def first_of_last_closes(connection: Connection, set_id: int, end: date, count: int) -> date | None:
    """The earliest of the last ``count`` sessions up to ``end`` that have a close."""
    return connection.scalar(_FIRST_OF_LAST_CLOSES, {**_period(set_id, end=end), "most": count})


def grids(
    connection: Connection, set_id: int, start: date, end: date
) -> dict[date, SessionReturns]:
    found = connection.execute(_GRIDS, _period(set_id, start, end)).all()
    # Nearly all sessions have the same slots.
    places = {
        slots: np.frombuffer(slots, "<i4").astype(np.int64) for slots in {r[-1] for r in found}
    }
    return {
        day: SessionReturns(
            np.frombuffer(returns, "<f8").astype(np.float64),
            places[slots],
            interval,
            grid_size=size,
        )
        for day, interval, size, returns, slots in found
    }


def page(
    connection: Connection,
    set_id: int,
    names: Sequence[str],
    start: date | None,
    end: date | None,
    request: PageRequest,
) -> Page:
    query = select(*(daily_measures.c[name] for name in names))
    query = query.where(_within(daily_measures)).params(_period(set_id, start, end))
    return select_page(connection, query, daily_measures.c.date, request)


def jumps(connection: Connection, set_id: int, start: date | None, end: date | None) -> Columns:
    query = select(*JUMP_FIELDS).where(_within(located_jumps))
    return select_columns(
        connection, query.order_by(located_jumps.c.time_ns), _period(set_id, start, end)
    )


def extent(connection: Connection, set_id: int) -> dict[str, Any]:
    """How many sessions there are and when, under the names of the ticker's fields."""
    return connection.execute(_EXTENT, {"set": set_id}).one()._asdict()


def _of_sets(
    set_ids: Sequence[int], names: Sequence[str], start: date | None, end: date | None
) -> Select[Any]:
    own = daily_measures.c
    return (
        select(*own[(*names, "set_id")])
        .where(own.set_id.in_(set_ids), own.date.between(start or date.min, end or date.max))
        .order_by(own.set_id, own.date)
    )
