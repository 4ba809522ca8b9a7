"""Running a computation on a basket's history and its members' own, as one job sees them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

from app.jobs.context import JobContext, LeaseLostError
from app.services.baskets.moments import new_moments, stored_moments
from app.services.baskets.reading import require_sessions
from app.services.baskets.roster import (
    Roster,
    lock_if_unchanged,
    require_basket,
)
from app.services.baskets.updating import ATTEMPTS, bring_up_to_date, keeps_changing
from app.services.tickers.stored import StoredTicker, archive_reader
from app.store import basket_sessions, baskets, tickers
from app.store.basket_sessions import BasketSession
from volcast.baskets.data import BasketData, basket_history, nothing_until
from volcast.progress import portion

T = TypeVar("T")


def work_on(
    context: JobContext,
    compute: Callable[[BasketData], T],
    *,
    end: date | None = None,
    last: int | None = None,
) -> tuple[Roster, T]:
    """Run ``compute`` on the ``last`` used sessions up to ``end`` of the job's basket.

    It may read the members' own data, which no lock protects. If a change to a date that it could
    have read lands meanwhile, it starts again.
    """
    name = context.job.parameters["basket"]
    for _ in range(ATTEMPTS):
        bring_up_to_date(context, name, portion(context.progress, 0, 0.3))
        if (loaded := _load(context, name, end, last)) is None:
            continue
        roster, used, data = loaded
        try:
            result = compute(data)
        except LeaseLostError:
            raise
        except Exception:
            if _stands(context, roster, data.as_of):
                raise
        else:
            if _stands(context, roster, data.as_of):
                _keep_moments(context, roster, new_moments(used, data.history.moments))
                return roster, result
    raise keeps_changing(name)


def _load(
    context: JobContext, name: str, end: date | None, last: int | None
) -> tuple[Roster, Sequence[BasketSession], BasketData] | None:
    """None if the basket was defined anew since it was brought up to date."""
    with context.runtime.database.read() as connection:
        roster = require_basket(connection, name)
        if 0 in roster.data_versions.values():
            return None
        require_sessions(context.runtime, connection, roster)
        basket = roster.basket
        used = basket_sessions.between(connection, basket.id, end=end, used_only=True, last=last)
        if not used:
            raise nothing_until(name, end)
        period = used[0].date, used[-1].date
        sessions = basket_sessions.between(connection, basket.id, *period, brief=True)
    reader = archive_reader(context.runtime)
    estimates = (session.estimates(reader) for session in used)
    history = basket_history(roster.symbols, roster.settings, used, estimates, stored_moments(used))
    members = [StoredTicker.in_job(context, ticker) for ticker in roster.tickers()]
    return roster, used, BasketData(members, history, sessions)


def _keep_moments(
    context: JobContext, roster: Roster, found: Mapping[date, Mapping[str, Sequence[float]]]
) -> None:
    if found:
        with context.transaction() as connection:
            if lock_if_unchanged(connection, roster):
                basket_sessions.save_moments(connection, roster.basket.id, found)


def _stands(context: JobContext, roster: Roster, as_of: date) -> bool:
    """Whether the members' data up to ``as_of`` are still those it was measured from."""
    with context.runtime.database.read() as connection:
        members = [
            replace(member, ticker=tickers.get(connection, member.symbol))
            for member in roster.members
        ]
        return baskets.changes_since(connection, members)[0] > as_of
