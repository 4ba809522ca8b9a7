"""Serving a basket's daily matrices."""

from typing import Any

from sqlalchemy import Connection

from app.jobs.queueing import Work
from app.services.baskets.reading import Reading, require_sessions
from app.services.baskets.roster import Roster, freshness
from app.services.results import Page, PageRequest, Table
from app.services.tickers.stored import archive_reader
from app.store import basket_sessions
from app.store.basket_sessions import BasketSession
from volcast.baskets.caveats import session_warnings
from volcast.baskets.tables import FACTS_BY_PAIR, Selection, by_pair, by_session
from volcast.errors import InputError
from volcast.quant.covariance.matrices import pairs

# A response is built in memory, and a session of 100 members has 10,000 entries a matrix.
_MOST_NUMBERS_A_PAGE = 1_000_000
_MOST_ROWS_A_FILE = 250_000


def measure_table(reading: Reading, selection: Selection, request: PageRequest) -> Table | Work:
    """A page has a row a session. The whole table, for a file, has a row a session and pair."""

    def read(connection: Connection, roster: Roster) -> tuple[Roster, Page, dict[str, Any]]:
        require_sessions(reading.runtime, connection, roster)
        basket, period = roster.basket, (selection.start, selection.end)
        sessions = basket_sessions.between(connection, basket.id, *period, brief=True)
        bounded = _bounded(request, len(roster.members), len(sessions), len(selection.matrices))
        now = freshness(roster, basket.as_of, basket.stale_after)
        now["warnings"] += session_warnings(roster.tickers(), sessions)
        beside = {**roster.header(), "as_of": basket.as_of, "psd": selection.psd, **now}
        return roster, basket_sessions.page(connection, basket.id, *period, bounded), beside

    found = reading.current(read)
    if isinstance(found, Work):
        return found
    roster, page, beside = found
    reader, asked = archive_reader(reading.runtime), (roster.settings, selection)
    sessions = (BasketSession(**row) for row in page.rows)
    measured = ((each, each.estimates(reader) if each.used else None) for each in sessions)
    if request.limit is None:
        rows = [row for each in measured for row in by_pair(*each, *asked, roster.symbols)]
        columns = (*FACTS_BY_PAIR, "ticker_a", "ticker_b", *selection.matrices)
        return Table(Page(rows), beside, columns)
    rows = [by_session(*each, *asked) for each in measured]
    return Table(Page(rows, page.next), beside, (*rows[0],) if rows else None)


def _bounded(request: PageRequest, members: int, sessions: int, matrices: int) -> PageRequest:
    if request.limit is not None:
        fitting = max(_MOST_NUMBERS_A_PAGE // (members**2 * max(matrices, 1)), 1)
        return PageRequest(min(request.limit, fitting), request.cursor)
    if sessions > (most := max(_MOST_ROWS_A_FILE // len(pairs(members)[0]), 1)):
        raise InputError(
            "table_too_large",
            f"A file holds up to {most} sessions of {members} members, and the period has "
            f"{sessions}. Narrow it with start and end, or page through the JSON.",
        )
    return request
