"""From sessions to their rows of daily measures."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from math import log, nan

import numpy as np

from volcast.market.calendars import get_calendar
from volcast.market.cleaning import SessionPrices
from volcast.market.cleaning.scale import on_scale_of
from volcast.market.events import Event
from volcast.market.grid import (
    UNFINISHED,
    SessionGrid,
    business_grids,
    daily_status,
    sample,
    session_status,
)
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
from volcast.tickers.closes import BELOW_ZERO, Link, chain_returns
from volcast.tickers.data import (
    CLOSES_ALONE,
    INTRADAY,
    SessionEntry,
    TickerSettings,
    keeps_plain_measures,
)
from volcast.tickers.fields import TYPES, USED, blank_rows

_RETURNS_PER_BATCH = 2_000_000
_SECONDS_A_DAY = 86_400
_AHEAD = "its date had not begun when it was uploaded"
# A step this large, in logs, is in doubt if it is this share of the session's variance.
_LARGE_STEP, _LONE_SHARE = log(1.3), 0.9
_FROM_DAILY_FILES = TYPES.keys() - {"split_ratio"}
_UNDER_ANY_OPTIONS = (
    *("date", "source", "status", "status_reason", "coverage", "open", "close", "return"),
    *("range", "traded_value", "doubt", "contract"),
)

DatedReturns = tuple[date, SessionReturns]


@dataclass(frozen=True)
class SampledSession:
    entry: SessionEntry
    grid: SessionGrid
    status: str
    status_reason: str | None
    returns: SessionReturns
    range: float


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
    daily, links = _daily_rows([s for s in sessions if s.source != INTRADAY], options, newest)
    parts = [daily]
    jumps = [_jump_rows([], measure_sessions([], options))]
    sampled = sample_sessions(ticker, intraday, options, newest)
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
    previous = previous or blank_rows(0)
    links |= _finish_closes(rows, sessions, previous)
    chain_returns(rows, previous, links, get_calendar(ticker.calendar), ticker.splits, events)
    _square_returns(rows, options)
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
        if entry.closing.ahead or (entry is newest and entry.closing.elapsed is not None):
            status, reason = "in_progress", UNFINISHED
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
        sound = entry.size and not entry.fault
        spread = log(prices.prices.max() / prices.prices.min()) if sound else nan
        yield SampledSession(entry, grid, status, reason, returns, spread)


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
    rows["range"][:] = [each.range for each in sampled]
    for row in np.flatnonzero(rows["range"] >= _LARGE_STEP).tolist():
        squares = sampled[row].grid.returns ** 2
        if squares.max(initial=0) >= max(_LARGE_STEP**2, _LONE_SHARE * squares.sum()):
            rows["doubt"][row] = "lone_step"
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


def _daily_rows(
    sessions: Sequence[SessionEntry], options: MeasureOptions, newest: SessionEntry | None
) -> tuple[Columns, dict[date, Link]]:
    """What a daily file cannot give under these options stays missing."""
    rows, links = _started(sessions), {}
    for index, session in enumerate(sessions):
        own, closing = {name: values[0] for name, values in session.rows().items()}, session.closing
        for name in own.keys() & _FROM_DAILY_FILES:
            rows[name][index] = own[name]
        if own.get("below_zero"):
            rows["doubt"][index] = BELOW_ZERO
        joined = own.get("follows") or closing.rebase is not None
        adjusted, contract = bool("unadjusted" in own and joined), own.get("contract", nan)
        links[session.date] = Link(closing.rebase or 1.0, adjusted, contract)
        # Closes alone get their variance once the return is known.
        rv = 1.0 if session.source == CLOSES_ALONE else own["rv"]
        status = daily_status(rv, closing.elapsed, session is newest)
        rows["status"][index], rows["status_reason"][index] = status
        rows["coverage"][index] = nan if closing.elapsed is None else closing.elapsed
    if not keeps_plain_measures(options):
        rows = blank_rows(len(sessions)) | {name: rows[name] for name in _UNDER_ANY_OPTIONS}
    elif options.jump_test == "none":
        parts = decompose_untested(*(rows[name] for name in ("rv", "bv", "rs_pos", "rs_neg")))
        for name, values in parts.items():
            rows[name][:] = values
        return rows, links
    rows["untested_reason"][:] = "daily_file"
    return rows, links


def _finish_closes(
    rows: Columns, sessions: Sequence[SessionEntry], previous: Columns
) -> dict[date, Link]:
    """Put in what each session's `Closing` says, and give the links of the intraday ones."""
    links, known = {}, previous["close"][np.isfinite(previous["close"])]
    latest = known[-1] if len(known) else nan
    for row, entry in enumerate(sessions):
        closing = entry.closing
        if closing.below_zero:
            rows["open"][row], rows["doubt"][row] = nan, BELOW_ZERO
        elif entry.fault:
            sound = on_scale_of(entry.rows()["price"], latest)
            rows["open"][row], rows["close"][row] = sound[0], sound[-1]
        elif closing.auction:
            rows["close"][row] = closing.auction
        if closing.traded_value:
            rows["traded_value"][row] = closing.traded_value
        if closing.contracts:
            first, rows["contract"][row] = closing.contracts
            links[entry.date] = Link(closing.rebase or 1.0, first_contract=first)
        if closing.ahead:
            rows["status"][row], rows["status_reason"][row] = "in_progress", _AHEAD
            rows["open"][row] = rows["close"][row] = rows["return"][row] = nan
        latest = rows["close"][row] if rows["close"][row] > 0 else latest
    return links


def _square_returns(rows: Columns, options: MeasureOptions) -> None:
    """The variance of closes alone is r^2 over the sessions that r spans."""
    alone = rows["source"] == CLOSES_ALONE
    if keeps_plain_measures(options):
        rows["rv"][alone] = rows["return"][alone] ** 2 / rows["return_sessions"][alone]
    unknown = alone & np.isnan(rows["return"]) & (rows["status"] != "in_progress")
    rows["status"][unknown], rows["status_reason"][unknown] = "unusable", "there is no return"


def _started(sessions: Sequence[SessionEntry]) -> Columns:
    rows = blank_rows(len(sessions))
    rows["date"][:] = [session.date for session in sessions]
    rows["source"][:] = [session.source for session in sessions]
    return rows
