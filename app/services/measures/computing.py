"""Bringing one set of a ticker's measures up to date, from the first session that changed."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date, timedelta

import numpy as np

from app.services.measures.frames import blank_frame, join_frames
from app.services.measures.options import for_ticker, options_key
from app.services.measures.overnight import PREVIOUS_FIELDS, fill_returns
from app.services.measures.rows import daily_rows, intraday_rows, jump_rows
from app.services.measures.sampling import SampledSession, sample_sessions
from app.services.workspace import Workspace
from app.store import measures, sessions
from app.store.measures import GridReturns, MeasureSet, MeasureUpdate
from app.store.segments import Columns
from app.store.sessions import INTRADAY, StoredSession
from volcast.quant.measuring import SessionReturns, lookback, measure_sessions
from volcast.quant.options import MeasureOptions

_RETURNS_PER_BATCH = 2_000_000
_SECONDS_A_DAY = 86_400
# Returns are cached a little beyond the trailing windows, so that a recent correction finds them.
_SPARE_GRIDS = 10

Trailing = deque[tuple[date, SessionReturns]]


def bring_up_to_date(workspace: Workspace, options: MeasureOptions) -> None:
    """Compute what the set lacks, and leave it in the workspace."""
    options = for_ticker(options, workspace.ticker)
    key = options_key(options)
    if key in workspace.measure_updates:
        return
    with workspace.database.read() as connection:
        stored = measures.find_set(connection, workspace.ticker.id, key)
        outdated = [stored.stale_from, workspace.changed_from] if stored else [date.min]
        start = min(filter(None, outdated), default=None)
        if start is None:
            return
        # One session earlier, because being the newest or not decides a session's status.
        start = sessions.last_before(connection, workspace.ticker.id, start) or date.min
    workspace.measure_updates[key] = _compute(workspace, options, stored, start)


def _compute(
    workspace: Workspace, options: MeasureOptions, stored: MeasureSet | None, start: date
) -> MeasureUpdate:
    reach = lookback(options, _SECONDS_A_DAY)
    trailing: Trailing = deque(maxlen=reach + _SPARE_GRIDS)
    previous = blank_frame(0)
    if stored and start > date.min:
        previous = _load_context(workspace, options, stored, start, trailing)

    wanted = workspace.sessions(start)
    intraday = [session for session in wanted if session.source == INTRADAY]
    parts = [daily_rows(workspace, [s for s in wanted if s.source != INTRADAY], options)]
    jumps = [jump_rows([], measure_sessions([], options))]
    for batch in _batches(workspace, intraday, options, wanted[-1] if wanted else None):
        context = [returns for _, returns in trailing]
        found = measure_sessions([*context, *(s.returns for s in batch)], options, len(context))
        parts.append(intraday_rows(batch, found))
        jumps.append(jump_rows(batch, found))
        trailing.extend((s.stored.date, s.returns) for s in batch if s.returns.usable)

    rows = join_frames(parts)
    order = np.argsort(rows["date"])
    rows = {name: values[order] for name, values in rows.items()}
    fill_returns(rows, previous, workspace.calendar, workspace.ticker.splits)
    return MeasureUpdate(
        key=options_key(options),
        options=asdict(options),
        start=start,
        columns=rows,
        jumps=join_frames(jumps),
        grids=[_to_cache(day, returns) for day, returns in trailing if day >= start],
        oldest_grid=trailing[0][0] if trailing else date.min,
    )


def _load_context(
    workspace: Workspace, options: MeasureOptions, stored: MeasureSet, start: date, into: Trailing
) -> Columns:
    """Fill ``into`` with the usable sessions before ``start``, and give the last earlier row."""
    end = start - timedelta(days=1)
    with workspace.database.read() as connection:
        previous = measures.columns(connection, stored.id, PREVIOUS_FIELDS, end=end, last=1)
        days: list[date] = measures.columns(
            connection,
            stored.id,
            ["date"],
            end=end,
            used_only=True,
            source=INTRADAY,
            last=lookback(options, _SECONDS_A_DAY) + _SPARE_GRIDS // 2,
        )["date"].tolist()
        cached = measures.grids(connection, stored.id, min(days, default=end), end)
    known = {day: _from_cache(grid) for day, grid in cached.items()}
    if missing := set(days) - known.keys():
        archived = [s for s in workspace.sessions(min(missing), max(missing)) if s.date in missing]
        known |= {s.stored.date: s.returns for s in sample_sessions(workspace, archived, options)}
    into.extend((day, known[day]) for day in days)
    return previous


def _batches(
    workspace: Workspace,
    intraday: Sequence[StoredSession],
    options: MeasureOptions,
    newest: StoredSession | None,
) -> Iterator[list[SampledSession]]:
    batch: list[SampledSession] = []
    size = 0
    for done, sampled in enumerate(sample_sessions(workspace, intraday, options, newest), 1):
        batch.append(sampled)
        size += len(sampled.grid.returns)
        if size >= _RETURNS_PER_BATCH or done == len(intraday):
            yield batch
            batch, size = [], 0
            workspace.context.check_lease()


def _to_cache(day: date, session: SessionReturns) -> GridReturns:
    size = session.layout.grid_size
    return GridReturns(day, session.interval_seconds, size, session.returns, session.slots)


def _from_cache(grid: GridReturns) -> SessionReturns:
    return SessionReturns(grid.returns, grid.slots, grid.interval_seconds, grid_size=grid.grid_size)
