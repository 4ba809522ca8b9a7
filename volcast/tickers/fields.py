"""The fields of a session's row, and columns of such rows."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from volcast.errors import unknown_name
from volcast.market.clock import Flags
from volcast.market.piece import Columns, take
from volcast.quant.measuring import COLUMNS

_OF_THE_SESSION = {
    "date": "The session's date",
    "status": "complete, partial, in_progress or unusable. Models use the measures of the first "
    "two; `auto` and risk use the close of an unusable session too",
    "status_reason": "Why the session is not complete",
    "source": "intraday, uploaded (a daily file's measures), garman-klass (daily bars) or "
    "squared-return (closes or returns alone)",
    "sampling_seconds": "The grid's interval, after raising it to a multiple of the bar length",
    "coverage": "Time from the first to the last observation, over the session's length",
    "open": "The first price",
    "close": "The last price, or that of the closing auction",
    "return": "Log return from the last close before, net of corporate actions",
    "return_sessions": "The sessions that the return spans: more than 1 after a halt or a hole",
    "adjustment": "What was added to ln(close / the close before) to take out splits, dividends, "
    "spin-offs, rolls and restatements",
    "doubt": "Why the move may be an artefact. It counts as real",
    "overnight_return": "Log return from the last close before to this open",
    "break_return": "Log return over the midday break, or 0",
    "split": "suspected or confirmed, if the overnight move is taken for a split",
    "split_ratio": "New shares per old share",
    "range": "ln(highest / lowest) of the cleaned prices; for uploaded measures, 1.6 sqrt(rv)",
    "traded_value": "Price times volume over the session, where the file has volume",
    "contract": "A checksum of the futures contract's name at the close, where the file has one",
}
DESCRIPTIONS = _OF_THE_SESSION | {column.name: column.description for column in COLUMNS}

_TEXTS = "status source status_reason split untested_reason doubt"
_COUNTS = "sampling_seconds n_returns n_jumps periodicity_sessions return_sessions contract"
_FLAGS = "jump_detected floored infinite_activity"
_NUMBERS = """
    coverage open close return overnight_return break_return split_ratio
    zero_return_share rv rs_pos rs_neg bv medrv minrv rq tq skewness kurtosis jump_statistic
    jump_pvalue continuous jump jump_signed jump_pos jump_neg bv_staggered bv_skip tq_staggered
    tbpv ctbpv medrq minrq rv_preaveraged bv_preaveraged medrv_preaveraged minrv_preaveraged
    tsrv ts_pos ts_neg noise_variance realized_kernel sfa_statistic sfa_pvalue jump_finite
    jump_finite_pos jump_finite_neg jump_infinite jump_infinite_pos jump_infinite_neg
    activity_small activity_large adjustment range traded_value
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
"""The statuses of the sessions whose measures the models read."""

_LEADING = (
    *("date", "status", "n_returns", "coverage", "zero_return_share"),
    *("open", "close", "return", "overnight_return"),
)
_TRAILING = ("untested_reason", "return_sessions")
DEFAULT_FIELDS = tuple(
    dict.fromkeys((*_LEADING, *(column.name for column in COLUMNS if column.default), *_TRAILING))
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
    blanks = {
        kind: np.full(count, None, {date: "datetime64[D]", str: "object"}.get(kind, "float64"))
        for kind in set(TYPES.values())
    }
    return {name: blanks[kind].copy() for name, kind in TYPES.items()}


def is_used(rows: Columns) -> Flags:
    return np.isin(rows["status"], USED)


def is_final(rows: Columns) -> Flags:
    """The sessions that risk rests on: the used ones, and the unusable ones that have a close."""
    return is_used(rows) | ((rows["status"] == "unusable") & np.isfinite(rows["close"]))


def latest_rows(
    fetch: Callable[[int], Columns], counted: Callable[[Columns], Flags], count: int
) -> Columns:
    """Every row since the ``count``-th last that is ``counted``. ``fetch`` gives the last n."""
    size = count + count // 8 + 2
    while True:
        found = np.flatnonzero(flags := counted(rows := fetch(size)))
        if len(found) >= count:
            return take(rows, slice(found[-count], None))
        if len(flags) < size:
            return rows
        size *= 4


def select_rows(
    rows: Columns,
    names: Sequence[str],
    start: date | None = None,
    end: date | None = None,
    *,
    used_only: bool = False,
    having: str | None = None,
    last: int | None = None,
) -> Columns:
    """The named columns from ``start`` to ``end``; at most the ``last`` rows."""
    days = rows["date"]
    wanted = (days >= np.datetime64(start or date.min)) & (days <= np.datetime64(end or date.max))
    if used_only:
        wanted &= is_used(rows)
    if having:
        wanted &= rows[having].astype(bool)
    chosen = np.flatnonzero(wanted)[-last if last else 0 :]
    return {name: rows[name][chosen] for name in names}
