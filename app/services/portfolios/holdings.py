"""Positions with the stored tickers and tracks behind them, from one snapshot."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property, partial
from typing import TypeVar

from sqlalchemy import Connection

from app.jobs.context import JobContext
from app.jobs.queueing import digest
from app.services.tickers.outdated import require_upgraded
from app.services.tickers.stored import read_ticker
from app.store import portfolios, tickers, tracks
from app.store.portfolios import Portfolio
from app.store.tickers import Ticker
from volcast import __version__
from volcast.errors import ConflictError, NotFoundError, UnavailableError, nearest_name
from volcast.notices import some
from volcast.portfolios.book import Book
from volcast.portfolios.currencies import rate_names
from volcast.tickers.track import Track, track

T = TypeVar("T")

_ATTEMPTS = 8


class TracksMissingError(Exception):
    """Only a job may make them, since each takes a forecast."""

    def __init__(self, wanted: Sequence[tuple[str, date]]) -> None:
        super().__init__()
        self.wanted = wanted


@dataclass(frozen=True, eq=False)
class Holdings:
    positions: Mapping[str, float]
    currency: str | None
    watched: set[str]
    """The tickers held, and every name under which a rate that they need might be found."""
    listed: Mapping[str, Ticker]
    """Those that exist."""
    portfolio: Portfolio | None = None

    @classmethod
    def read(
        cls,
        connection: Connection,
        positions: Mapping[str, float],
        currency: str | None,
        portfolio: Portfolio | None = None,
    ) -> "Holdings":
        held = {symbol for symbol, value in positions.items() if value}
        listed = tickers.get_many(connection, held)
        if len(listed) < len(held) and not portfolio:
            # So that the refusal can name the nearest.
            listed = tickers.get_many(connection, tickers.symbols(connection))
        rates = (
            rate_names((each.currency for each in listed.values()), currency) if currency else ()
        )
        listed |= tickers.get_many(connection, rates)
        return cls(positions, currency, held.union(rates), listed, portfolio)

    @classmethod
    def of(cls, connection: Connection, portfolio: Portfolio) -> "Holdings":
        return cls.read(connection, portfolio.positions, portfolio.currency, portfolio)

    @cached_property
    def book(self) -> Book:
        """A stored portfolio never goes on without a ticker that was deleted."""
        deleted = [s for s, value in self.positions.items() if value and s not in self.listed]
        if deleted and self.portfolio:
            raise ConflictError(
                "member_deleted",
                f"The portfolio {self.portfolio.name} holds deleted tickers: {some(deleted, 20)}. "
                "Upload their data again, or PUT the positions without them.",
                tickers=deleted,
            )
        return Book.of(self.positions, self.currency, self.listed)

    @cached_property
    def sources(self) -> list[Ticker]:
        """The tickers and rates that the risk comes from; without a book, all that might."""
        try:
            return [self.listed[symbol] for symbol in self.book.symbols]
        except ConflictError:
            return [self.listed[symbol] for symbol in sorted(self.listed)]

    @property
    def data_versions(self) -> dict[str, int]:
        return {ticker.symbol: ticker.data_version for ticker in self.sources}

    @cached_property
    def source_key(self) -> str:
        own = self.portfolio and (self.portfolio.id, self.portfolio.positions_version)
        return digest([__version__, own, [(each.id, each.data_version) for each in self.sources]])[
            :16
        ]

    @property
    def changed_at(self) -> datetime:
        dated = (*self.sources, self.portfolio)
        return max(each.updated_at for each in dated if each and each.updated_at)

    def tracks(
        self, connection: Connection, symbols: Sequence[str], as_of: date | None
    ) -> list[Track]:
        wanted = [self.listed[symbol] for symbol in symbols]
        require_upgraded(*wanted)
        found: dict[int, Track] = {}
        by_date: dict[date, list[Ticker]] = defaultdict(list)
        for ticker in wanted:
            cut = as_of and ticker.last_session and as_of < ticker.last_session
            by_date[as_of if as_of and cut else tracks.LATEST].append(ticker)
        for until, alike in by_date.items():
            found |= tracks.find(connection, alike, until)
        if len(found) < len(wanted):
            missing = ((until, t) for until, alike in by_date.items() for t in alike)
            raise TracksMissingError(
                [(t.symbol, until) for until, t in missing if t.id not in found]
            )
        return [found[ticker.id] for ticker in wanted]


def require_portfolio(connection: Connection, name: str) -> Portfolio:
    if portfolio := portfolios.get(connection, name):
        return portfolio
    nearest = nearest_name(name, portfolios.names(connection))
    hint = f" Did you mean {nearest!r}?" if nearest else ""
    raise NotFoundError(
        "portfolio_not_found",
        f"There is no portfolio {name!r}.{hint} PUT /v1/portfolios/{{portfolio}} makes one.",
    )


def making_tracks(context: JobContext, attempt: Callable[[], T]) -> T:
    """Run ``attempt``, having made and stored whichever tracks it turns out to lack."""
    for _ in range(_ATTEMPTS):
        try:
            return attempt()
        except TracksMissingError as missing:
            for done, (symbol, until) in enumerate(missing.wanted):
                context.progress(0.9 * done / len(missing.wanted))
                _make_track(context, symbol, until)
    raise UnavailableError(
        "ticker_busy", "The tickers keep changing. Try again when they are quiet."
    )


def _make_track(context: JobContext, symbol: str, until: date) -> None:
    as_of = None if until == tracks.LATEST else until
    ticker, made = read_ticker(context, symbol, partial(track, as_of=as_of))
    with context.transaction() as connection:
        if tickers.lock_version(connection, ticker.id) == ticker.data_version:
            tracks.save(connection, ticker, until, made)
