"""Today's positions through the real returns of the past."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np

from volcast import __version__
from volcast.errors import ConflictError
from volcast.market.piece import Columns
from volcast.notices import Notice, some
from volcast.portfolios.book import Book
from volcast.portfolios.panel import book_dates, on_dates, require_closes
from volcast.quant.arrays import Dates, Flags, Floats
from volcast.quant.portfolio.filling import fill
from volcast.tickers.answers import Document
from volcast.tickers.data import TickerData
from volcast.tickers.fields import is_final

Returns = Callable[[str], Columns]
"""Gives a ticker's `closing_returns`."""

_NAMED = 10


@dataclass(frozen=True)
class StressPlan:
    start: date | None = None
    end: date | None = None
    horizons: tuple[int, ...] = (1, 5, 22)
    """The lengths of the worst periods."""
    count: int = 5


@dataclass(frozen=True, eq=False)
class _Past:
    book: Book
    dates: Dates
    levels: Floats
    """(dates + 1, positions): the sum of the log returns before each date."""
    filled: Flags
    """(dates, factors)."""

    def profits(self, first: int, stop: int) -> Floats:
        """Each position is held as it stands, with no rebalancing."""
        return self.book.positions.values * np.expm1(self.levels[stop] - self.levels[first])

    def lacking(self, first: int, stop: int) -> list[str]:
        return [self.book.symbols[at] for at in np.flatnonzero(self.filled[first:stop].any(axis=0))]

    def period(self, first: int, stop: int, most: int | None = None) -> Document:
        """With the ``most`` positions that lost most."""
        profits = self.profits(first, stop)
        return {
            "start": self.dates[first].item(),
            "end": self.dates[stop - 1].item(),
            "sessions": stop - first,
            "profit": float(profits.sum()),
            "filled": len(self.lacking(first, stop)),
            "contributions": [
                {"ticker": self.book.held[at], "profit": float(profits[at])}
                for at in np.argsort(profits, kind="stable")[:most]
            ],
        }


def closing_returns(data: TickerData) -> Columns:
    """The ``date`` and ``return`` of every session that risk rests on."""
    rows = data.measures(["date", "status", "close", "return"])
    final = is_final(rows) & np.isfinite(np.fmax(rows["close"], rows["return"])).any()
    return {name: rows[name][final] for name in ("date", "return")}


def stress(book: Book, returns: Returns, plan: StressPlan) -> Document:
    """The profit of the period asked for, if any, and the worst periods, which do not overlap."""
    past = _past(book, returns)
    worst = [(first, first + h) for h in plan.horizons for first in _worst(past, h, plan.count)]
    asked = [_bounds(past.dates, plan)] if plan.start or plan.end else []
    warnings = []
    if lacking := sorted({symbol for each in (*asked, *worst) for symbol in past.lacking(*each)}):
        detail = (
            f"{some(lacking, _NAMED)} had no returns in some of these periods. Each moves there "
            "with what it follows, and adds no move of its own, so the loss may be understated."
        )
        warnings.append(Notice("filled_history", detail))
    if (plan.start and plan.start < past.dates[0].item()) or (
        plan.end and plan.end > past.dates[-1].item()
    ):
        detail = f"The returns run only from {past.dates[0]} to {past.dates[-1]}."
        warnings.append(Notice("period_cut", detail))
    return {
        "currency": book.currency,
        "first_session": past.dates[0].item(),
        "as_of": past.dates[-1].item(),
        "period": past.period(*asked[0]) if asked else None,
        "worst": [past.period(*each, _NAMED) for each in worst],
        "warnings": [asdict(each) for each in warnings],
        "software_version": __version__,
    }


def real_returns(book: Book, read: Returns) -> tuple[Dates, Floats]:
    """The factors' log returns on all of the book's dates. NaN before and after a factor's data."""
    columns = [read(symbol) for symbol in book.symbols]
    require_closes(book, [own["date"] for own in columns])
    dates = book_dates(book, [own["date"] for own in columns])
    returns = np.empty((len(dates), len(columns)))
    for factor, (own, calendar) in enumerate(zip(columns, book.calendars, strict=True)):
        returns[:, factor] = on_dates(dates, own["date"], own["return"])
        if (last := own["date"][-1]) < dates[-1]:
            missed = np.datetime64(calendar.following(last.item(), 1)[0].date)
            returns[dates >= missed, factor] = np.nan
    # It would hold all that the factors that follow gathered before it.
    returns[0] = np.nan
    return dates, returns


def _past(book: Book, read: Returns) -> _Past:
    dates, returns = real_returns(book, read)
    some_known = np.isfinite(returns[:, : len(book.held)]).any(axis=1)
    dates, returns = dates[some_known], returns[some_known]
    if not len(dates):
        detail = f"None of {some(book.held)} has two closes yet. Upload more history."
        raise ConflictError("insufficient_history", detail, sessions=1, needed=2)
    filled = np.isnan(returns)
    variances = np.nansum(returns**2, axis=0) / np.maximum((~filled).sum(axis=0), 1)
    variances[variances == 0] = variances.max()
    # The fullest record is the start for the others. Where it too has nothing, it stands still.
    fullest = filled.sum(axis=0).argmin()
    returns[filled[:, fullest], fullest] = 0
    sizes = book.positions.exposures(len(variances)) ** 2 * variances
    fill(returns, np.tile(variances, (len(dates), 1)), variances, sizes, noise=False)
    levels = np.zeros((len(dates) + 1, len(book.held)))
    np.cumsum(book.positions.moves(returns), axis=0, out=levels[1:])
    return _Past(book, dates, levels, filled)


def _bounds(dates: Dates, plan: StressPlan) -> tuple[int, int]:
    first = int(dates.searchsorted(np.datetime64(plan.start or date.min)))
    stop = int(dates.searchsorted(np.datetime64(plan.end or date.max), "right"))
    if first >= stop:
        raise ConflictError(
            "insufficient_history",
            f"The period holds none of the portfolio's returns, which run from {dates[0]} to "
            f"{dates[-1]}. Choose another, or upload the history.",
            sessions=0,
            needed=1,
        )
    return first, stop


def _worst(past: _Past, length: int, count: int) -> list[int]:
    """The first rows of the worst periods, worst first."""
    profits = np.expm1(past.levels[length:] - past.levels[:-length]) @ past.book.positions.values
    found: list[int] = []
    while len(found) < count and np.isfinite(profits).any():
        found.append(first := int(profits.argmin()))
        profits[max(first - length + 1, 0) : first + length] = np.inf
    return found
