"""Tables of many tickers: which they are, their pages, and the jobs for what is not stored."""

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, dropwhile, islice
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import Handler, JobContext, Outcome
from app.jobs.queueing import Work, digest
from app.runtime.dispatch import REQUESTS, RESEARCH
from app.services.results import Table
from app.store import jobs, tickers
from app.store.paging import Page, PageRequest, Record, cursor_keys, encode_cursor, invalid_cursor
from app.store.tickers import Ticker
from volcast.errors import (
    ConflictError,
    InputError,
    NotFoundError,
    VolcastError,
    from_record,
    to_record,
)
from volcast.notices import Notice

Placed = tuple[int, Record]
"""A row, which names its `ticker`, after a number that orders it among that ticker's rows."""
Store = Callable[[JobContext, str, Mapping[str, Any]], object]
"""Computes and keeps one ticker's answer, given its symbol and the request."""

_TICKERS_A_JOB = 25
_TICKERS_A_READ = 500
_ROWS_A_READ = 10_000


def chosen(connection: Connection, symbols: Sequence[str] | None) -> list[Ticker]:
    """In the order given, each once; or all of them, by symbol."""
    wanted = list(dict.fromkeys(symbols or tickers.symbols(connection)))
    found = tickers.get_many(connection, wanted)
    if unknown := sorted(set(wanted) - found.keys()):
        raise NotFoundError(
            "ticker_not_found",
            f"There is no ticker {', '.join(unknown[:20])}. GET /v1/tickers lists them.",
            tickers=unknown,
        )
    return [found[symbol] for symbol in wanted]


def groups(sizes: Mapping[str, int], request: PageRequest) -> Iterator[list[str]]:
    """The tickers that have rows, from the cursor on, as many at a time as are worth reading.

    ``sizes`` has every ticker in order, with the most rows that it may have.
    """
    symbols, start = list(sizes), 0
    if request.cursor:
        _, last = _place(request)
        if last not in sizes and symbols != sorted(symbols):
            raise invalid_cursor()
        # The last page's ticker may have been deleted since.
        start = symbols.index(last) if last in sizes else bisect(symbols, last)
    most, group, rows = min(request.limit or _ROWS_A_READ, _ROWS_A_READ), list[str](), 0
    for symbol in filter(sizes.get, symbols[start:]):
        group.append(symbol)
        if (rows := rows + sizes[symbol]) > most or len(group) == _TICKERS_A_READ:
            yield group
            group, rows = [], 0
    if group:
        yield group


def table(
    batches: Iterable[Sequence[Placed]], request: PageRequest, beside: Mapping[str, Any]
) -> Table:
    """A page, whose cursor is its last row's place; or a file, which is read as it is sent."""
    if request.limit is None:
        return Table(Page([]), beside, more=([row for _, row in batch] for batch in batches))
    rows: Iterator[Placed] = chain.from_iterable(batches)
    if request.cursor:
        place, symbol = _place(request)
        rows = dropwhile(lambda each: each[1]["ticker"] == symbol and each[0] <= place, rows)
    served = list(islice(rows, request.limit))
    cursor = encode_cursor(served[-1][0], served[-1][1]["ticker"]) if next(rows, None) else None
    return Table(Page([row for _, row in served], cursor), beside)


def gaps(refusals: Mapping[str, Mapping[str, Any]], stale: Sequence[str], code: str) -> Record:
    """What goes beside each page. A ticker with no answer is named, never just left out."""
    unavailable = [
        {"ticker": symbol, "code": reason["code"], "detail": reason["detail"]}
        for symbol, reason in refusals.items()
    ]
    lacking = code.rpartition("_")[2]
    detail = f"{len(unavailable)} tickers have no {lacking}; `unavailable` says why."
    warnings = [Notice(code, detail)] if unavailable else []
    return {"unavailable": unavailable, "stale_tickers": stale, "warnings": warnings}


def computing(kind: str, requests: Mapping[str, Mapping[str, Any]]) -> Work:
    """The work that stores each ticker's answer. Much of it must not hold up single requests."""
    asked = list(requests.items())
    queue = REQUESTS if len(asked) <= _TICKERS_A_JOB else RESEARCH
    parts = [
        Work(kind, queue, {"requests": dict(asked[start : start + _TICKERS_A_JOB])})
        for start in range(0, len(asked), _TICKERS_A_JOB)
    ]
    if len(parts) == 1:
        return parts[0]
    return Work("many_tickers", queue, {"of": kind, "key": digest(requests)}, children=parts)


def for_each(store: Store) -> Handler:
    def run(context: JobContext) -> Outcome:
        requests = context.job.parameters["requests"]
        for done, (symbol, request) in enumerate(requests.items()):
            context.progress(done / len(requests))
            try:
                store(context, symbol, request)
            except NotFoundError:
                continue  # deleted since, as the caller will find
            except (ConflictError, InputError) as error:
                detail = f"{symbol}: {error.detail}"
                raise from_record(to_record(error) | {"detail": detail}) from None
        return Outcome({"tickers": len(requests)})

    return run


def run_gathering(context: JobContext) -> Outcome:
    with context.runtime.database.read() as connection:
        parts = jobs.children(connection, context.job.id)
    for part in parts:
        if part.state == "cancelled":
            raise ConflictError("job_cancelled", "A part of the job was cancelled. Ask again.")
        if part.error:
            # As an outage, the part's fault would only put this job back in the queue.
            if part.error["category"] == "unavailable":
                raise VolcastError(part.error["code"], part.error["detail"])
            raise from_record(part.error)
    return Outcome({"tickers": sum(part.result["tickers"] for part in parts)})


def _place(request: PageRequest) -> tuple[int, str]:
    place, symbol = cursor_keys(request.cursor or "", int, str)
    return place, symbol
