"""Daily measures, kept as one set of rows for each ticker and choice of options."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    case,
    delete,
    func,
    insert,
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


def options_key(options: MeasureOptions) -> str:
    """``default``, or the options that differ from it, in the form of a query."""
    defaults = asdict(DEFAULT_OPTIONS)
    changed = [f"{k}={str(v).lower()}" for k, v in asdict(options).items() if v != defaults[k]]
    return "&".join(changed) or "default"


def find_set(connection: Connection, ticker_id: int, key: str) -> MeasureSet | None:
    query = select(*measure_sets.c["id", "stale_from"])
    row = connection.execute(query.filter_by(ticker_id=ticker_id, key=key)).first()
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
    stale_from = measure_sets.c.stale_from
    earliest = case((stale_from < start, stale_from), else_=start)
    connection.execute(
        update(measure_sets).filter_by(ticker_id=ticker_id).values(stale_from=earliest)
    )


def save(connection: Connection, ticker_id: int, data_version: int, new: MeasureUpdate) -> int:
    """Apply the update, and give the set's id."""
    stamp = {"data_version": data_version, "software_version": __version__, "stale_from": None}
    if found := find_set(connection, ticker_id, new.key):
        set_id = found.id
        connection.execute(update(measure_sets).filter_by(id=set_id), stamp)
        for table in (daily_measures, located_jumps, grid_returns):
            connection.execute(delete(table).where(_within(table, set_id, new.start, None)))
        old = (grid_returns.c.set_id == set_id) & (grid_returns.c.date < new.oldest_grid)
        connection.execute(delete(grid_returns).where(old))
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
    source: str | None = None,
    last: int | None = None,
) -> Columns:
    """The named columns from ``start`` to ``end``, oldest first; at most the ``last`` rows."""
    query = select(*(daily_measures.c[name] for name in names))
    query = query.where(_within(daily_measures, set_id, start, end))
    if used_only:
        query = query.where(daily_measures.c.status.in_(USED))
    if source:
        query = query.where(daily_measures.c.source == source)
    newest_first = select_columns(
        connection, query.order_by(daily_measures.c.date.desc()).limit(last)
    )
    return {name: values[::-1].copy() for name, values in newest_first.items()}


def first_of_last_closes(connection: Connection, set_id: int, end: date, count: int) -> date | None:
    """The earliest of the last ``count`` sessions up to ``end`` that have a close."""
    day = daily_measures.c.date
    priced = _within(daily_measures, set_id, None, end) & daily_measures.c.close.is_not(None)
    query = select(day).where(priced).order_by(day.desc()).limit(count)
    return min(connection.scalars(query), default=None)


def grids(
    connection: Connection, set_id: int, start: date, end: date
) -> dict[date, SessionReturns]:
    query = select(*grid_returns.c["date", "interval_seconds", "grid_size", "returns", "slots"])
    found = connection.execute(query.where(_within(grid_returns, set_id, start, end)))
    return {
        day: SessionReturns(
            np.frombuffer(returns, "<f8").astype(np.float64),
            np.frombuffer(slots, "<i4").astype(np.int64),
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
    query = query.where(_within(daily_measures, set_id, start, end))
    return select_page(connection, query, daily_measures.c.date, request)


def jumps(connection: Connection, set_id: int, start: date | None, end: date | None) -> Columns:
    query = select(*JUMP_FIELDS).where(_within(located_jumps, set_id, start, end))
    return select_columns(connection, query.order_by(located_jumps.c.time_ns))


def extent(connection: Connection, set_id: int) -> dict[str, Any]:
    """How many sessions there are and when, under the names of the ticker's fields."""
    day = daily_measures.c.date
    status, priced = daily_measures.c.status, daily_measures.c.close.is_not(None)
    used_day = case((status.in_(USED), day))
    final_day = case((status.in_(USED) | ((status == "unusable") & priced), day))
    query = select(
        func.count().label("sessions"),
        func.count(used_day).label("used_sessions"),
        func.min(day).label("first_session"),
        func.max(day).label("last_session"),
        func.max(final_day).label("as_of"),
    )
    return connection.execute(query.where(daily_measures.c.set_id == set_id)).one()._asdict()


def _of_sets(
    set_ids: Sequence[int], names: Sequence[str], start: date | None, end: date | None
) -> Select[Any]:
    own = daily_measures.c
    return (
        select(*own[(*names, "set_id")])
        .where(own.set_id.in_(set_ids), own.date.between(start or date.min, end or date.max))
        .order_by(own.set_id, own.date)
    )


def _within(table: Table, set_id: int, start: date | None, end: date | None) -> ColumnElement[bool]:
    return (table.c.set_id == set_id) & table.c.date.between(start or date.min, end or date.max)
