"""The factors' tracks on the book's dates, for today's risk and for backtests alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import compress

import numpy as np

from volcast.errors import ConflictError
from volcast.market.calendars import Calendar
from volcast.notices import some
from volcast.portfolios.book import Book
from volcast.quant.arrays import Dates, Flags, Floats, Integers
from volcast.quant.portfolio.filling import fill, known_rows
from volcast.quant.portfolio.simulation import Coming, Simulation, Staggering
from volcast.quant.risk import FEWEST_RESIDUALS, RESIDUAL_WINDOW
from volcast.quant.risk.tails import FREAK, replayed
from volcast.quant.risk.total import FEWEST_RETURNS
from volcast.tickers.track import AHEAD, Track

ASSUMED_VOLATILITY = 0.05
"""The least daily one of a ticker too new for a forecast. Few new listings move more."""

# Room for the longest horizon, through any market's holidays.
_DAYS_AHEAD = timedelta(days=120)
# Of the length of the sessions beside it.
_HALF_DAY = 0.8


@dataclass(frozen=True, eq=False)
class Scene:
    """A book at one close. The flags and counts are by factor."""

    book: Book
    as_of: date
    dates: Dates
    """Of the scenarios."""
    simulation: Simulation
    coming: dict[int, Coming]
    usual: Coming
    """A session in which every market is open."""
    periods: dict[int, tuple[date, date]]
    listed: Flags
    """One with no close yet is left out."""
    overdue: Flags
    """Its market has had a session since its last close."""
    assumed: Flags
    filled: Integers


def require_closes(book: Book, dates: Sequence[Dates]) -> None:
    if empty := [symbol for symbol, own in zip(book.symbols, dates, strict=True) if not len(own)]:
        detail = f"There are no closing prices for {some(empty)}. Upload some, or leave them out."
        raise ConflictError("missing_closing_prices", detail, tickers=empty)


def book_dates(book: Book, dates: Sequence[Dates]) -> Dates:
    """Those on which a factor that leads has a close.

    Before and after these come its calendar's sessions on which any position has one, so that a
    young or stale fund does not cut short the coins beside it.
    """
    led, held = _union(compress(dates, book.leads)), _union(dates[: len(book.held)])
    beyond = held[(held < led[0]) | (held > led[-1])] if len(led) else held
    if not len(beyond):
        return led
    leading, period = set(compress(book.calendars, book.leads)), beyond[[0, -1]].tolist()
    sessions = _union(calendar.lengths(*period)[0] for calendar in leading)
    return np.union1d(led, np.intersect1d(beyond, sessions))


def on_dates(dates: Dates, own: Dates, values: Floats) -> Floats:
    """The sum of the ``values`` after each of ``dates`` up to the next; NaN before the first."""
    if not len(own):
        return np.full(len(dates), np.nan)
    if np.array_equal(dates, own):
        return values.copy()
    places = dates.searchsorted(own)
    sums = np.bincount(places, values, len(dates) + 1)[:-1].astype(float)
    sums[: places[0]] = np.nan
    return sums


class Panel:
    """The origins are the ``dates`` from ``first`` on. Each track is read once and let go."""

    def __init__(
        self, book: Book, dates: Dates, first: int, horizons: Sequence[int], tracks: Iterable[Track]
    ) -> None:
        self.book, self.dates, self.first = book, dates, first
        self.horizons = sorted({1, *horizons})
        origins, count = dates[first:], len(book.factors)
        since, until = dates[0].item() - _DAYS_AHEAD, dates[-1].item() + _DAYS_AHEAD
        lengths = {each: each.lengths(since, until) for each in set(book.calendars)}
        sessions = {each: days for each, (days, _) in lengths.items()}
        ahead = _union(sessions[each] for each in set(compress(book.calendars, book.leads)))
        steps = np.array(self.horizons) - 1
        self._ends = ahead[ahead.searchsorted(origins, "right")[:, None] + steps]
        bounds = np.column_stack([origins, self._ends])
        passed = {each: days.searchsorted(bounds, "right") for each, days in sessions.items()}
        self._has_weekend = _weekend_between(origins[:, None], self._ends)
        self._weekends = _weekend_between(np.r_[dates[0], dates[:-1]], dates)
        halves = {each: _half_days(*own) for each, own in lengths.items()}
        self._half_days = _among(dates, halves, book)
        self._ends_early = ~_among(self._ends, sessions, book) & book.leads
        # Over one session, a market that is shut simply has no variance.
        self._ends_early[:, 0] = False
        self._ends_early |= _among(self._ends, halves, book) & book.staggered

        # Each factor's dates lie together in memory.
        self._returns, self._variances = (each.T for each in np.empty((2, count, len(dates))))
        self._has_freaks = np.zeros(count, bool)
        self._ordinary, self._own_events = np.zeros((2, len(origins), len(self.horizons), count))
        self._usual, self._next = np.zeros((2, len(origins), count))
        self.listed, self._assumed = np.zeros((2, len(origins), count), bool)
        self._unknown_from = np.full((len(origins), count), len(dates), np.int32)
        self._window_start = np.maximum(np.arange(first, len(dates)) + 1 - RESIDUAL_WINDOW, 0)
        for factor, (calendar, track) in enumerate(zip(book.calendars, tracks, strict=True)):
            returns = on_dates(dates, track.dates, track.returns)
            variances = on_dates(dates, track.dates, track.variances)
            unknown = np.isnan(returns + variances)
            returns[unknown] = variances[unknown] = np.nan
            self._returns[:, factor], self._variances[:, factor] = returns, variances
            self._has_freaks[factor] = (returns**2 > FREAK**2 * variances).any()
            if len(track.dates):
                self._look_ahead(factor, track, sessions[calendar], passed[calendar])

    def scene(self, position: int) -> Scene:
        """At the close of ``dates[position]``, from nothing later."""
        origin, book = position - self.first, self.book
        as_of, listed = self.dates[position].item(), self.listed[origin]
        if lacking := [book.symbols[at] for at in np.flatnonzero(book.is_rate & ~listed)]:
            detail = f"The rate {some(lacking)} has no close up to {as_of}. Upload its history."
            raise ConflictError("missing_rate", detail, rates=lacking)
        rows, returns, variances = self._window(position)
        filled, usual = np.isnan(returns).sum(axis=0), self._usual[origin]
        fill(returns, variances, usual, book.positions.exposures(len(usual)) ** 2 * usual)
        ends = self._ends[origin].tolist()
        of_coming = self._ordinary, self._own_events, self._ends_early, self._has_weekend
        ahead = zip(self.horizons, *(each[origin] for each in of_coming), strict=True)
        staggering = Staggering(self._weekends[rows], self._half_days[rows])
        return Scene(
            book=book,
            as_of=as_of,
            dates=self.dates[rows],
            simulation=Simulation(
                returns, variances, usual, book.positions, staggering if book.staggered else None
            ),
            coming={each[0]: Coming(*each) for each in ahead},
            usual=Coming(1, usual, self._own_events[origin, 0], np.zeros(len(usual), bool), False),
            periods={h: (ends[0], end) for h, end in zip(self.horizons, ends, strict=True)},
            listed=listed,
            overdue=self.overdue(position),
            assumed=self._assumed[origin],
            filled=filled,
        )

    def overdue(self, position: int) -> Flags:
        return self._unknown_from[position - self.first] <= position

    def _window(self, position: int) -> tuple[Integers, Floats, Floats]:
        """The rows that the scenarios come from, and a copy of their returns and variances."""
        origin = position - self.first
        # What a factor that follows gathered before the window's first date is not in its track.
        start = self._window_start[origin] + (not self.book.leads.all())
        rows, window = np.arange(start, position + 1), slice(start, position + 1)
        returns, variances = self._returns[window].copy("F"), self._variances[window].copy("F")
        for factor in np.flatnonzero(self.overdue(position)):
            missed = rows >= self._unknown_from[origin, factor]
            returns[missed, factor] = variances[missed, factor] = np.nan
        # A rate's longer record says nothing of the positions.
        held = len(self.book.held)
        if not (kept := known_rows(returns[:, :held], variances[:, :held])).all():
            rows, returns, variances = rows[kept], returns[kept], variances[kept]
        if len(rows) < FEWEST_RESIDUALS:
            raise too_short(self.book, position + 1, len(rows))
        returns[:, ~self.listed[origin]] = variances[:, ~self.listed[origin]] = 0
        _tame_freaks(returns, variances, self._next[origin], np.flatnonzero(self._has_freaks))
        return rows, returns, variances

    def _look_ahead(self, factor: int, track: Track, sessions: Dates, passed: Integers) -> None:
        """``passed`` counts its calendar's ``sessions`` up to each origin and horizon's end."""
        counts = track.dates.searchsorted(self.dates[self.first :], "right")
        listed = slice(int(counts.searchsorted(1)), None)
        last = counts[listed] - 1
        done = sessions.searchsorted(track.dates[last], "right")
        steps = passed[listed] - done[:, None]
        rows = last - len(track.dates) + len(track.coming)
        own_events = track.own_events[rows]
        ordinary = track.coming[rows] - own_events
        if (assumed := ~(ordinary.sum(axis=1) > 0)).any():
            ordinary[assumed] = _assumed_variances(track.returns)[last[assumed], None]
        sums = _cumulative(ordinary, steps)
        self._ordinary[listed, :, factor] = sums[:, 1:] - sums[:, :1]
        # An event since its last close is not in its price yet, so it is still to come.
        self._own_events[listed, :, factor] = _cumulative(own_events, steps.clip(max=AHEAD))[:, 1:]
        self._usual[listed, factor] = ordinary[:, 0]
        self._next[listed, factor] = ordinary[:, 0] + own_events[:, 0]
        self.listed[listed, factor], self._assumed[listed, factor] = True, assumed
        self._unknown_from[listed, factor] = self.dates.searchsorted(sessions[done])
        if len(full := np.flatnonzero(counts >= RESIDUAL_WINDOW)):
            starts = self.dates.searchsorted(track.dates[counts[full] - RESIDUAL_WINDOW])
            self._window_start[full] = np.maximum(self._window_start[full], starts)


def too_short(book: Book, sessions: int, known: int) -> ConflictError:
    return ConflictError(
        "insufficient_history",
        f"Value at risk needs one position with {FEWEST_RESIDUALS + FEWEST_RETURNS} recent "
        f"close-to-close returns, and none of {some(book.held)} has that many. Upload more "
        "history, or give a later date.",
        sessions=sessions,
        needed=max(sessions + FEWEST_RESIDUALS - known, FEWEST_RESIDUALS + FEWEST_RETURNS + 1),
    )


def _tame_freaks(returns: Floats, variances: Floats, coming: Floats, among: Integers) -> None:
    """Raise the variance under each freak move, so that it is `replayed` as for its ticker."""
    rows, columns = np.nonzero(returns[:, among] ** 2 > FREAK**2 * variances[:, among])
    freaks = rows, among[columns]
    moves = returns[freaks]
    tamed = replayed(moves / np.sqrt(variances[freaks]), moves, coming[freaks[1]])
    variances[freaks] = (moves / tamed) ** 2


def _union(dates: Iterable[Dates]) -> Dates:
    # Most of a book's tickers have the same dates.
    distinct = {each.tobytes(): each for each in dates}
    return np.unique(np.concatenate(list(distinct.values())))


def _half_days(days: Dates, lengths: Floats) -> Dates:
    beside = np.maximum(np.r_[0, lengths[:-1]], np.r_[lengths[1:], 0])
    return days[lengths < _HALF_DAY * beside]


def _among(dates: Dates, days: Mapping[Calendar, Dates], book: Book) -> Flags:
    """Whether each date is one of the ``days`` of each factor's calendar, along a last axis."""
    found = np.stack([np.isin(dates, own) for own in days.values()], axis=-1)
    places = {calendar: place for place, calendar in enumerate(days)}
    return found[..., [places[calendar] for calendar in book.calendars]]


def _weekend_between(first: Dates, last: Dates) -> Flags:
    """Whether a Sunday lies after the first and before the last."""
    return np.busday_count(first, last, weekmask="Sun") > np.is_busday(first, weekmask="Sun")


def _cumulative(daily: Floats, steps: Integers) -> Floats:
    """The sum of each row's first ``steps``. Beyond its end, the row goes on at its mean."""
    totals = np.zeros((len(daily), AHEAD + 1))
    np.cumsum(daily, axis=1, out=totals[:, 1:])
    within = np.minimum(steps, AHEAD)
    return (
        totals[np.arange(len(daily))[:, None], within] + (steps - within) * totals[:, -1:] / AHEAD
    )


def _assumed_variances(returns: Floats) -> Floats:
    known = np.isfinite(returns)
    seen = np.where(known, returns**2, 0).cumsum() / np.maximum(known.cumsum(), 1)
    return np.maximum(seen, ASSUMED_VOLATILITY**2)
