"""Bringing a basket's sessions up to its members' data, from the first date that changed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import Connection

from app.jobs.context import JobContext
from app.jobs.queueing import digest
from app.services.baskets.roster import (
    Roster,
    require_basket,
    snapshots,
)
from app.services.tickers.outdated import require_upgraded
from app.store import basket_sessions, baskets
from app.store.archive import StagedFiles
from app.store.basket_sessions import BasketSession
from app.store.releases import SERIES
from app.store.segments import SegmentWriter
from volcast import instants
from volcast.baskets import hours
from volcast.baskets.measuring import measure_sessions, with_own_measures
from volcast.baskets.members import JointSession, joint_sessions
from volcast.errors import UnavailableError
from volcast.progress import Progress

ATTEMPTS = 5


def bring_up_to_date(context: JobContext, name: str, progress: Progress) -> None:
    """Take in the members' data as they stand now.

    The job reads one snapshot and then only immutable files, and it locks no ticker. An upload
    that lands meanwhile is neither held up nor mixed in: it is left for the next update.
    """
    for _ in range(ATTEMPTS):
        with context.runtime.database.read() as connection:
            roster = require_basket(connection, name)
            tickers = roster.tickers()
            require_upgraded(*tickers)
            if not roster.behind:
                return
            changed_from, start = baskets.changes_since(connection, roster.members)
            joint = joint_sessions(snapshots(context.runtime, connection, tickers), start)
            stored = basket_sessions.between(connection, roster.basket.id, start, brief=True)
        files = StagedFiles(context.runtime.archive, context.scratch)
        earlier = {session.date: session for session in stored}
        measured = _measure(roster, joint, earlier, files, progress)
        files.commit()
        with context.transaction() as connection:
            if baskets.lock(connection, name) == roster.basket:
                _save(connection, roster, changed_from, start, measured)
                return
    raise keeps_changing(name)


def keeps_changing(name: str) -> UnavailableError:
    detail = f"The basket {name} or its members keep changing. Try again when they are quiet."
    return UnavailableError("basket_busy", detail)


def _measure(
    roster: Roster,
    joint: Sequence[JointSession],
    earlier: Mapping[date, BasketSession],
    files: StagedFiles,
    progress: Progress,
) -> list[BasketSession]:
    """A session whose prices stand keeps its matrices."""
    digests = {session.date: _digest(session) for session in joint}
    found = {day: known for day, known in earlier.items() if known.digest == digests.get(day, "")}
    pending = [session for session in joint if session.date not in found]
    writer = SegmentWriter(files, "matrices")
    for day, estimates in measure_sessions(roster.symbols, roster.settings, pending, progress):
        found[day.date] = BasketSession(**vars(day))
        if estimates:
            rows = writer.append(vars(estimates))
            place: dict[str, Any] = {
                "file_key": rows.key,
                "row_offset": rows.offset,
                "row_count": rows.count,
            }
            found[day.date] = BasketSession(**vars(day), digest=digests[day.date], **place)
    writer.close()
    return [with_own_measures(found[each.date], each, roster.symbols) for each in joint]


def _digest(session: JointSession) -> str:
    prices = [(member.entry.digest, member.status) for member in session.members]
    return digest([SERIES, prices, [scheduled.parts for scheduled in session.scheduled]])[:32]


def _save(
    connection: Connection,
    roster: Roster,
    changed_from: date,
    start: date,
    measured: Sequence[BasketSession],
) -> None:
    before, tickers = roster.basket, roster.tickers()
    basket_sessions.replace_from(connection, before.id, start, measured)
    after = replace(before, **basket_sessions.extent(connection, before.id))
    # A session that only some members have yet changes no forecast.
    answers_stand = before.as_of == after.as_of and changed_from > (after.as_of or date.max)
    after = replace(
        after,
        revision=before.revision + 1,
        answers_revision=before.answers_revision if answers_stand else before.revision + 1,
        stale_after=hours.stale_after(tickers, after.as_of) if after.as_of else None,
        updated_at=instants.now(),
    )
    baskets.save(connection, after, {t.symbol: (t.id, t.data_version) for t in tickers})
