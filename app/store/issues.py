"""Many tickers' current forecasts or risk: first their headers, then the numbers wanted."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Table, and_, or_, select

from app.store.tables.market_data import tickers
from app.store.tickers import MOST_LISTED

Issue = TypeVar("Issue")
Current = dict[str, list[tuple[int, Issue]]]
"""By symbol, each issue's id and the issue without its numbers, oldest first."""


@dataclass(frozen=True)
class IssueTables(Generic[Issue]):
    headers: Table
    issue: type[Issue]
    numbers: Table
    row: type[Any]
    order: tuple[str, ...]

    def current(
        self, connection: Connection, symbols: Sequence[str], model: str, keys: Collection[str]
    ) -> Current[Issue]:
        """From the current data: what ``model`` published, and the answers to these requests."""
        own = self.headers.c
        names = [name for name in _names(self.issue) if name != "forecasts"]
        same = and_(own.ticker_id == tickers.c.id, own.data_version == tickers.c.data_version)
        query = (
            select(tickers.c.symbol, own.id, *own[tuple(names)])
            .join_from(tickers, self.headers, same)
            .where(or_(own.published & (own.model == model), own.request_key.in_(keys)))
            .order_by(own.id)
        )
        found: Current[Issue] = defaultdict(list)
        for start in range(0, len(symbols), MOST_LISTED):
            some = query.where(tickers.c.symbol.in_(symbols[start : start + MOST_LISTED]))
            for symbol, issue_id, *values in connection.execute(some).all():
                header = dict(zip(names, values, strict=True), forecasts=())
                found[symbol].append((issue_id, self.issue(**header)))
        return found

    def rows(
        self, connection: Connection, issue_ids: Sequence[int], **among: Sequence[object]
    ) -> dict[int, list[Any]]:
        """Each issue's numbers. A keyword names a column, and the values that it may have."""
        own = self.numbers.c
        query = (
            select(own.issue_id, *own[_names(self.row)])
            .where(own.issue_id.in_(issue_ids), *(own[name].in_(among[name]) for name in among))
            .order_by(own.issue_id, *own[self.order])
        )
        found = defaultdict(list)
        for issue_id, *values in connection.execute(query).all():
            found[issue_id].append(self.row(*values))
        return found


def _names(record: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(record))
