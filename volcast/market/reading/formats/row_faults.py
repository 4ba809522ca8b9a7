"""Rows that Arrow's parser cannot take as they are: headers again, footers, cut and ragged rows."""

import re
from collections.abc import Sequence
from statistics import median

from volcast.errors import InputError
from volcast.market.reading.formats.dialect import Dialect, Row
from volcast.market.reading.table import Tally, quoted
from volcast.market.reading.table.cells import BLANKS, is_value, sort_of

_MOST_SKIPPED = 50_000


class RowJudge:
    """Sorts data from other lines, over one reading of a file.

    Unknown text is a footer only if no data follow. Between data it may announce another
    instrument or other columns, so it is refused.
    """

    def __init__(self, dialect: Dialect, tally: Tally) -> None:
        self._dialect = dialect
        self._tally = tally
        self._footer: Row | None = None
        self._skipped = 0

    def is_data(self, row: Row) -> bool:
        found = self._judge(row)
        self._skipped = 0 if found else self._skipped + 1
        if self._skipped > _MOST_SKIPPED:
            raise InputError(
                "bad_row",
                f"The {_MOST_SKIPPED:,} lines up to line {row.line} hold no data. Remove them.",
                line=row.line,
            )
        return found

    def _judge(self, row: Row) -> bool:
        dialect = self._dialect
        anchor = row.cell(dialect.anchor)
        if row.cells[0].startswith("#") and not is_value(anchor):
            self._tally.warn("comment_lines", f"Comments were skipped, first on line {row.line}.")
            return False
        if not is_value(anchor):
            if row.filled in dialect.top_rows:
                detail = f"The header stands again on line {row.line}; repeats were skipped."
                self._tally.warn("repeated_header", detail)
                return False
            if not (row.has_number and (anchor in BLANKS or anchor[0].isdigit())):
                self._footer = self._footer or row
                return False
        self.data_follow()
        self._check_cells(row)
        return True

    def data_follow(self) -> None:
        if row := self._footer:
            raise InputError(
                "bad_row",
                f"Line {row.line} stands among the data but has no date or time where the others "
                f"do: {self._text(row)}. Mend or remove it; if another table starts there, send "
                "it as a file of its own.",
                line=row.line,
            )

    def finish(self) -> None:
        if row := self._footer:
            detail = f"The lines from {row.line} on are not data and were skipped: "
            self._tally.warn("footer_skipped", f"{detail}{self._text(row)}.")

    def check_last_line(self, text: bytes, row: Row, before: Sequence[Row]) -> None:
        """Refuse a last line that has no line end and visibly stops short."""
        dialect = self._dialect
        anchor = row.cell(dialect.anchor)
        data = [other for other in before if is_value(other.cell(dialect.anchor))]
        last = len(row.cells) - 1
        if is_value(anchor):
            cut = text.count(b'"') % 2 == 1 or len(row.cells) < dialect.least_width
            cut = cut or _is_cut(row.cells[last], [other.cell(last) for other in data])
        else:
            cut = len(row.cells) < dialect.least_width and _starts_alike(row, data)
        if cut and not self._footer:
            raise InputError(
                "truncated_file",
                f"Line {row.line}, the last, is cut short: {self._text(row)}. The file was "
                "truncated; download it again, or remove that line.",
                line=row.line,
            )

    def _check_cells(self, row: Row) -> None:
        dialect = self._dialect
        for cell in row.cells:
            if "\n" in cell and cell.count(dialect.separator) >= dialect.least_width - 1:
                raise InputError(
                    "unclosed_quote",
                    f"Line {row.line} opens a quote that swallows the rows after it. Close it.",
                    line=row.line,
                )
        if not dialect.fits(row):
            short = len(row.cells) < dialect.least_width
            cause = "is cut short" if short else "may hold the separator in an unquoted cell"
            raise InputError(
                "ragged_row",
                f"Line {row.line} has {len(row.cells)} cells where the others have "
                f"{dialect.row_width}, so it {cause}: {self._text(row)}. Mend or remove it.",
                line=row.line,
            )

    def _text(self, row: Row) -> str:
        return quoted(self._dialect.separator.join(row.filled))


def _starts_alike(row: Row, data: Sequence[Row]) -> bool:
    """Whether a fragment begins as the data rows do, unlike a footer."""
    start = row.cells[0]
    return bool(re.fullmatch(r"\d[-\d/.:T ]*", start)) or any(
        other.cells[0].startswith(start) for other in data if start
    )


def _is_cut(cell: str, earlier: Sequence[str]) -> bool:
    """Whether the file's very last cell is the stump of one like those above it."""
    if len(earlier) < 3 or not all(map(is_value, earlier)):
        return False
    if not cell or re.fullmatch(r"[-+]?[\d.,]*([eE][-+]?|[.,])|[-+]", cell):
        return not any(other.endswith((".", ",")) for other in earlier)
    if sort_of(earlier[-1]) == "stamp":
        return len(cell) < min(map(len, earlier))
    if all("e" in other.lower() for other in earlier):
        exponents = [len(other.lower().partition("e")[2]) for other in earlier]
        return len(cell.lower().partition("e")[2]) < min(exponents) and not cell.startswith("0")
    places = {_places(other) for other in earlier}
    padded = any(other.endswith("0") for other in earlier)
    if len(places) == 1 and padded and _places(cell) < min(places):
        return True
    return _has_lost_magnitude(cell, earlier)


def _places(cell: str) -> int:
    match = re.fullmatch(r"-?\d+[.,](\d+)", cell)
    return len(match[1]) if match else 0


def _has_lost_magnitude(cell: str, earlier: Sequence[str]) -> bool:
    """Prices stay near their level, so 43 after 435.7 and 435.8 is a stump; 1.2 after 9e-5 too."""
    try:
        value, *values = (float(text.replace(",", ".")) for text in (cell, *earlier))
    except ValueError:
        return False
    if any("e-" in other.lower() for other in earlier) and "e-" not in cell.lower():
        return value >= 1 > 100 * max(values)
    steady = len(set(values)) > 2 and max(values) < 1.2 * min(values)
    return steady and cell.isdigit() and value < median(values) / 5
