"""Baskets: their members, how far they have followed them, and their stored answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from app.store.database import take_turn
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.baskets import (
    basket_answers,
    basket_members,
    basket_sessions,
    baskets,
    ticker_changes,
)
from app.store.tables.market_data import tickers
from app.store.tickers import UNSAVED, Ticker

Version = tuple[int, int]
"""A ticker's id and data version. Later data compare greater, even after a deletion."""


@dataclass(frozen=True)
class Basket:
    name: str
    settings: Mapping[str, Any]
    updated_at: datetime
    id: int = UNSAVED
    revision: int = 0
    """Raised by every write, so that a job can tell that it was overtaken."""
    answers_revision: int = 0
    """The last revision that could change a forecast."""
    sessions: int = 0
    used_sessions: int = 0
    first_session: date | None = None
    last_session: date | None = None
    as_of: date | None = None
    stale_after: datetime | None = None


@dataclass(frozen=True)
class Member:
    symbol: str
    measured: Version
    """What the basket's sessions come from."""
    ticker: Ticker | None
    """As it is now; None if it was deleted."""

    @property
    def latest(self) -> Version | None:
        return (self.ticker.id, self.ticker.data_version) if self.ticker else None


_SELECT = select(*(baskets.c[column.name] for column in fields(Basket)))
_MEMBERS = (
    select(
        *basket_members.c["symbol", "ticker_id", "data_version"],
        *(tickers.c[column.name] for column in fields(Ticker)),
    )
    .select_from(basket_members.outerjoin(tickers, tickers.c.symbol == basket_members.c.symbol))
    .order_by(basket_members.c.position)
)


def get(connection: Connection, name: str) -> Basket | None:
    row = connection.execute(_SELECT.where(baskets.c.name == name)).first()
    return Basket(*row) if row else None


def lock(connection: Connection, name: str) -> Basket | None:
    """The basket, which then cannot change, or come to exist, until the transaction ends."""
    take_turn(connection, f"basket {name}")
    return get(connection, name)


def names(connection: Connection) -> list[str]:
    return list(connection.scalars(select(baskets.c.name)))


def holding(connection: Connection, symbols: Sequence[str]) -> list[str]:
    """The names of the baskets of which any of the tickers is a member."""
    query = select(baskets.c.name).join(basket_members).where(basket_members.c.symbol.in_(symbols))
    return sorted(connection.scalars(query.distinct()))


def page(connection: Connection, request: PageRequest) -> Page:
    return select_page(connection, _SELECT, baskets.c.name, request)


def members(connection: Connection, basket_id: int) -> list[Member]:
    rows = connection.execute(_MEMBERS.where(basket_members.c.basket_id == basket_id))
    return [
        Member(symbol, (ticker_id, version), Ticker(*ticker) if ticker[0] else None)
        for symbol, ticker_id, version, *ticker in rows
    ]


def save(connection: Connection, basket: Basket, versions: Mapping[str, Version]) -> None:
    """``versions`` lists the members in order. The caller holds the basket's lock."""
    values = {name: value for name, value in vars(basket).items() if name != "id"}
    basket_id = basket.id
    if basket_id == UNSAVED:
        basket_id = connection.execute(insert(baskets).returning(baskets.c.id), values).scalar_one()
    else:
        connection.execute(update(baskets).filter_by(id=basket_id), values)
        connection.execute(delete(basket_members).filter_by(basket_id=basket_id))
    rows = [
        {"position": position, "symbol": symbol, "ticker_id": ticker_id, "data_version": version}
        for position, (symbol, (ticker_id, version)) in enumerate(versions.items())
    ]
    connection.execute(insert(basket_members).values(basket_id=basket_id), rows)
    if basket.answers_revision == basket.revision:
        connection.execute(delete(basket_answers).filter_by(basket_id=basket_id))
    if not basket.sessions:
        connection.execute(delete(basket_sessions).filter_by(basket_id=basket_id))


def remove(connection: Connection, basket_id: int) -> None:
    connection.execute(delete(baskets).filter_by(id=basket_id))


def answer(connection: Connection, basket_id: int, request_key: str) -> Any:
    query = select(basket_answers.c.result).filter_by(basket_id=basket_id, request_key=request_key)
    return connection.scalar(query)


def has_answer(connection: Connection, basket_id: int, request_key: str) -> bool:
    query = select(basket_answers.c.basket_id).filter_by(basket_id=basket_id)
    return connection.scalar(query.filter_by(request_key=request_key)) is not None


def save_answer(connection: Connection, basket_id: int, request_key: str, result: object) -> None:
    """The caller holds the basket's lock."""
    key = {"basket_id": basket_id, "request_key": request_key}
    connection.execute(delete(basket_answers).filter_by(**key))
    connection.execute(insert(basket_answers).values(result=result, **key))


_LOG_CHANGE = insert(ticker_changes)


def log_change(
    connection: Connection, ticker: Ticker, changed_from: date, measured_from: date
) -> None:
    dates = {"changed_from": changed_from, "measured_from": measured_from}
    version = {"ticker_id": ticker.id, "data_version": ticker.data_version}
    connection.execute(_LOG_CHANGE, {**version, **dates})


def changes_since(connection: Connection, since: Sequence[Member]) -> tuple[date, date]:
    """The first date that changed after the members were measured, and the first measured anew.

    Both are ``date.max`` if nothing did. Pass members read in the same snapshot.
    """
    changed = measured = date.max
    for member in since:
        if member.latest == member.measured:
            continue
        ticker_id, version = member.measured
        if member.latest is None or member.latest[0] != ticker_id:
            return date.min, date.min
        log = ticker_changes.c
        query = select(func.min(log.changed_from), func.min(log.measured_from))
        later = (log.ticker_id == ticker_id) & (log.data_version > version)
        first, start = connection.execute(query.where(later)).one()
        changed, measured = min(changed, first or date.max), min(measured, start or date.max)
    return changed, measured
