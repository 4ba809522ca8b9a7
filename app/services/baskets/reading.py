"""Serving what is stored of a basket. What is not stored yet comes back as the work to do."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from app.jobs.context import JobContext
from app.jobs.queueing import Work, digest
from app.runtime import Runtime
from app.services.baskets.following import hurried_update
from app.services.baskets.roster import (
    Roster,
    freshness,
    lock_if_unchanged,
    require_basket,
    snapshots,
)
from app.services.tickers.outdated import require_upgraded
from app.store import basket_sessions, baskets
from app.store.baskets import Version
from app.store.database import encoded
from volcast import __version__
from volcast.baskets.data import nothing_shared

T = TypeVar("T")


class Reading:
    """One request's reads of a basket, which are repeated after each job that they call for.

    They wait for the members' data as those stood at the first read. Waiting for the very latest
    would never end while a large basket's members keep uploading.
    """

    def __init__(self, runtime: Runtime, name: str) -> None:
        self.runtime = runtime
        self.name = name
        self._wanted: dict[str, Version] = {}

    def current(self, read: Callable[[Connection, Roster], T]) -> T | Work:
        with self.runtime.database.read() as connection:
            roster = require_basket(connection, self.name)
            require_upgraded(*(member.ticker for member in roster.members if member.ticker))
            if roster.deleted or self._has_caught_up(roster):
                return read(connection, roster)
            return hurried_update(self.runtime, connection, self.name)

    def answer(self, plan: Callable[[Roster], Work]) -> dict[str, Any] | Work:
        """The stored result of the work that ``plan`` gives, or else that work."""

        def read(connection: Connection, roster: Roster) -> dict[str, Any] | Work:
            require_sessions(self.runtime, connection, roster)
            work = plan(roster)
            found = baskets.answer(connection, roster.basket.id, answer_key(work.parameters))
            return work if found is None else _served(roster, found)

        return self.current(read)

    def _has_caught_up(self, roster: Roster) -> bool:
        latest = {t.symbol: (t.id, t.data_version) for t in roster.tickers()}
        self._wanted = latest | self._wanted
        return all(member.measured >= self._wanted[member.symbol] for member in roster.members)


def answer_key(parameters: Mapping[str, Any]) -> str:
    return digest([__version__, dict(sorted(parameters.items()))])


def keep_answer(
    context: JobContext, roster: Roster, parameters: Mapping[str, Any], found: Mapping[str, Any]
) -> dict[str, Any]:
    """Store the answer, unless the basket has changed since in a way that could alter it.

    What is returned is the job's result, which is the answer as a GET would serve it now.
    """
    # The matrices stay arrays: as lists, a wide basket's would take four times the memory.
    dated = to_jsonable_python({name: found[name] for name in ("as_of", "stale_after")})
    answer = {**found, **dated, "specification": parameters}
    text = encoded(answer)
    with context.transaction() as connection:
        if lock_if_unchanged(connection, roster):
            baskets.save_answer(connection, roster.basket.id, answer_key(parameters), text)
    return _served(roster, answer)


def require_sessions(runtime: Runtime, connection: Connection, roster: Roster) -> None:
    """Refuse a basket that lacks a member or has no usable session, and say why."""
    tickers, basket = roster.tickers(), roster.basket
    if not basket.used_sessions:
        latest = basket_sessions.between(connection, basket.id, last=1, brief=True)
        raise nothing_shared(basket.name, snapshots(runtime, connection, tickers), latest)


def _served(roster: Roster, answer: Mapping[str, Any]) -> dict[str, Any]:
    as_of, until = date.fromisoformat(answer["as_of"]), answer["stale_after"]
    now = freshness(roster, as_of, datetime.fromisoformat(until))
    return {**roster.header(), **answer, **now, "warnings": [*now["warnings"], *answer["warnings"]]}
