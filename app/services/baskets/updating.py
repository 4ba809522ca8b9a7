"""Bringing a basket's sessions up to its members' data, from the first date that changed."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from app.jobs.context import JobContext, Progress
from app.services.baskets import hours
from app.services.baskets.measuring import measure_sessions
from app.services.baskets.members import Roster, require_basket
from app.services.baskets.sources import joint_sessions
from app.store import basket_sessions, baskets
from app.store.archive import StagedFiles
from app.store.basket_sessions import BasketSession
from volcast import instants
from volcast.errors import UnavailableError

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
            if not roster.behind:
                return
            changed_from, start = baskets.changes_since(connection, roster.members)
            joint = joint_sessions(connection, tickers, start)
            stored = basket_sessions.between(connection, roster.basket.id, start, brief=True)
        files = StagedFiles(context.runtime.archive, context.scratch)
        earlier = {session.date: session for session in stored}
        measured = measure_sessions(roster, joint, earlier, files, progress)
        files.commit()
        with context.transaction() as connection:
            if baskets.lock(connection, name) == roster.basket:
                _save(connection, roster, changed_from, start, measured)
                return
    raise keeps_changing(name)


def keeps_changing(name: str) -> UnavailableError:
    detail = f"The basket {name} or its members keep changing. Try again when they are quiet."
    return UnavailableError("basket_busy", detail)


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
