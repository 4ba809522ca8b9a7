"""A portfolio held in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from volcast.market.piece import Columns
from volcast.portfolios.book import Book
from volcast.portfolios.stress import closing_returns
from volcast.tickers.data import TickerData
from volcast.tickers.track import Track, track, whole_track


@dataclass(frozen=True, eq=False)
class Market:
    """Tickers by name. Each is forecast once for its latest close, and once for the last other."""

    tickers: Mapping[str, TickerData]
    _tracks: dict[tuple[str, bool], tuple[date | None, Track]] = field(default_factory=dict)

    def book(self, positions: Mapping[str, float], currency: str | None) -> Book:
        listed = {symbol: data.settings for symbol, data in self.tickers.items()}
        return Book.of(positions, currency, listed)

    def tracks(self, symbols: Sequence[str], as_of: date | None) -> list[Track]:
        return [self._track(symbol, as_of) for symbol in symbols]

    def whole_track(self, symbol: str) -> Track:
        return whole_track(self.tickers[symbol])

    def returns(self, symbol: str) -> Columns:
        return closing_returns(self.tickers[symbol])

    def _track(self, symbol: str, as_of: date | None) -> Track:
        data = self.tickers[symbol]
        if as_of and (span := data.span()) and as_of >= span[1]:
            as_of = None
        key = symbol, as_of is None
        if key not in self._tracks or self._tracks[key][0] != as_of:
            self._tracks[key] = as_of, track(data, as_of)
        return self._tracks[key][1]


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Market values in one currency, with the prices of their tickers and rates."""

    name: str
    currency: str
    positions: Mapping[str, float] = field(repr=False)
    market: Market = field(repr=False)

    def book(self, positions: Mapping[str, float] | None = None) -> Book:
        """Of its own positions, or of others in their place."""
        return self.market.book(self.positions if positions is None else positions, self.currency)
