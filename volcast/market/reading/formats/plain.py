"""Small tables that are known by their headings, such as events or positions, in any container."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import pyarrow as pa

from volcast.errors import InputError
from volcast.market.clock import Floats
from volcast.market.reading.formats import Unpacker
from volcast.market.reading.formats.dialect import SPACES, Row, split_rows, squeeze
from volcast.market.reading.formats.streams import Bytes, as_utf8, line_blocks
from volcast.market.reading.formats.typed_tables import Frame
from volcast.market.reading.table import Chunk, Column, ReadLimits, Tally, listed, located, quoted
from volcast.market.reading.table.cells import as_text
from volcast.market.reading.table.names import key
from volcast.market.reading.table.numbers import mark_shown, parse_numbers, refuse_unclear_mark
from volcast.notices import Notice

MOST_ROWS = 1_000_000
_MOST_BYTES = 256 << 20
_LINES_SEARCHED = 100
_DEFAULT_LIMITS = ReadLimits()
# Faults that mark a sheet or a zip's member as something else, such as notes.
_NOT_THE_TABLE = ("missing_column", "empty_file", "no_rows", "binary_file", "unsupported_format")


@dataclass(frozen=True)
class Headings:
    """What a kind of table calls its columns. Case, spaces and punctuation do not count."""

    names: Mapping[str, str]
    """For each field its other names, separated by spaces. An earlier one wins."""
    required: Sequence[str]

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The position of each field that the header has."""
        keys = [key(cell) for cell in header]
        return {
            field: keys.index(known[0])
            for field, others in self.names.items()
            if (known := [name for name in map(key, (field, *others.split())) if name in keys])
        }

    def missing(self, header: Sequence[str]) -> InputError:
        absent = [field for field in self.required if field not in self.find(header)]
        return InputError(
            "missing_column",
            f"No column is headed {' or '.join(map(repr, absent))}; found {listed(list(header))}. "
            f"The table needs a header with {' and '.join(self.required)}, and may also have "
            f"{', '.join(field for field in self.names if field not in self.required)}.",
        )


@dataclass(frozen=True)
class PlainTable:
    """One file's or sheet's rows as trimmed text, in which a null is empty."""

    name: str
    """Of the sheet or member, if there are several."""
    columns: Mapping[str, Column]
    """By field; one that the header lacks is absent."""
    unread: Sequence[str]
    """The other headings."""
    lines: Sequence[int]
    unit: str

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, field: str) -> list[str]:
        return self.columns[field].cells if field in self.columns else [""] * len(self)

    def fault(self, row: int, code: str, detail: str) -> InputError:
        """A refusal that names the row as the file counts it."""
        where, line = f"In {quoted(self.name)}: " if self.name else "", self.lines[row]
        return InputError(code, f"{where}{self.unit.capitalize()} {line}: {detail}", line=line)

    def numbers(self, field: str, decimal: str | None = None) -> Floats:
        """NaN where a cell holds no number. ``decimal`` is ``point``, ``comma`` or left open."""
        column, mark = self.columns.get(field), "."
        if column and not column.typed:
            shown = {"point": ".", "comma": ","}.get(decimal or "") or mark_shown([column])
            if not shown:
                refuse_unclear_mark([column])
            mark = shown or mark
        cells = [cell.replace("\u2212", "-") for cell in self.cells(field)]
        return parse_numbers(pa.array(cells, pa.string()), mark)[0]


def read_plain(
    data: Path | bytes | Frame,
    headings: Headings,
    scratch: Path,
    encoding: str | None = None,
    limits: ReadLimits = _DEFAULT_LIMITS,
) -> tuple[list[PlainTable], list[Notice]]:
    """Every table in ``data`` that has the required headings, and a warning of any that has not."""

    def open_text(
        content: Bytes, encoding: str = "utf-8", *, unit: str = "line", lines_added: int = 0
    ) -> _HeadedText:
        return _HeadedText(_whole_text(content, encoding), headings, unit, lines_added)

    tables: list[PlainTable] = []
    skipped: dict[str, InputError] = {}
    for member in Unpacker(encoding, scratch, limits, open_text, least_values=1).members(data):
        try:
            with located(member.name):
                opened = member.open()
                header = opened.sample()
                found = _fields(header, headings)
                wanted = {column.index: pa.string() for column in found.values()}
                tables.append(_gathered(member.name, header, found, opened.chunks(wanted, Tally())))
        except InputError as error:
            if error.code not in _NOT_THE_TABLE or "line" in error.extra:
                raise
            skipped[member.name] = _no_rows() if error.code == "no_rows" else error
        if sum(map(len, tables)) > MOST_ROWS:
            raise _too_large()
    if not tables:
        raise min(skipped.values(), key=lambda e: e.code != "missing_column", default=_no_rows())
    detail = f"No rows under {' and '.join(headings.required)} are in {listed(list(skipped))}."
    return tables, [Notice("member_skipped", detail)] if skipped else []


