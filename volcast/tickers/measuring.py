"""From sessions to their rows of daily measures."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from volcast.market.calendars import get_calendar
from volcast.market.cleaning import SessionPrices
from volcast.market.grid import SessionGrid, business_grids, sample, session_status
from volcast.market.piece import Columns, join, take
from volcast.progress import Progress, unreported
from volcast.quant.measuring import (
    Measures,
    SessionReturns,
    decompose_untested,
    lookback,
    measure_sessions,
)
from volcast.quant.options import MeasureOptions
from volcast.tickers.data import INTRADAY, SessionEntry, TickerSettings, keeps_plain_measures
from volcast.tickers.fields import USED, blank_rows
from volcast.tickers.overnight import fill_returns

_RETURNS_PER_BATCH = 2_000_000
_SECONDS_A_DAY = 86_400

DatedReturns = tuple[date, SessionReturns]


@dataclass(frozen=True)
class SampledSession:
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
    earlier: Sequence[DatedReturns] = (),
    previous: Columns | None = None,
    spare: int = 0,
    progress: Progress = unreported,
) -> Measured:
    """Measure a ticker's sessions up to its newest.

    If they are not its first, ``earlier`` holds the `reach` before them, and ``previous`` the last
    row before them. ``trailing`` gets ``spare`` more sessions than the next one needs.
    """
    trailing = deque(earlier, maxlen=reach(options) + spare)
    intraday = [session for session in sessions if session.source == INTRADAY]
    parts = [_daily_rows([each for each in sessions if each.source != INTRADAY], options)]
    jumps = [_jump_rows([], measure_sessions([], options))]
    sampled = sample_sessions(ticker, intraday, options, sessions[-1] if sessions else None)
    done = 0
    for batch in _batches(sampled):
        context = [returns for _, returns in trailing]
        found = measure_sessions([*context, *(s.returns for s in batch)], options, len(context))
        parts.append(_intraday_rows(batch, found))
        jumps.append(_jump_rows(batch, found))
        trailing.extend((s.entry.date, s.returns) for s in batch if s.returns.usable)
        progress((done := done + len(batch)) / len(intraday))
    rows = join(parts)
    rows = take(rows, np.argsort(rows["date"]))
    fill_returns(rows, previous or blank_rows(0), get_calendar(ticker.calendar), ticker.splits)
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
        session = calendar.session(entry.date)
        assert session is not None
        rows = entry.rows()
        prices = SessionPrices(rows["time"], rows["price"], entry.bar_seconds, entry.fault)
        grid = sample(prices, session, seconds)
        status, reason = session_status(grid, entry.fault, newest=entry is newest)
        in_business_time = options.sampling == "business"
        step = grid.interval_seconds * 10**9
        returns = SessionReturns(
            grid.returns,
            grid.slots,
            grid.interval_seconds,
            usable=status in USED,
            subgrids=tuple(business_grids(prices, session, seconds)) if in_business_time else (),
            grid_size=sum(-((start - end) // step) for start, end in session.parts),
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
    rows = _started([each.entry for each in sampled])
    rows["status"][:] = [each.status for each in sampled]
    rows["status_reason"][:] = [each.status_reason for each in sampled]
    rows["sampling_seconds"][:] = [each.grid.interval_seconds for each in sampled]
    for name in ("coverage", "open", "close", "break_return"):
        rows[name][:] = [getattr(each.grid, name) for each in sampled]
    for name, values in measures.columns.items():
        rows[name][:] = values
    # A faulty session's prices may be another instrument's: no return may start or end on them.
    faulty = [each.entry.fault is not None for each in sampled]
    rows["open"][faulty] = rows["close"][faulty] = np.nan
    return rows


def _jump_rows(sampled: Sequence[SampledSession], measures: Measures) -> Columns:
    jumps = measures.jumps
    places = list(zip(jumps.session.tolist(), jumps.index.tolist(), strict=True))
    return {
        "date": np.array([sampled[row].entry.date for row, _ in places], dtype="datetime64[D]"),
        "time_ns": np.array([sampled[row].grid.times[at] for row, at in places], dtype=np.int64),
        "size": jumps.log_return,
        "variation": jumps.variation,
        "statistic": jumps.statistic,
        "pvalue": jumps.pvalue,
    }


def _daily_rows(sessions: Sequence[SessionEntry], options: MeasureOptions) -> Columns:
    """What a daily file cannot give under these options stays missing."""
    rows = _started(sessions)
    for index, session in enumerate(sessions):
        for name, values in session.rows().items():
            rows[name][index] = values[0]
    moved = rows["rv"] > 0
    rows["status"][:] = np.where(moved, "complete", "unusable").tolist()
    rows["status_reason"][~moved] = "the variance is zero"
    if not keeps_plain_measures(options):
        kept = ("date", "source", "status", "status_reason", "open", "close", "split_ratio")
        rows = blank_rows(len(sessions)) | {name: rows[name] for name in kept}
    elif options.jump_test == "none":
        parts = decompose_untested(*(rows[name] for name in ("rv", "bv", "rs_pos", "rs_neg")))
        for name, values in parts.items():
            rows[name][:] = values
        return rows
    rows["untested_reason"][:] = "daily_file"
    return rows


def _started(sessions: Sequence[SessionEntry]) -> Columns:
    rows = blank_rows(len(sessions))
    rows["date"][:] = [session.date for session in sessions]
    rows["source"][:] = [session.source for session in sessions]
    return rows
