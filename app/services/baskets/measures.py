"""Serving a basket's daily matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection

from app.jobs.queueing import Work
from app.services.baskets.caveats import freshness, session_warnings
from app.services.baskets.history import read_estimates
from app.services.baskets.members import Roster
from app.services.baskets.reading import Reading, require_sessions
from app.services.results import Page, PageRequest, Record, Table
from app.store import basket_sessions
from app.store.archive import StagedFiles
from app.store.basket_sessions import BasketSession
from app.store.segments import SegmentReader
from volcast.errors import InputError, unknown_name
from volcast.quant.arrays import Floats
from volcast.quant.covariance.matrices import correlation, pack, pairs, unpack
from volcast.quant.covariance.sessions import Psd, split_covariance

MATRICES = ("covariance", "continuous", "jump", "correlation", "realized", "two_scale")
DEFAULT_MATRICES = MATRICES[:3]
FACTS = ("date", "status", "status_reason", "coverage", "synchronization", "n_returns", "slow_lag")
FACTS_BY_PAIR = ("date", "status", "cojump_detected")

# A response is built in memory, and a session of 100 members has 10,000 entries a matrix.
_MOST_NUMBERS_A_PAGE = 1_000_000
_MOST_ROWS_A_FILE = 250_000


@dataclass(frozen=True)
class Selection:
    start: date | None = None
    end: date | None = None
    psd: Psd = "clip"
    matrices: Sequence[str] = DEFAULT_MATRICES


def measure_table(reading: Reading, selection: Selection, request: PageRequest) -> Table | Work:
    """A page has a row a session. The whole table, for a file, has a row a session and pair."""
    for name in selection.matrices:
        if name not in MATRICES:
            raise unknown_name("matrix", name, MATRICES)

    def read(connection: Connection, roster: Roster) -> tuple[Roster, Page, dict[str, Any]]:
        require_sessions(connection, roster)
        basket, period = roster.basket, (selection.start, selection.end)
        sessions = basket_sessions.between(connection, basket.id, *period, brief=True)
        bounded = _bounded(request, len(roster.members), len(sessions), len(selection.matrices))
        now = freshness(roster, basket.as_of, basket.stale_after)
        now["warnings"] += session_warnings(roster, sessions)
        beside = {**roster.header(), "as_of": basket.as_of, "psd": selection.psd, **now}
        return roster, basket_sessions.page(connection, basket.id, *period, bounded), beside

    found = reading.current(read)
    if isinstance(found, Work):
        return found
    roster, page, beside = found
    archive = reading.runtime.archive
    reader = SegmentReader(StagedFiles(archive, archive.scratch_root))
    sessions = (BasketSession(**row) for row in page.rows)
    measured = ((each, *_matrices(roster, each, reader, selection)) for each in sessions)
    if request.limit is None:
        rows = [row for each, found, _ in measured for row in _by_pair(roster, each, found)]
        columns = (*FACTS_BY_PAIR, "ticker_a", "ticker_b", *selection.matrices)
        return Table(Page(rows), beside, columns)
    rows = [_by_session(*each) for each in measured]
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


def _matrices(
    roster: Roster, session: BasketSession, reader: SegmentReader, selection: Selection
) -> tuple[dict[str, Floats | None], Sequence[str]]:
    if session.rows is None:
        return dict.fromkeys(selection.matrices), ()
    estimates = read_estimates(reader, session)
    parts = split_covariance(estimates.quadratic(roster.settings), estimates.robust, selection.psd)
    known = {
        **vars(parts),
        "correlation": correlation(parts.covariance),
        "realized": unpack(estimates.realized),
        "two_scale": unpack(estimates.two_scale),
    }
    return {name: known[name] for name in selection.matrices}, parts.flags


def _by_session(
    session: BasketSession, matrices: dict[str, Floats | None], flags: Sequence[str]
) -> Record:
    facts = (*FACTS, "sampling_seconds", "returns", "cojump_detected", "cojumps")
    return {
        **{name: getattr(session, name) for name in facts},
        "flags": flags,
        **{name: None if values is None else values.tolist() for name, values in matrices.items()},
    }


def _by_pair(
    roster: Roster, session: BasketSession, matrices: dict[str, Floats | None]
) -> Iterator[Record]:
    facts, symbols = {name: getattr(session, name) for name in FACTS_BY_PAIR}, roster.symbols
    packed = {name: pack(each).tolist() for name, each in matrices.items() if each is not None}
    for entry, (i, j) in enumerate(zip(*pairs(len(symbols)), strict=True)):
        values = {name: packed[name][entry] if packed else None for name in matrices}
        yield {**facts, "ticker_a": symbols[i], "ticker_b": symbols[j], **values}