def _fields(header: Sequence[Column], headings: Headings) -> dict[str, Column]:
    names = [column.name for column in header]
    found = headings.find(names)
    absent = [field for field in headings.names if field not in found]
    for position, name in enumerate(names):
        if position in found.values():
            continue
        if any(key(name) == key(names[taken]) for taken in found.values()):
            raise InputError(
                "ambiguous_column", f"Two columns are headed {quoted(name)}. Keep one."
            )
        if meant := get_close_matches(key(name), absent, n=1, cutoff=0.85):
            detail = f"A column is headed {quoted(name)}. Rename it {meant[0]!r}, or remove it."
            raise InputError("ambiguous_column", detail)
    if not found.keys() >= set(headings.required):
        raise headings.missing(names)
    return {field: header[position] for field, position in found.items()}


def _gathered(
    name: str, header: Sequence[Column], found: Mapping[str, Column], chunks: Iterator[Chunk]
) -> PlainTable:
    rows: list[tuple[str, ...]] = []
    lines, unit = [], "row"
    for chunk in chunks:
        unit = chunk.unit
        texts = [as_text(_legible(chunk.columns[c.index])).to_pylist() for c in found.values()]
        for number, row in enumerate(zip(*texts, strict=True)):
            if any(row):
                rows.append(row)
                lines.append(chunk.line(number))
        if len(rows) > MOST_ROWS:
            raise _too_large()
    if not rows:
        raise _no_rows()
    columns = {
        field: Column(column.index, column.name, list(cells), typed=column.typed)
        for (field, column), cells in zip(found.items(), zip(*rows, strict=True), strict=True)
    }
    read = {column.index for column in found.values()}
    unread = [column.name for column in header if column.name and column.index not in read]
    return PlainTable(name, columns, unread, lines, unit)


def _legible(array: pa.Array) -> pa.Array:
    if pa.types.is_duration(array.type):
        return array.cast(pa.duration("ns")).view(pa.time64("ns"))
    return array


class _HeadedText:
    """A delimited text whose header is the line, under any separator, with most known headings."""

    def __init__(self, text: bytes, headings: Headings, unit: str, lines_added: int) -> None:
        self.assumptions: Mapping[str, object] = {}
        self._unit, self._lines_added = unit, lines_added
        head = b"\n".join(text.split(b"\n", _LINES_SEARCHED)[:_LINES_SEARCHED])
        candidates = [
            (separator, row)
            for separator in (",", ";", "\t", "|", SPACES)
            for row in islice(_rows(head, separator), _LINES_SEARCHED)
        ]
        if not candidates:
            raise InputError(
                "empty_file", "The file is empty. Check the export, and send it again."
            )

        def merit(candidate: tuple[str, Row]) -> tuple[bool, bool, int]:
            separator, row = candidate
            found = headings.find(row.cells)
            whole = found.keys() >= set(headings.required)
            return whole, separator != SPACES, len(found)

        self._separator, self._header = max(candidates, key=merit)
        self._text = text

    def sample(self) -> list[Column]:
        return [Column(index, name, []) for index, name in enumerate(self._header.cells)]

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        header = self._header
        below = (row for row in _rows(self._text, self._separator) if row.line > header.line)
        data = (r for r in below if r.filled != header.filled and not r.cells[0].startswith("#"))
        rows = list(islice(data, MOST_ROWS + 1))
        columns = {i: pa.array([row.cell(i) for row in rows], pa.string()) for i in wanted}
        chunk = Chunk(columns, lambda number: rows[number].line - self._lines_added, self._unit)
        for number, row in enumerate(rows):
            if cause := self._misfit(row):
                raise chunk.fault(number, "ragged_row", cause)
        yield chunk

    def _misfit(self, row: Row) -> str | None:
        width = len(self._header.cells)
        # Aligned by spaces, a blank cell leaves no trace, and those after it would shift.
        if len(row.filled) > width or (self._separator == SPACES and len(row.cells) < width):
            return (
                f"{len(row.filled)} cells stand under {width} headings. Put quotes around a cell "
                "that holds the separator, or save the file as CSV with another one."
            )
        if any("\n" in cell and cell.count(self._separator) >= width - 1 for cell in row.cells):
            return "a quote is never closed, and swallows the lines after it. Remove or close it."
        return None


def _rows(text: bytes, separator: str) -> Iterator[Row]:
    return split_rows(squeeze(text) if separator == SPACES else text, separator)


def _whole_text(content: Bytes, encoding: str) -> bytes:
    text = bytearray()
    with closing(content.pieces()) as pieces:
        for _, block in line_blocks(as_utf8(pieces, encoding), content.limits):
            text += block
            if len(text) > _MOST_BYTES:
                raise _too_large()
    return bytes(text)


def _no_rows() -> InputError:
    return InputError("no_rows", "The table has no rows under its header. Check the export.")


def _too_large() -> InputError:
    limit = f"{MOST_ROWS:,} rows or {_MOST_BYTES >> 20} MiB"
    return InputError(
        "too_many_rows", f"The table is over the limit of {limit}. Send it in pieces."
    )
