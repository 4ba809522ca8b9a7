"""A stored basket with its members."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection

from app.runtime import Runtime
from app.services.tickers.stored import StoredTicker, archive_reader
from app.store import baskets
from app.store.baskets import Basket, Member
from app.store.tickers import Ticker
from volcast.baskets.caveats import stale_warnings
from volcast.errors import ConflictError, NotFoundError, nearest_name
from volcast.notices import Notice, some
from volcast.quant.covariance.sessions import BasketSettings


@dataclass(frozen=True)
class Roster:
    """A basket with its members, from one snapshot."""

    basket: Basket
    members: Sequence[Member]

    @property
    def settings(self) -> BasketSettings:
        return BasketSettings(**self.basket.settings)

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(member.symbol for member in self.members)

    @property
    def deleted(self) -> list[str]:
        return [member.symbol for member in self.members if member.ticker is None]

    @property
    def behind(self) -> list[str]:
        """The members whose latest data the basket has not taken in."""
        return [member.symbol for member in self.members if member.latest != member.measured]

    @property
    def data_versions(self) -> dict[str, int]:
        return {member.symbol: member.measured[1] for member in self.members}

    def tickers(self) -> list[Ticker]:
        """Refuses if one was deleted: a basket never goes on without a member."""
        if self.deleted:
            raise self.broken()
        return [member.ticker for member in self.members if member.ticker]

    def broken(self) -> ConflictError:
        return ConflictError(
            "member_deleted",
            f"The basket {self.basket.name} has deleted members: {some(self.deleted)}. Upload "
            "their data again, or PUT the basket without them.",
            tickers=self.deleted,
        )

    def header(self) -> dict[str, Any]:
        facts = {"tickers": self.symbols, "data_versions": self.data_versions}
        return {"basket": self.basket.name, **facts}


def require_basket(connection: Connection, name: str) -> Roster:
    """Pass a snapshot, or hold the basket's lock."""
    if basket := baskets.get(connection, name):
        return Roster(basket, baskets.members(connection, basket.id))
    nearest = nearest_name(name, baskets.names(connection))
    hint = f" Did you mean {nearest!r}?" if nearest else ""
    raise NotFoundError(
        "basket_not_found",
        f"There is no basket {name!r}.{hint} PUT /v1/baskets/{{basket}} makes one.",
    )


def lock_if_unchanged(connection: Connection, roster: Roster) -> bool:
    """Lock the basket, and say whether what was computed from ``roster`` may still be stored."""
    then, now = roster.basket, baskets.lock(connection, roster.basket.name)
    return now is not None and (now.id, now.answers_revision) == (then.id, then.answers_revision)


def freshness(roster: Roster, as_of: date | None, stale_after: datetime | None) -> dict[str, Any]:
    """``stale``, and the ``warnings`` that say why. Both change with the clock."""
    latest = {ticker.symbol: ticker.as_of for ticker in roster.tickers()}
    notices = stale_warnings(latest, as_of, stale_after)
    if roster.behind:
        detail = (
            f"There are newer data for {some(roster.behind)} than those in `data_versions`. "
            "Ask again to have them included."
        )
        notices.append(Notice("members_changed", detail))
    return {"stale": bool(notices) or as_of is None, "warnings": notices}


def snapshots(
    runtime: Runtime, connection: Connection, tickers: Sequence[Ticker]
) -> list[StoredTicker]:
    """They share one reader, whose cache would otherwise be held once for each."""
    reader = archive_reader(runtime)
    return [StoredTicker.in_snapshot(connection, ticker, reader) for ticker in tickers]
