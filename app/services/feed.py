"""Reading the feed of what was published."""

from dataclasses import replace

from app.runtime import Runtime
from app.services.results import Table, paged
from app.store import changes
from app.store.paging import Page, PageRequest

LATEST = "latest"


def end(runtime: Runtime) -> str:
    with runtime.database.lookup() as connection:
        return changes.end(connection)


def following(runtime: Runtime, cursor: str | None, limit: int | None) -> Table:
    """With a ``limit``, `next` is where to go on, even at the end. Without, it is a file."""

    def read(asked: PageRequest) -> Table:
        with runtime.database.read() as connection:
            last, start = changes.end(connection), asked.cursor or cursor
            rows, reached = changes.after(
                connection, last if start == LATEST else start, asked.limit or 0
            )
        for row in rows:
            row["kind"] = "ticker" if row["ticker"] else "portfolio"
        return Table(Page(rows, reached), {"more": reached != last})

    def finite(asked: PageRequest) -> Page:
        found = read(asked)
        return found.page if found.beside["more"] else replace(found.page, next=None)

    return read(PageRequest(limit)) if limit else paged(finite, PageRequest())
