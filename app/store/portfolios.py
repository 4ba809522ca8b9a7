"""Portfolios, each version of their positions, and the tickers that they follow."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, and_, delete, insert, select, update

from app.store.bulk import insert_columns
from app.store.database import take_turn
from app.store.paging import Page, PageRequest, select_page
from app.store.tables.portfolios import (
    portfolio_answers,
    portfolio_positions,
    portfolio_watches,
    portfolios,
)
from app.store.tickers import UNSAVED


@dataclass(frozen=True)
class Portfolio:
    """At one version of its positions."""

    id: int
    name: str
    positions_version: int
    currency: str
    positions: Mapping[str, float]
    updated_at: datetime


_VERSION = portfolio_positions.c
_ANY = select(
    *portfolios.c["id", "name"],
    *_VERSION["positions_version", "currency", "positions", "updated_at"],
).select_from(portfolios.join(portfolio_positions))
_CURRENT = _ANY.where(_VERSION.positions_version == portfolios.c.positions_version)


def lock(connection: Connection) -> None:
    """One lock serves all portfolios, so that a writer of many tickers cannot deadlock on them."""
    take_turn(connection, "portfolios")


def get(connection: Connection, name: str) -> Portfolio | None:
    row = connection.execute(_CURRENT.where(portfolios.c.name == name)).first()
    return Portfolio(*row) if row else None


def at_version(connection: Connection, portfolio_id: int, version: int) -> Portfolio:
    wanted = and_(portfolios.c.id == portfolio_id, _VERSION.positions_version == version)
    return Portfolio(*connection.execute(_ANY.where(wanted)).one())


def names(connection: Connection) -> list[str]:
    return list(connection.scalars(select(portfolios.c.name)))


def page(connection: Connection, request: PageRequest) -> Page:
    return select_page(connection, _CURRENT, portfolios.c.name, request)


def save(connection: Connection, portfolio: Portfolio) -> int:
    """Add a version, and give the portfolio's id. The caller holds the lock."""
    portfolio_id, version = portfolio.id, {"positions_version": portfolio.positions_version}
    if portfolio_id == UNSAVED:
        adding = insert(portfolios).returning(portfolios.c.id)
        portfolio_id = connection.execute(adding, {"name": portfolio.name, **version}).scalar_one()
    else:
        connection.execute(update(portfolios).filter_by(id=portfolio_id), version)
    own = {name: getattr(portfolio, name) for name in ("currency", "positions", "updated_at")}
    connection.execute(
        insert(portfolio_positions), {"portfolio_id": portfolio_id, **version, **own}
    )
    return portfolio_id


def remove(connection: Connection, portfolio_id: int) -> None:
    connection.execute(delete(portfolios).filter_by(id=portfolio_id))


def watch(connection: Connection, portfolio_id: int, symbols: Collection[str]) -> None:
    """These and no others. The caller holds the lock."""
    known = select(portfolio_watches.c.symbol).filter_by(portfolio_id=portfolio_id)
    if set(connection.scalars(known)) != set(symbols):
        connection.execute(delete(portfolio_watches).filter_by(portfolio_id=portfolio_id))
        rows = {"symbol": sorted(symbols)}
        insert_columns(connection, portfolio_watches, rows, portfolio_id=portfolio_id)


def watching(connection: Connection, symbols: Sequence[str]) -> list[str]:
    """The names of the portfolios that hold any of the tickers, or may need one as a rate."""
    query = select(portfolios.c.name).join(portfolio_watches).distinct()
    return sorted(connection.scalars(query.where(portfolio_watches.c.symbol.in_(symbols))))


def answer(connection: Connection, portfolio_id: int, request_key: str, source_key: str) -> Any:
    keys = {"portfolio_id": portfolio_id, "request_key": request_key, "source_key": source_key}
    return connection.scalar(select(portfolio_answers.c.result).filter_by(**keys))


def save_answer(
    connection: Connection, portfolio_id: int, request_key: str, source_key: str, result: object
) -> None:
    """Answers from other positions or data go. The caller holds the lock."""
    column = portfolio_answers.c
    replaced = (column.source_key != source_key) | (column.request_key == request_key)
    connection.execute(
        delete(portfolio_answers).filter_by(portfolio_id=portfolio_id).where(replaced)
    )
    keys = {"portfolio_id": portfolio_id, "request_key": request_key, "source_key": source_key}
    connection.execute(insert(portfolio_answers), {**keys, "result": result})
