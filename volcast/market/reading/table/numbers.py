"""Numbers under either decimal mark, with thousands marks and currency signs."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from volcast.errors import InputError
from volcast.market.reading.table import Column, quoted
from volcast.market.reading.table.cells import CURRENCIES, as_text, is_blank, sort_of

_OTHER_MARK = {".": ",", ",": "."}
_MULTIPLES = {"K": 1e3, "M": 1e6, "B": 1e9}
_EITHER_WAY = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")
_SPACES = " \u00a0\u202f"
_APOSTROPHES = "'\u2019"


def parse_numbers(
    array: pa.Array, decimal: str = ".", *, counts: bool = False
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The values, with NaN for a blank, and which cells hold no finite number.

    Only ``counts`` may be abbreviated, as in 1.2M.
    """
    if pa.types.is_floating(array.type) or pa.types.is_integer(array.type):
        values = array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return values, np.isinf(values)
    if pa.types.is_decimal(array.type):
        decimal = "."
    text = as_text(array)
    blank = is_blank(text)
    text = pc.utf8_trim(text, CURRENCIES + _SPACES)
    multiple = np.ones(len(text))
    if counts:
        for letter, factor in _MULTIPLES.items():
            multiple[pc.ends_with(text, letter).to_numpy(zero_copy_only=False)] = factor
        text = pc.utf8_rtrim(text, "".join(_MULTIPLES))
    valid = pc.match_substring_regex(text, _grammar(decimal, counts))
    text = pc.if_else(valid, text, None)
    marks = f"[{_OTHER_MARK[decimal]}{_SPACES}{_APOSTROPHES}]"
    if pc.any(pc.match_substring_regex(text, marks)).as_py():
        text = pc.replace_substring_regex(text, marks, "")
    if decimal == ",":
        text = pc.replace_substring(text, ",", ".")
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False) * multiple
    return values, ~np.isfinite(values) & ~blank


def _grammar(decimal: str, counts: bool) -> str:
    """Thousands marks must stand in their places, so that 1,5 is never read as 15."""
    point = re.escape(decimal)
    group = f"[{_OTHER_MARK[decimal]}{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}"
    # Without decimals, a price such as 110'165 is a bond's thirty-seconds.
    swiss = rf"[1-9]\d{{0,2}}([{_APOSTROPHES}]\d{{3}})+({point}\d+){'?' if counts else ''}"
    return rf"^[-+]?((\d+|{grouped})({point}\d*)?|{point}\d+|{swiss})([eE][-+]?\d+)?$"


def sample_numbers(column: Column, decimal: str) -> NDArray[np.float64]:
    values, bad = parse_numbers(pa.array(column.cells), "." if column.typed else decimal)
    return np.where(bad, np.nan, values)


def mark_shown(columns: Sequence[Column]) -> str | None:
    """The decimal mark that most numbers show, or None if none of them tells."""
    votes = [
        mark
        for column in columns
        if not column.typed
        for cell in set(column.cells)
        if (mark := _mark_in(cell))
    ]
    return max(".,", key=votes.count) if votes else None


def _mark_in(cell: str) -> str | None:
    last = max(cell.rfind("."), cell.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(cell) or sort_of(cell) != "number":
        return None
    mark = cell[last]
    return _OTHER_MARK[mark] if cell.count(mark) > 1 else mark


def refuse_unclear_mark(prices: Sequence[Column]) -> None:
    """Where no number shows the decimal mark, a point is assumed unless that may misread prices."""
    for column in prices:
        marked = [cell for cell in column.cells if _EITHER_WAY.fullmatch(cell)]
        if column.typed or not marked:
            continue
        crosses_thousand = marked[0].startswith("1.") and any(
            re.fullmatch(r"9\d\d", cell) for cell in column.cells
        )
        if "," in marked[0] or crosses_thousand:
            raise InputError(
                "ambiguous_decimal",
                f"The mark in {quoted(marked[0])} (column {quoted(column.title)}) may set off "
                "decimals or thousands. Pass decimal=point or decimal=comma.",
            )
