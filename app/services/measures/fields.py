"""The fields of a session's row, as the API names and describes them."""

from collections.abc import Sequence

from app.store import measures
from volcast.errors import unknown_name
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
TYPES: dict[str, type] = {column.name: column.type.python_type for column in measures.FIELDS}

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
