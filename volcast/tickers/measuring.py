"""From sessions to their rows of daily measures."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import log, nan
from typing import NamedTuple

import numpy as np

from volcast.market.calendars import get_calendar
from volcast.market.cleaning import SessionPrices
from volcast.market.events import Event
from volcast.market.grid import (
    UNFINISHED,
    SessionGrid,
    business_grids,
    sample,
    session_status,
)
from volcast.market.piece import Columns, join, take
from volcast.progress import Progress, unreported
from volcast.quant.measuring import (
    LocatedJumps,
    Measures,
    SessionReturns,
    lookback,
    measure_sessions,
)
from volcast.quant.options import MeasureOptions
from volcast.tickers.closes import chain_returns
from volcast.tickers.data import (
    INTRADAY,
    SessionEntry,
    TickerSettings,
)
from volcast.tickers.fields import USED, blank_rows
from volcast.tickers.session_rows import daily_rows, finish_closes, square_returns, started_rows

_RETURNS_PER_BATCH = 2_000_000
_SECONDS_A_DAY = 86_400
# A step this large, in logs, is in doubt if it is this share of the session's variance.
_LARGE_STEP, _LONE_SHARE = log(1.3), 0.9

DatedReturns = tuple[date, SessionReturns]


class SampledSession(NamedTuple):
    entry: SessionEntry
    grid: SessionGrid
    status: str
    status_reason: str | None
    returns: SessionReturns


@dataclass(frozen=True)
class Measured:
    rows: Columns
    jumps: Columns
    trailing: Sequence[DatedReturns]
    """The latest usable sessions, from which later ones can be measured without the history."""


def reach(options: MeasureOptions) -> int:
    """How many usable intraday sessions before it a session's measures can rest on."""
    return lookback(options, _SECONDS_A_DAY)


def measure(
    ticker: TickerSettings,
    sessions: Sequence[SessionEntry],
    options: MeasureOptions,
    *,
    events: Sequence[Event] = (),
    earlier: Sequence[DatedReturns] = (),
    previous: Columns | None = None,
    spare: int = 0,
    progress: Progress = unreported,
) -> Measured:
    """Measure a ticker's sessions up to its newest.

    If they are not its first, ``earlier`` holds the `reach` before them, and ``previous`` what
    `chain_returns` needs. ``trailing`` gets ``spare`` more sessions than the next one needs.
    """
    trailing = deque(earlier, maxlen=reach(options) + spare)
    intraday = [session for session in sessions if session.source == INTRADAY]
    newest = next((each for each in reversed(sessions) if not each.closing.ahead), None)
    daily, links = daily_rows([s for s in sessions if s.source != INTRADAY], options, newest)
    parts = [daily]
    jumps = [_jump_rows([], LocatedJumps.none())]
    sampled = sample_sessions(ticker, intraday, options, newest)
    done = 0
    for batch in _batches(sampled):
        context = [returns for _, returns in trailing]
        found = measure_sessions([*context, *(s.returns for s in batch)], options, len(context))
        parts.append(_intraday_rows(batch, found))
        jumps.append(_jump_rows(batch, found.jumps))
        trailing.extend((s.entry.date, s.returns) for s in batch if s.returns.usable)
        progress((done := done + len(batch)) / len(intraday))
    rows = join(parts)
    rows = take(rows, np.argsort(rows["date"]))
    previous = previous or blank_rows(0)
    links |= finish_closes(rows, sessions, previous)
    chain_returns(rows, previous, links, get_calendar(ticker.calendar), ticker.splits, events)
    square_returns(rows, options)
    return Measured(rows, join(jumps), list(trailing))


def sample_sessions(
    ticker: TickerSettings,
    sessions: Iterable[SessionEntry],
    options: MeasureOptions,
    newest: SessionEntry | None = None,
) -> Iterator[SampledSession]:
    """Read intraday sessions one at a time. Only the ticker's ``newest`` can be in progress."""
    seconds = options.sampling_seconds or ticker.sampling_seconds
    calendar = get_calendar(ticker.calendar)
    for entry in sessions:
        session = calendar.session_of_data(entry.date)
        rows = entry.rows()
        prices = SessionPrices(rows["time"], rows["price"], entry.bar_seconds, entry.fault)
        grid = sample(prices, session, seconds)
        status, reason = session_status(grid, entry.fault, newest=entry is newest)
        if entry.closing.ahead or (entry is newest and entry.closing.elapsed is not None):
            status, reason = "in_progress", UNFINISHED
        in_business_time = options.sampling == "business"
        returns = SessionReturns(
            grid.returns,
            grid.slots,
            grid.interval_seconds,
            usable=status in USED,
            subgrids=tuple(business_grids(prices, session, seconds)) if in_business_time else (),
            grid_size=grid.size,
        )
        yield SampledSession(entry, grid, status, reason, returns)


def _batches(sessions: Iterable[SampledSession]) -> Iterator[list[SampledSession]]:
    batch: list[SampledSession] = []
    size = 0
    for sampled in sessions:
        batch.append(sampled)
        size += len(sampled.grid.returns)
        if size >= _RETURNS_PER_BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _intraday_rows(sampled: Sequence[SampledSession], measures: Measures) -> Columns:
    rows = started_rows([each.entry for each in sampled])
    rows["status"][:] = [each.status for each in sampled]
    rows["status_reason"][:] = [each.status_reason for each in sampled]
    rows["sampling_seconds"][:] = [each.grid.interval_seconds for each in sampled]
    for name in ("coverage", "open", "close", "break_return"):
        rows[name][:] = [getattr(each.grid, name) for each in sampled]
    for name, values in measures.columns.items():
        rows[name][:] = values
    rows["range"][:] = [nan if each.entry.fault else each.grid.range for each in sampled]
    for row in np.flatnonzero(rows["range"] >= _LARGE_STEP).tolist():
        squares = sampled[row].grid.returns ** 2
        if squares.max(initial=0) >= max(_LARGE_STEP**2, _LONE_SHARE * squares.sum()):
            rows["doubt"][row] = "lone_step"
    return rows


def _jump_rows(sampled: Sequence[SampledSession], jumps: LocatedJumps) -> Columns:
    places = list(zip(jumps.session.tolist(), jumps.index.tolist(), strict=True))
    return {
        "date": np.array([sampled[row].entry.date for row, _ in places], dtype="datetime64[D]"),
        "time_ns": np.array([sampled[row].grid.times[at] for row, at in places], dtype=np.int64),
        "size": jumps.log_return,
        "variation": jumps.variation,
        "statistic": jumps.statistic,
        "pvalue": jumps.pvalue,
    }
