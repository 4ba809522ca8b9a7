"""Finding and describing tickers."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection

from app.runtime import Runtime
from app.store import tickers
from app.store.paging import Page, PageRequest
from app.store.tickers import Ticker
from volcast import instants
from volcast.errors import NotFoundError, nearest_name
from volcast.market.calendars import Amended
from volcast.market.cleaning import CleaningSteps


def require_ticker(connection: Connection, symbol: str) -> Ticker:
    if ticker := tickers.get(connection, symbol):
        return ticker
    nearest = nearest_name(symbol, tickers.symbols(connection))
    hint = f" Did you mean {nearest!r}?" if nearest else ""
    raise NotFoundError(
        "ticker_not_found",
        f"There is no ticker {symbol!r}.{hint} A ticker exists once an upload to it has succeeded.",
    )


def existing_tickers(runtime: Runtime, symbols: Sequence[str] | None) -> list[str]:
    """The given tickers, each once, or all of them."""
    with runtime.database.read() as connection:
        known = tickers.symbols(connection)
        for symbol in set(symbols or ()) - set(known):
            require_ticker(connection, symbol)
    if not known:
        raise NotFoundError("ticker_not_found", "There are no tickers yet. Upload a file first.")
    return list(dict.fromkeys(symbols or known))


def listing(runtime: Runtime, request: PageRequest) -> Page:
    with runtime.database.lookup() as connection:
        page = tickers.page(connection, request)
    return Page([_describe(Ticker(**row)) for row in page.rows], page.next)


def get(runtime: Runtime, symbol: str) -> dict[str, Any]:
    with runtime.database.lookup() as connection:
        return _describe(require_ticker(connection, symbol))


def _describe(ticker: Ticker) -> dict[str, Any]:
    internal = ("context_seen", "id", "symbol", "events_revision")
    facts = {k: v for k, v in vars(ticker).items() if k not in internal}
    return {
        "ticker": ticker.symbol,
        **facts,
        **Amended.parse(ticker.calendar).settings(),
        "cleaning": asdict(CleaningSteps(**ticker.cleaning)),
        "stale": instants.has_passed(ticker.stale_after),
    }
