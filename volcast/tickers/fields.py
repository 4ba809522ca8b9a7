"""The fields of a session's row, and columns of such rows."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from volcast.errors import unknown_name
from volcast.market.piece import Columns
from volcast.quant.measuring import COLUMNS

_OF_THE_SESSION = {
    "date": "The session's date",
    "status": "complete, partial, in_progress or unusable; models use the first two",
    "status_reason": "Why the session is not complete",
    "source": "intraday, uploaded (a daily file's measures) or garman-klass (daily bars)",
    "sampling_seconds": "The grid's interval, after raising it to a multiple of the bar length",
    "coverage": "Time from the first to the last observation, over the session's length",
    "open": "The first price",
    "close": "The last price",
    "return": "Log return from the previous session's close; null after a gap in the data",
    "overnight_return": "Log return from the previous session's close to this open",
    "break_return": "Log return over the midday break, or 0",
    "split": "suspected or confirmed, if the overnight move is taken for a split",
    "split_ratio": "New shares per old share",
}
DESCRIPTIONS = _OF_THE_SESSION | {column.name: column.description for column in COLUMNS}

_TEXTS = "status source status_reason split untested_reason"
_COUNTS = "sampling_seconds n_returns n_jumps periodicity_sessions"
_FLAGS = "jump_detected floored infinite_activity"
_NUMBERS = """
    coverage open close return overnight_return break_return split_ratio
    zero_return_share rv rs_pos rs_neg bv medrv minrv rq tq skewness kurtosis jump_statistic
    jump_pvalue continuous jump jump_signed jump_pos jump_neg bv_staggered bv_skip tq_staggered
    tbpv ctbpv medrq minrq rv_preaveraged bv_preaveraged medrv_preaveraged minrv_preaveraged
    tsrv ts_pos ts_neg noise_variance realized_kernel sfa_statistic sfa_pvalue jump_finite
    jump_finite_pos jump_finite_neg jump_infinite jump_infinite_pos jump_infinite_neg
    activity_small activity_large
"""
TYPES: dict[str, type] = {
    name: kind
    for names, kind in (
        ("date", date),
        (_TEXTS, str),
        (_COUNTS, int),
        (_FLAGS, bool),
        (_NUMBERS, float),
    )
    for name in names.split()
}
"""In the order of a file's columns. In arrays, counts and flags are floats, with NaN if unknown."""

USED = ("complete", "partial")
"""The statuses of the sessions that the models read."""


_LEADING = (
    *("date", "status", "n_returns", "coverage", "zero_return_share"),
    *("open", "close", "return", "overnight_return"),
)
DEFAULT_FIELDS = tuple(
    dict.fromkeys(
        (*_LEADING, *(column.name for column in COLUMNS if column.default), "untested_reason")
    )
)


def chosen_fields(names: Sequence[str] | None) -> tuple[str, ...]:
    """The date always comes first; ``all`` stands for every field."""
    if not names:
        return DEFAULT_FIELDS
    for name in names:
        if name != "all" and name not in TYPES:
            raise unknown_name("field", name, ["all", *TYPES])
    return tuple(dict.fromkeys((*DEFAULT_FIELDS, *TYPES) if "all" in names else ("date", *names)))


def blank_rows(count: int) -> Columns:
    kinds = {date: "datetime64[D]", str: "object"}
    return {name: np.full(count, None, kinds.get(kind, "float64")) for name, kind in TYPES.items()}


def select_rows(
    rows: Columns,
    names: Sequence[str],
    start: date | None = None,
    end: date | None = None,
    *,
    used_only: bool = False,
    last: int | None = None,
) -> Columns:
    """The named columns from ``start`` to ``end``; at most the ``last`` rows."""
    days = rows["date"]
    wanted = (days >= np.datetime64(start or date.min)) & (days <= np.datetime64(end or date.max))
    if used_only:
        wanted &= np.isin(rows["status"], USED)
    chosen = np.flatnonzero(wanted)[-last if last else 0 :]
    return {name: rows[name][chosen] for name in names}
