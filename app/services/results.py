"""The shapes in which services hand results to routes and commands."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.store.jobs import Job
from app.store.paging import Page, PageRequest, Record

__all__ = ["Job", "Page", "PageRequest", "Record", "Table", "paged"]

_ROWS_A_BATCH = 5000


@dataclass(frozen=True)
class Table:
    """A page of rows, with what a reader must know about them."""

    page: Page
    beside: Mapping[str, Any] = field(default_factory=dict)
    """Further members of the response, such as ``warnings`` and ``data_version``."""
    columns: tuple[str, ...] | None = None
    """The columns that the rows have, if the request chose them."""
    more: Iterable[Sequence[Record]] | None = None
    """The rest of a file that is too long to hold, read as it is sent."""


def paged(read: Callable[[PageRequest], Page], request: PageRequest) -> Table:
    """The page that was asked for; or, for a file, every page, with one in memory at a time.

    Each is read by itself, so a file is no snapshot: it suits rows that each stand alone.
    """
    if request.limit is not None:
        return Table(read(request))
    first = read(PageRequest(_ROWS_A_BATCH))

    def rest(cursor: str | None) -> Iterator[Sequence[Record]]:
        while cursor:
            page = read(PageRequest(_ROWS_A_BATCH, cursor))
            yield page.rows
            cursor = page.next

    return Table(Page(first.rows), more=rest(first.next) if first.next else None)
