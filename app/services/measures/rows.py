"""Rows of daily measures, from sampled sessions or from a daily file's values."""

from collections.abc import Sequence

import numpy as np

from app.services.measures.frames import blank_frame
from app.services.measures.options import keeps_plain_measures
from app.services.measures.sampling import SampledSession
from app.services.workspace import Workspace
from app.store.segments import Columns
from app.store.sessions import StoredSession
from volcast.quant.measuring import Measures, decompose_untested
from volcast.quant.options import MeasureOptions


def intraday_rows(sampled: Sequence[SampledSession], measures: Measures) -> Columns:
    rows = _started([each.stored for each in sampled])
    rows["status"][:] = [each.status for each in sampled]
    rows["status_reason"][:] = [each.status_reason for each in sampled]
    rows["sampling_seconds"][:] = [each.grid.interval_seconds for each in sampled]
    for name in ("coverage", "open", "close", "break_return"):
        rows[name][:] = [getattr(each.grid, name) for each in sampled]
    for name, values in measures.columns.items():
        rows[name][:] = values
    # A faulty session's prices may be another instrument's: no return may start or end on them.
    faulty = [each.stored.fault is not None for each in sampled]
    rows["open"][faulty] = rows["close"][faulty] = np.nan
    return rows


def jump_rows(sampled: Sequence[SampledSession], measures: Measures) -> Columns:
    jumps = measures.jumps
    places = list(zip(jumps.session.tolist(), jumps.index.tolist(), strict=True))
    return {
        "date": np.array([sampled[row].stored.date for row, _ in places], dtype="datetime64[D]"),
        "time_ns": np.array([sampled[row].grid.times[at] for row, at in places], dtype=np.int64),
        "size": jumps.log_return,
        "variation": jumps.variation,
        "statistic": jumps.statistic,
        "pvalue": jumps.pvalue,
    }


def daily_rows(
    workspace: Workspace, sessions: Sequence[StoredSession], options: MeasureOptions
) -> Columns:
    """What a daily file cannot give under these options stays missing."""
    rows = _started(sessions)
    for index, session in enumerate(sessions):
        for name, values in workspace.reader.read(session.rows).items():
            rows[name][index] = values[0]
    moved = rows["rv"] > 0
    rows["status"][:] = np.where(moved, "complete", "unusable").tolist()
    rows["status_reason"][~moved] = "the variance is zero"
    if not keeps_plain_measures(options):
        kept = ("date", "source", "status", "status_reason", "open", "close", "split_ratio")
        rows = blank_frame(len(sessions)) | {name: rows[name] for name in kept}
    elif options.jump_test == "none":
        parts = decompose_untested(*(rows[name] for name in ("rv", "bv", "rs_pos", "rs_neg")))
        for name, values in parts.items():
            rows[name][:] = values
        return rows
    rows["untested_reason"][:] = "daily_file"
    return rows


def _started(sessions: Sequence[StoredSession]) -> Columns:
    rows = blank_frame(len(sessions))
    rows["date"][:] = [session.date for session in sessions]
    rows["source"][:] = [session.source for session in sessions]
    return rows
