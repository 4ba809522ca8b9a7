"""Finding a basket, and checking that its members can be measured together."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection

from app.services.baskets import hours
from app.store import baskets, sessions
from app.store.baskets import Basket, Member
from app.store.tickers import Ticker
from volcast import instants
from volcast.errors import ConflictError, NotFoundError, nearest_name
from volcast.quant.covariance.sessions import BasketSettings

_SHOWN = 5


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


def check_members(connection: Connection, tickers: Sequence[Ticker]) -> None:
    """Refuse tickers that cannot share a session. One that has no data yet is let in."""
    loaded = [ticker for ticker in tickers if ticker.sessions]
    if daily := [t.symbol for t in loaded if sessions.finest_bars(connection, t.id) is None]:
        raise ConflictError(
            "needs_intraday_prices",
            f"Covariances come from ticks or bars, and there are only daily data for {some(daily)}."
            " Upload intraday prices, or leave these tickers out.",
            tickers=daily,
        )
    end = instants.now().date()
    if loaded:
        start, late = max((t.first_session or end, t.symbol) for t in loaded)
        end, early = min((t.last_session or end, t.symbol) for t in loaded)
        if start > end:
            raise ConflictError(
                "no_overlap",
                f"The data of {early} end on {end}, and those of {late} start on {start}. Upload "
                "sessions that they share, or leave one out.",
            )
    year = hours.common_sessions(tickers, end - timedelta(366), end)
    if not any(map(hours.common_hours, year.values())):
        raise ConflictError(
            "no_overlap",
            f"The members' markets are never all open at once ({calendars_of(tickers)}), so "
            "their returns cannot be paired. Make a basket for each region.",
        )


def calendars_of(tickers: Sequence[Ticker]) -> str:
    grouped: dict[str, list[str]] = {}
    for ticker in tickers:
        grouped.setdefault(ticker.calendar, []).append(ticker.symbol)
    return "; ".join(f"{calendar}: {some(symbols)}" for calendar, symbols in grouped.items())


def some(items: Sequence[str]) -> str:
    more = f" and {len(items) - _SHOWN} more" if len(items) > _SHOWN else ""
    return ", ".join(items[:_SHOWN]) + more
