"""Columns of daily measures, with a workspace's pending rows laid over the stored ones."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from app.services.measures.options import for_ticker, options_key
from app.services.workspace import Workspace
from app.store import measures
from app.store.bulk import array_type
from app.store.segments import Columns
from volcast.quant.options import MeasureOptions


def blank_frame(rows: int) -> Columns:
    return {
        column.name: np.full(rows, None, dtype=array_type(column)) for column in measures.FIELDS
    }


def join_frames(parts: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def frame(
    workspace: Workspace,
    options: MeasureOptions,
    names: Sequence[str],
    *,
    start: date | None = None,
    end: date | None = None,
    used_only: bool = False,
    last: int | None = None,
) -> Columns:
    """The named columns, oldest first. The set must have been brought up to date."""
    key = options_key(for_ticker(options, workspace.ticker))
    start, end = start or date.min, end or date.max
    update = workspace.measure_updates.get(key)
    parts = []
    if update:
        days = update.columns["date"]
        wanted = (days >= np.datetime64(start)) & (days <= np.datetime64(end))
        if used_only:
            wanted &= np.isin(update.columns["status"], measures.USED)
        parts.append({name: update.columns[name][wanted] for name in names})
    if not update or update.start > start:
        end = min(end, update.start - timedelta(days=1)) if update else end
        with workspace.database.lookup() as connection:
            stored = measures.find_set(connection, workspace.ticker.id, key)
            assert stored is not None
            older = measures.columns(
                connection, stored.id, names, start=start, end=end, used_only=used_only, last=last
            )
        parts.insert(0, older)
    return {name: values[-last if last else 0 :] for name, values in join_frames(parts).items()}
