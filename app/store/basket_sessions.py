"""A basket's sessions: what is known of each, and where its matrices lie in the archive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    bindparam,
    case,
    delete,
    func,
    insert,
    null,
    select,
    update,
)

from app.store.paging import Page, PageRequest, select_page
from app.store.segments import Segment, SegmentReader
from app.store.tables.baskets import basket_sessions as table
from volcast.baskets.measuring import BasketDay
from volcast.quant.covariance.sessions import Estimates
from volcast.tickers.fields import USED


@dataclass(frozen=True)
class BasketSession(BasketDay):
    digest: str | None = None
    """Of all that the matrices depend on."""
    file_key: str | None = None
    row_offset: int = 0
    row_count: int = 0
    moments: Mapping[str, Sequence[float]] | None = None
    """A cache: by horizon, the row of the correlation model whose outcome ends here."""

    def estimates(self, reader: SegmentReader) -> Estimates:
        """Of a session that is used."""
        assert self.file_key is not None
        return Estimates(**reader.read(Segment(self.file_key, self.row_offset, self.row_count)))


_NAMES = [column.name for column in fields(BasketSession)]
_BULKY = ("cojumps", "variances", "returns", "moments")
_WHOLE = select(*(table.c[name] for name in _NAMES))
_BRIEF = select(*(null() if name in _BULKY else table.c[name] for name in _NAMES))


def between(
    connection: Connection,
    basket_id: int,
    start: date | None = None,
    end: date | None = None,
    *,
    used_only: bool = False,
    last: int | None = None,
    brief: bool = False,
) -> list[BasketSession]:
    """Oldest first; at most the ``last``. ``brief`` leaves out the lists of numbers."""
    query = (_BRIEF if brief else _WHOLE).where(_within(basket_id, start, end))
    if used_only:
        query = query.where(table.c.status.in_(USED))
    newest_first = connection.execute(query.order_by(table.c.date.desc()).limit(last)).all()
    return [BasketSession(*row) for row in reversed(newest_first)]


def page(
    connection: Connection,
    basket_id: int,
    start: date | None,
    end: date | None,
    request: PageRequest,
) -> Page:
    query = _WHOLE.where(_within(basket_id, start, end))
    return select_page(connection, query, table.c.date, request)


def replace_from(
    connection: Connection, basket_id: int, start: date, new: Sequence[BasketSession]
) -> None:
    connection.execute(delete(table).where(_within(basket_id, start, None)))
    if new:
        connection.execute(insert(table), [{**vars(each), "basket_id": basket_id} for each in new])


def save_moments(
    connection: Connection, basket_id: int, by_date: Mapping[date, Mapping[str, Sequence[float]]]
) -> None:
    one = (table.c.basket_id == basket_id) & (table.c.date == bindparam("day"))
    rows = [{"day": day, "moments": moments} for day, moments in by_date.items()]
    connection.execute(update(table).where(one), rows)


def extent(connection: Connection, basket_id: int) -> dict[str, Any]:
    """How many sessions there are and when, under the names of the basket's fields."""
    used = case((table.c.status.in_(USED), table.c.date))
    counted = {
        "sessions": func.count(),
        "used_sessions": func.count(used),
        "first_session": func.min(table.c.date),
        "last_session": func.max(table.c.date),
        "as_of": func.max(used),
    }
    row = connection.execute(select(*counted.values()).where(table.c.basket_id == basket_id)).one()
    return dict(zip(counted, row, strict=True))


def _within(basket_id: int, start: date | None, end: date | None) -> ColumnElement[bool]:
    dated = table.c.date.between(start or date.min, end or date.max)
    return (table.c.basket_id == basket_id) & dated
