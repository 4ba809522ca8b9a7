"""CSV and its kin. Arrow parses the blocks; Python sees only the stretches that Arrow refuses."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from itertools import chain, islice
from typing import TypeVar

import pyarrow as pa
from pyarrow import csv

from volcast.errors import InputError
from volcast.market.reading.formats.dialect import (
    LINES_SEARCHED,
    SPACES,
    Row,
    find_dialect,
    split_rows,
    squeeze,
)
from volcast.market.reading.formats.row_faults import RowJudge
from volcast.market.reading.formats.streams import (
    Bytes,
    as_utf8,
    count_line_ends,
    line_blocks,
    row_end,
    without_padding,
)
from volcast.market.reading.table import LABELS, SAMPLE_ROWS, Chunk, Column, Tally
from volcast.market.reading.table.cells import BLANKS, all_values, sort_of

_Parsed = dict[int, pa.Array] | None

_STRETCH_BYTES = 1 << 16
_CONTEXT_ROWS = 30
# A spreadsheet may write out a million empty rows.
_PADDING_BYTES = 32 << 20
Item = TypeVar("Item")
Result = TypeVar("Result")

_THREADS = 2


class DelimitedTable:
    """A delimited text, whether uploaded as such or written out from a sheet or from JSON."""

    def __init__(
        self, content: Bytes, encoding: str = "utf-8", *, unit: str = "line", lines_added: int = 0
    ) -> None:
        """``unit`` and ``lines_added`` let messages count rows as the original file does."""
        self._content = content
        self._encoding = encoding
        self._unit = unit
        self._lines_added = lines_added
        head = b""
        for _, block in islice(self._blocks(), 2):
            if count_line_ends(head := head + block) > LINES_SEARCHED:
                break
        if not head.strip():
            raise InputError(
                "empty_file", "The file is empty. Check the export, and send it again."
            )
        self._dialect = find_dialect(head, content.limits)

    @property
    def assumptions(self) -> Mapping[str, object]:
        if self._lines_added:
            return {}
        dialect = self._dialect
        frame = {"header_line": dialect.header_line, "first_data_line": dialect.first_line}
        if self._unit != "line":
            return frame
        return {"encoding": self._encoding, "separator": dialect.separator, **frame}

    def sample(self) -> list[Column]:
        dialect = self._dialect
        rows = (
            row
            for line, block in islice(self._data_blocks(Tally()), 2)
            for row in islice(split_rows(block, dialect.separator, line), 20 * SAMPLE_ROWS)
            if sort_of(row.cell(dialect.anchor)) == dialect.anchor_sort
        )
        found = list(islice(rows, SAMPLE_ROWS))
        found = [row for row in found if dialect.fits(row)] or found
        return [
            Column(index, name, [row.cell(index) for row in found], dialect.symbols[index])
            for index, name in enumerate(dialect.names)
        ]

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        judge = RowJudge(self._dialect, tally)
        types = {self._dialect.anchor: pa.string(), **wanted}
        previous = b""

        def parse(numbered: tuple[int, bytes]) -> _Parsed:
            return self._parse(numbered[1], types, decimal)

        for (line, block), columns in _map_ahead(parse, self._data_blocks(tally)):
            if not block.endswith(b"\n"):
                self._check_end(judge, line, block, previous)
            yield from self._checked(line, block, columns, types, decimal, judge)
            previous = block
        judge.finish()

    def _blocks(self, tally: Tally | None = None) -> Iterator[tuple[int, bytes]]:
        with closing(self._content.pieces(tally)) as pieces:
            text = as_utf8(without_padding(pieces, _PADDING_BYTES, in_lines=True), self._encoding)
            yield from line_blocks(text, self._content.limits)

    def _data_blocks(self, tally: Tally) -> Iterator[tuple[int, bytes]]:
        first = self._dialect.first_line
        for line, block in self._blocks(tally):
            if line < first:
                block = b"".join(block.split(b"\n", first - line)[first - line :])
            if block:
                yield max(line, first), squeeze(block) if self._is_aligned else block

    @property
    def _is_aligned(self) -> bool:
        return self._dialect.separator == SPACES

    def _check_end(self, judge: RowJudge, line: int, block: bytes, previous: bytes) -> None:
        separator = self._dialect.separator
        context = b"\n".join(previous.rsplit(b"\n", _CONTEXT_ROWS + 1)[-_CONTEXT_ROWS - 1 :])
        for row in list(split_rows(block, separator, line))[-1:]:
            judge.check_last_line(block, row, list(split_rows(context, separator)))

    def _parse(self, block: bytes, types: dict[int, pa.DataType], decimal: str) -> _Parsed:
        as_text = {index: kind if kind == LABELS else pa.string() for index, kind in types.items()}
        return self._arrow(block, types, decimal) or self._arrow(block, as_text, decimal)

    def _checked(
        self,
        line: int,
        block: bytes,
        columns: _Parsed,
        types: dict[int, pa.DataType],
        decimal: str,
        judge: RowJudge,
    ) -> Iterator[Chunk]:
        if columns and all_values(columns[self._dialect.anchor]):
            judge.data_follow()
            yield Chunk(columns, lambda row: self._line_of(row, line, block), self._unit)
        elif not block.strip(b"\n " + self._dialect.separator.encode()):
            return
        elif len(stretches := _stretches(block)) > 1:
            for stretch in stretches:
                columns = self._parse(stretch, types, decimal)
                yield from self._checked(line, stretch, columns, types, decimal, judge)
                line += stretch.count(b"\n")
        else:
            rows = split_rows(block, self._dialect.separator, line)
            if data := [row for row in rows if judge.is_data(row)]:
                yield self._chunk_of(data, types)

    def _arrow(self, block: bytes, types: Mapping[int, pa.DataType], decimal: str) -> _Parsed:
        try:
            table = csv.read_csv(
                pa.BufferReader(block),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(block) + 1,
                    column_names=[str(index) for index in range(self._dialect.row_width)],
                ),
                csv.ParseOptions(delimiter=self._dialect.separator),
                csv.ConvertOptions(
                    column_types={str(index): kind for index, kind in types.items()},
                    include_columns=[str(index) for index in types],
                    include_missing_columns=True,
                    null_values=sorted(BLANKS),
                    decimal_point=decimal,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if not len(table) or (b'"' in block and len(table) != _count_lines(block)):
            return None  # a quote spans lines, and may have swallowed rows
        return {
            index: column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            for index, column in zip(types, table.columns, strict=True)
        }

    def _line_of(self, row: int, first_line: int, block: bytes) -> int:
        lines = [number for number, text in enumerate(block.split(b"\n"), first_line) if text]
        return lines[row] - self._lines_added

    def _chunk_of(self, rows: list[Row], types: Mapping[int, pa.DataType]) -> Chunk:
        columns = {index: pa.array([row.cell(index) for row in rows]) for index in types}
        return Chunk(columns, lambda row: rows[row].line - self._lines_added, self._unit)


def _count_lines(block: bytes) -> int:
    if b"\n\n" in block or block.startswith(b"\n") or not block.endswith(b"\n"):
        return sum(map(bool, block.split(b"\n")))
    return count_line_ends(block)


def _stretches(block: bytes) -> list[bytes]:
    stretches, start = [], 0
    while len(block) - start > 2 * _STRETCH_BYTES:
        end = row_end(block, start + _STRETCH_BYTES, start) or block.find(b"\n", start) + 1
        if end <= start or end == len(block):
            break
        stretches.append(block[start:end])
        start = end
    return [*stretches, block[start:]]


def _map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item]
) -> Iterator[tuple[Item, Result]]:
    """Each item with its result, in order, working ahead. It pays if ``work`` releases the GIL."""
    items = iter(items)
    firsts = list(islice(items, 2))
    if len(firsts) == 1:
        yield firsts[0], work(firsts[0])
        return
    pending: deque[tuple[Item, Future[Result]]] = deque()
    with ThreadPoolExecutor(_THREADS) as pool:
        for item in chain(firsts, items):
            pending.append((item, pool.submit(work, item)))
            if len(pending) > _THREADS:
                oldest, result = pending.popleft()
                yield oldest, result.result()
        for item, result in pending:
            yield item, result.result()
