"""Defining, listing and deleting baskets."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection

from app.jobs.queueing import Work
from app.runtime import Runtime
from app.services.baskets.following import schedule_update
from app.services.baskets.reading import Reading
from app.services.baskets.roster import (
    Roster,
    freshness,
    require_basket,
    snapshots,
)
from app.services.tickers.lookup import require_ticker
from app.store import basket_sessions, baskets
from app.store.baskets import Basket
from app.store.paging import Page, PageRequest
from app.store.tickers import UNSAVED
from volcast import instants
from volcast.baskets.caveats import session_warnings
from volcast.baskets.members import check_members
from volcast.errors import InputError
from volcast.notices import Notice, some
from volcast.quant.covariance.sessions import BasketSettings

# The sessions that a basket's own warnings are about.
_RECENT = 22
_EXTENT = ("sessions", "used_sessions", "first_session", "last_session", "as_of", "stale_after")


def listing(runtime: Runtime, request: PageRequest) -> Page:
    with runtime.database.read() as connection:
        page = baskets.page(connection, request)
        found = [Basket(**row) for row in page.rows]
        rosters = [Roster(basket, baskets.members(connection, basket.id)) for basket in found]
        return Page([_describe(connection, roster) for roster in rosters], page.next)


def get(reading: Reading) -> dict[str, Any] | Work:
    return reading.current(_describe)


def define(runtime: Runtime, name: str, changes: Mapping[str, Any]) -> None:
    """Create the basket or change it; what ``changes`` leaves out keeps its value.

    The definition holds at once, and its sessions follow by a job. An equal one changes nothing.
    """
    changes = dict(changes)
    symbols = changes.pop("tickers", None)
    if symbols:
        with runtime.database.read() as connection:
            _check(runtime, connection, symbols)
    with runtime.database.write() as connection:
        before = baskets.lock(connection, name)
        held = (
            [member.symbol for member in baskets.members(connection, before.id)] if before else []
        )
        if not (symbols := symbols or held):
            raise InputError(
                "invalid_request", 'A new basket needs members, as in {"tickers": ["SPY", "QQQ"]}.'
            )
        settings = {**(before.settings if before else asdict(BasketSettings())), **changes}
        if before and (before.settings, held) == (settings, symbols):
            return
        basket_id, revision = (before.id, before.revision + 1) if before else (UNSAVED, 0)
        blank = Basket(name, settings, instants.now(), basket_id, revision, revision)
        baskets.save(connection, blank, dict.fromkeys(symbols, (UNSAVED, 0)))
        schedule_update(connection, name)


def delete(runtime: Runtime, name: str) -> None:
    with runtime.database.write() as connection:
        baskets.lock(connection, name)
        baskets.remove(connection, require_basket(connection, name).basket.id)


def _check(runtime: Runtime, connection: Connection, symbols: Sequence[str]) -> None:
    limit = runtime.settings.max_basket_size
    if len(symbols) > limit:
        raise InputError(
            "basket_too_large",
            f"A basket may have {limit} members (VOLCAST_MAX_BASKET_SIZE), not {len(symbols)}. "
            "Split it, or raise the limit.",
        )
    if repeated := [symbol for symbol, count in Counter(symbols).items() if count > 1]:
        raise InputError("duplicate_member", f"List each member once. Repeated: {some(repeated)}.")
    tickers = [require_ticker(connection, symbol) for symbol in symbols]
    check_members(snapshots(runtime, connection, tickers))


def _describe(connection: Connection, roster: Roster) -> dict[str, Any]:
    basket = roster.basket
    now: dict[str, Any]
    if roster.deleted:
        error = roster.broken()
        now = {"state": "broken", "stale": True, "warnings": [Notice(error.code, error.detail)]}
    else:
        now = freshness(roster, basket.as_of, basket.stale_after)
        now["state"] = "updating" if roster.behind else "current"
        recent = basket_sessions.between(connection, basket.id, last=_RECENT, brief=True)
        now["warnings"] += session_warnings(roster.tickers(), recent)
    extent = {name: getattr(basket, name) for name in (*_EXTENT, "updated_at")}
    return {**roster.header(), **basket.settings, **extent, **now}
