"""The frame of a delimited text: its separator, its header and where its data begin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from volcast.errors import InputError
from volcast.market.reading.formats.instruments import column_symbols
from volcast.market.reading.table import ReadLimits, listed, no_rows
from volcast.market.reading.table.cells import PADDING, is_value, sort_of
from volcast.market.reading.table.names import (
    NAMES,
    is_known,
    key,
    time_rank,
)

SPACES = " "
_SEPARATORS = (",", ";", "\t", "|")
_ROWS_SEARCHED = 300
LINES_SEARCHED = 2 * _ROWS_SEARCHED
_MOST_UNNAMED = 1000
_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def filled(self) -> tuple[str, ...]:
        """The cells up to the last that holds anything."""
        end = len(self.cells)
        while end and not self.cells[end - 1]:
            end -= 1
        return tuple(self.cells[:end])

    @property
    def has_number(self) -> bool:
        return any(sort_of(cell) == "number" for cell in self.cells)


@dataclass(frozen=True)
class Dialect:
    separator: str
    first_line: int
    """The line of the first data row."""
    anchor: int
    """A column in which every data row, and no other, has a date, time or number."""
    anchor_sort: str
    names: tuple[str, ...]
    symbols: tuple[str | None, ...]
    row_width: int
    """The number of cells in most rows."""
    least_width: int
    """A row may leave out cells at its end only in columns that are known to have blanks."""
    top_rows: frozenset[tuple[str, ...]]
    header_line: int | None

    def fits(self, row: Row) -> bool:
        return len(row.cells) >= self.least_width and not any(row.cells[len(self.names) :])


def squeeze(block: bytes) -> bytes:
    """Columns aligned with runs of spaces, as one space each."""
    return re.sub(rb"(?m)^ | $", b"", re.sub(rb"[ \t]+", b" ", block))


def split_rows(block: bytes, separator: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that are not blank."""
    text = (line.decode(errors="replace") for line in io.BytesIO(block))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            trimmed = [cell.strip(PADDING) for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = first_line + reader.line_num
    except csv.Error:
        raise InputError(
            "cell_too_long",
            f"Line {line} has a cell longer than the limit of {csv.field_size_limit():,} "
            "characters. Look for a quote that is never closed.",
            line=line,
        ) from None


def find_dialect(block: bytes, limits: ReadLimits) -> Dialect:
    separator, rows = _find_separator(block, limits)
    data = [row for row in rows if _is_data(row)]
    if not data:
        raise _nothing_found(rows)
    anchor = _commonest(_anchor_of(row) for row in data)
    anchor_sort = _commonest(sort_of(row.cell(anchor)) for row in data)
    data = [row for row in data if sort_of(row.cell(anchor)) == anchor_sort]
    if len(data) > 1 and _counts_columns(data[0]):
        del data[0]
    width = _commonest(len(row.cells) for row in data)
    above = rows[: rows.index(data[0])]
    header, top = _find_header([_split_alike(row, width) for row in above], anchor, width)
    if header is None and width > _MOST_UNNAMED:
        raise InputError(
            "too_many_columns",
            f"The table has {width:,} columns and no header to tell them apart. Add one.",
        )
    names, symbols = _headings(header, top, data, anchor, width)
    full = [row for row in data if len(row.cells) >= width]
    always_filled = (i for i in range(width) if all(row.cells[i] for row in full))
    return Dialect(
        separator=separator,
        first_line=rows[len(top)].line,
        anchor=anchor,
        anchor_sort=anchor_sort,
        names=names,
        symbols=symbols,
        row_width=width,
        least_width=max(always_filled, default=anchor) + 1,
        top_rows=frozenset(row.filled for row in above[: len(top)]),
        header_line=header.line if header else None,
    )


def _commonest(values: Iterable[_T]) -> _T:
    return Counter(values).most_common(1)[0][0]


def _find_separator(block: bytes, limits: ReadLimits) -> tuple[str, list[Row]]:
    """The separator that lays bare the most dates and numbers; spaces are the last resort."""
    head = b"\n".join(block.split(b"\n", LINES_SEARCHED)[:LINES_SEARCHED])
    found: dict[str, list[Row]] = {}
    scores: dict[str, tuple[float, int, int]] = {}
    for separator in (*_SEPARATORS, SPACES):
        if separator != "," and separator.encode() not in head:
            continue
        text = squeeze(head) if separator == SPACES else head
        rows = found[separator] = list(islice(split_rows(text, separator), _ROWS_SEARCHED))
        data = [row for row in rows if _is_data(row)]
        scores[separator] = (
            len(data) / 3 if separator == SPACES else len(data),
            sum(len(cell) for row in data for cell in row.cells[:50] if is_value(cell)),
            0 if separator == SPACES else sum(len(row.cells) - 1 for row in rows),
        )
    best = max(scores, key=scores.__getitem__)
    limits.enforce("columns", max((len(row.cells) for row in found[best]), default=0))
    return best, found[best]


def _is_data(row: Row) -> bool:
    """Two values, of which at least one is a number."""
    sorts = list(islice((s for s in map(sort_of, row.cells) if s in ("number", "stamp")), 8))
    return len(sorts) > 1 and "number" in sorts and not row.cells[0].startswith("#")


def _counts_columns(row: Row) -> bool:
    """Whether this is the header of a frame whose columns were never named."""
    cells = row.cells if row.cells[0] else row.cells[1:]
    return cells == [str(number) for number in range(len(cells))]


def _anchor_of(row: Row) -> int:
    sorts = [sort_of(cell) for cell in row.cells]
    return sorts.index("stamp" if "stamp" in sorts else "number")


def _nothing_found(rows: Sequence[Row]) -> InputError:
    dated = [row for row in rows if "stamp" in map(sort_of, row.cells)]
    numbered = [row for row in rows if row.has_number and len(row.filled) > 1]
    if 2 * len(numbered) > len(rows):
        return InputError(
            "no_time_column",
            f"No date or time can be read in rows such as {listed(numbered[0].cells, 4)}. "
            "Write stamps like 2024-01-31 09:30:00; a spreadsheet may drop part of them on saving.",
        )
    if 2 * len(dated) < len(rows) or not dated:
        return no_rows()
    return InputError(
        "no_price_column",
        f"The rows have dates or times but no price: no cell of line {dated[0].line} is a number. "
        "Export the prices too.",
        line=dated[0].line,
    )


def _split_alike(row: Row, width: int) -> Row:
    """Some programs write the header with another separator than the rows."""
    cells = re.split(r"[\s,;|]+", row.cells[0]) if len(row.filled) == 1 else []
    is_header = len(cells) == width and 2 * sum(map(is_known, cells)) > width
    return Row(row.line, cells) if is_header else row


def _find_header(above: list[Row], anchor: int, width: int) -> tuple[Row | None, list[Row]]:
    """The row that names the columns, and all rows before the data.

    A first data row with a fault in it must stay data, so that the fault is reported.
    """
    while above and above[-1].cell(anchor)[:1].isdigit() and len(above[-1].filled) > 1:
        if _counts_columns(above[-1]):
            return None, above
        if any(map(is_known, above[-1].cells)):
            break
        above = above[:-1]
    wide = [row for row in above if 2 * len(row.filled) >= width]
    if not wide:
        return None, above
    header = max(reversed(wide), key=lambda row: sum(map(is_known, row.cells)))
    if not any(map(is_known, header.cells)) and len(header.filled) < max(2, width - 1):
        return None, above
    for position in range(above.index(header) + 1, len(above)):
        row = above[position]
        is_data = row.has_number or is_value(row.cell(anchor))
        if is_data and key(row.cells[0]) not in NAMES["symbol"]:
            return header, above[:position]
    return header, above


def _headings(
    header: Row | None, top: list[Row], data: list[Row], anchor: int, width: int
) -> tuple[tuple[str, ...], tuple[str | None, ...]]:
    if header is None:
        return ("",) * width, (None,) * width
    names = [name.lstrip("# ") for name in header.cells]
    if len(names) < width and any(cell for row in data for cell in row.cells[len(names) : width]):
        names = _with_row_names(names, data[0], width)
    names += [""] * (width - len(names))
    position = top.index(header)
    others = top[max(position - 2, 0) : position] + top[position + 1 :]
    for row in top[position + 1 :]:
        # pandas writes the names of the index on a line of their own, below the other headings.
        if len(row.filled) <= anchor + 1 and time_rank(row.cell(anchor)) < 2:
            names[: anchor + 1] = row.cells[: anchor + 1]
    near, far = ([row.cells for row in rows] for rows in (others, top[: max(position - 2, 0)]))
    return tuple(names), column_symbols(names, near, far, data[0].cells, anchor)


def _with_row_names(names: list[str], row: Row, width: int) -> list[str]:
    """R leaves its row names out of the header. Any other shortfall could shift the columns."""
    stamp_next = sort_of(row.cell(1)) == "stamp"
    if len(names) == width - 1 and (stamp_next or all(time_rank(name) == 2 for name in names)):
        return ["", *names]
    raise InputError(
        "ragged_row",
        f"Line {row.line} has {width} cells but the header names {len(names)}. If numbers hold "
        "the separator, as in 1,234.5, save the file with quotes or with another separator.",
        line=row.line,
    )
