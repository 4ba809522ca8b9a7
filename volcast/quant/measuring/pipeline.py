"""Measures and jump decompositions for a run of sessions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from volcast.quant.arrays import Floats, Integers
from volcast.quant.jumps.decomposition import (
    SFA,
    SFA_LEVEL,
    Columns,
    activity_counts,
    decompose,
    decompose_untested,
    split_by_activity,
)
from volcast.quant.jumps.interface import Flagged, JumpTest
from volcast.quant.jumps.sample import Sample
from volcast.quant.measuring.columns import COLUMNS
from volcast.quant.measuring.lookback import Lookback
from volcast.quant.measuring.sessions import SessionReturns, blocks
from volcast.quant.options import MeasureOptions
from volcast.quant.realized.estimators import estimate, jump_robust_variations, power_variations
from volcast.quant.realized.increments import Increments, mean_of

_NOISE_ROBUST_SOURCES = {
    "rv": "rv_preaveraged",
    "bv": "bv_preaveraged",
    "medrv": "medrv_preaveraged",
    "minrv": "minrv_preaveraged",
    "rs_pos": "ts_pos",
    "rs_neg": "ts_neg",
}


@dataclass(frozen=True)
class LocatedJumps:
    """Intraday jumps as parallel arrays, in time order."""

    session: Integers
    """The row of `Measures.columns`, so 0 is ``sessions[first]``."""
    index: Integers
    """The position in that session's ``returns`` and ``slots``."""
    log_return: Floats
    """That return, neither filtered nor centred."""
    variation: Floats
    statistic: Floats
    pvalue: Floats

    @classmethod
    def none(cls) -> "LocatedJumps":
        places, values = np.empty(0, np.int64), np.empty(0)
        return cls(places, places, values, values, values, values)


@dataclass(frozen=True)
class Measures:
    """An array for each of `COLUMNS`, with a row for each session, and the jumps located."""

    columns: dict[str, np.ndarray]
    jumps: LocatedJumps


def measure_sessions(
    sessions: Sequence[SessionReturns], options: MeasureOptions, first: int = 0
) -> Measures:
    """Measure ``sessions[first:]``; the earlier ones only fill trailing windows.

    Sessions are in time order. A row depends on its own session and on the `lookback` usable
    ones before it: not on later sessions, nor on how many are measured at once.
    """
    measured = sessions[first:]
    earlier = Lookback(sessions[:first], measured, options)
    columns = {
        column.name: np.empty(len(measured), object if column.type is str else column.type)
        for column in COLUMNS
    }
    located = [LocatedJumps.none()]
    for rows in blocks((len(each.returns), each.interval_seconds) for each in measured):
        block = [measured[row] for row in rows]
        returns = np.array([each.returns for each in block], dtype=np.float64)
        values, flagged = _measure_block(block, earlier.sample(rows, returns), options)
        values["periodicity_sessions"] = earlier.curve_sessions(rows)
        positions = np.array(rows)
        for name, column in columns.items():
            column[positions] = values[name]
        located.append(_located(positions, returns, flagged))
    return Measures(columns, _in_time_order(located))


def _measure_block(
    sessions: Sequence[SessionReturns], sample: Sample, options: MeasureOptions
) -> tuple[Columns, Flagged]:
    returns = sample.measured
    columns = estimate(returns, sessions[0].interval_seconds, options.theta)
    if options.noise_robust:
        columns |= {name: columns[source] for name, source in _NOISE_ROBUST_SOURCES.items()}
    if options.sampling == "business":
        columns |= _business_estimates(sessions)
    if test := options.test:
        parts, flagged = _tested_parts(test, sample, options, columns)
    else:
        parts, flagged = _untested_parts(columns), Flagged()
    zeros = np.count_nonzero(returns.values == 0, axis=1).astype(np.float64)
    counts = {
        "n_returns": np.full(returns.days, returns.length),
        "zero_return_share": mean_of(zeros, returns.length),
        "n_jumps": np.bincount(flagged.day, minlength=returns.days),
    }
    return columns | parts | counts | _activity(sample, parts), flagged


def _business_estimates(sessions: Sequence[SessionReturns]) -> Columns:
    """Each estimator's mean over a session's business-time grids (Patton and Sheppard 2015)."""
    if any(len(session.returns) and not session.subgrids for session in sessions):
        raise ValueError("Business-time sampling needs each session's subgrids.")
    grids = [session.subgrids or (session.returns,) for session in sessions]
    flat = [grid for own in grids for grid in own]
    estimates: Columns = {}
    for block in blocks((len(grid), None) for grid in flat):
        series = Increments(np.array([flat[position] for position in block]))
        for name, values in (power_variations(series) | jump_robust_variations(series)).items():
            estimates.setdefault(name, np.empty(len(flat)))[block] = values
    counts = np.array([len(own) for own in grids])
    owners = np.repeat(np.arange(len(grids)), counts)
    return {name: np.bincount(owners, values) / counts for name, values in estimates.items()}


def _tested_parts(
    test: JumpTest, sample: Sample, options: MeasureOptions, columns: Columns
) -> tuple[Columns, Flagged]:
    verdict = test.run(sample, options.alpha)
    flagged, rv = verdict.flagged, columns["rv"]
    if options.sampling == "business":
        # The test runs on the calendar grid; a jump keeps its share of that grid's RV.
        shares = flagged.variation / sample.measured.sum_of_squares[flagged.day]
        flagged = replace(flagged, variation=shares * rv[flagged.day])
    if test.continuous:
        jump = np.where(verdict.rejected, np.maximum(rv - columns[test.continuous], 0.0), 0.0)
        signed = np.where(verdict.rejected, columns["rs_pos"] - columns["rs_neg"], 0.0)
    else:
        signs = np.sign(sample.measured.values[flagged.day, flagged.index])
        jump, signed = np.zeros((2, len(rv)))
        np.add.at(jump, flagged.day, flagged.variation)
        np.add.at(signed, flagged.day, signs * flagged.variation)
    return {
        **decompose(rv, jump, signed),
        "jump_statistic": verdict.statistic,
        "jump_pvalue": verdict.pvalue,
        "jump_detected": verdict.rejected,
        "untested_reason": verdict.untested_reason,
    }, flagged


def _untested_parts(columns: Columns) -> Columns:
    rv = columns["rv"]
    bv = np.where(np.isnan(columns["bv"]), rv, columns["bv"])  # too short to show a jump
    return decompose_untested(rv, bv, columns["rs_pos"], columns["rs_neg"])


def _activity(sample: Sample, parts: Columns) -> Columns:
    verdict = SFA.run(sample, SFA_LEVEL)
    small, large = activity_counts(sample.filtered)
    return {
        "sfa_statistic": verdict.statistic,
        "sfa_pvalue": verdict.pvalue,
        "infinite_activity": verdict.rejected,
        "activity_small": small,
        "activity_large": large,
        **split_by_activity(parts, verdict.rejected),
    }


def _located(rows: Integers, returns: Floats, flagged: Flagged) -> LocatedJumps:
    return LocatedJumps(
        rows[flagged.day],
        flagged.index,
        returns[flagged.day, flagged.index],
        flagged.variation,
        flagged.statistic,
        flagged.pvalue,
    )


def _in_time_order(parts: Sequence[LocatedJumps]) -> LocatedJumps:
    joined = {name: np.concatenate([vars(each)[name] for each in parts]) for name in vars(parts[0])}
    order = np.lexsort((joined["index"], joined["session"]))
    return LocatedJumps(**{name: array[order] for name, array in joined.items()})
