"""Scenarios and covariances, for a risk system that revalues its positions by itself."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast.market.piece import Columns
from volcast.portfolios.book import Book
from volcast.portfolios.risk import Tracks, assess
from volcast.quant.portfolio.dependence import quotient
from volcast.tickers.answers import Document


@dataclass(frozen=True, eq=False)
class LongTable:
    """Millions of rows, of which only those that are asked for are made."""

    header: Document
    size: int
    rows: Callable[[int, int], Columns]
    """From the first row up to the second."""


def scenarios(book: Book, tracks: Tracks, as_of: date | None) -> LongTable:
    """Each past date's log returns in the book's currency, at the next session's volatilities."""
    assessed = assess(book, tracks, (1,), as_of)
    scene, symbols = assessed.scene, np.array(book.held, object)
    moves = scene.simulation.scenarios(scene.coming[1])

    def rows(start: int, stop: int) -> Columns:
        day, position = np.divmod(np.arange(start, stop), len(symbols))
        return {
            "date": scene.dates[day],
            "ticker": symbols[position],
            "return": moves[day, position],
        }

    return LongTable(_header(assessed.header, scene.periods, 1), moves.size, rows)


def covariance(book: Book, tracks: Tracks, as_of: date | None, horizon: int = 1) -> LongTable:
    """The mean daily covariance of each pair's close-to-close log returns over the horizon."""
    assessed = assess(book, tracks, (horizon,), as_of)
    scene, symbols, count = assessed.scene, np.array(book.held, object), len(book.held)
    roots, own_events = scene.simulation.covariance_roots(scene.coming[horizon])
    roots = np.ascontiguousarray(roots.T)
    deviations = np.sqrt(np.einsum("it,it->i", roots, roots) + own_events)

    def rows(start: int, stop: int) -> Columns:
        first, second = np.divmod(np.arange(start, stop), count)
        # BLAS would round an entry by the shape of its page.
        block = np.einsum("it,jt->ij", roots[first[0] : first[-1] + 1], roots)
        sums = block[first - first[0], second] + own_events[first] * (first == second)
        correlations = quotient(sums, deviations[first] * deviations[second]).clip(-1, 1)
        return {
            "ticker_a": symbols[first],
            "ticker_b": symbols[second],
            "covariance": sums / horizon,
            "correlation": np.where(first == second, 1.0, correlations),
        }

    return LongTable(_header(assessed.header, scene.periods, horizon), count**2, rows)


def _header(header: Document, periods: dict[int, tuple[date, date]], horizon: int) -> Document:
    return {**header, "horizon": horizon, "start": periods[horizon][0], "end": periods[horizon][1]}
