"""Parquet files that hold many sessions end to end, each found by its range of rows."""

from bisect import bisect_right
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from app.store.archive import Archive, StagedFiles, new_key
from volcast.market.piece import Columns

# A row group is the least that can be read. No session is split over two.
_GROUP_ROWS = 1 << 16
_MOST_DECIMALS, _DIGITS = 8, 18


@dataclass(frozen=True)
class Segment:
    key: str
    offset: int
    count: int


class SegmentWriter:
    """Appends segments to one new file, which exists only if something was appended.

    A large file is written for speed. One that fits a row group, as a day's does, is packed tight.
    """

    def __init__(self, files: StagedFiles, folder: str) -> None:
        self.key = new_key(folder, ".parquet")
        self.pending: list[tuple[Segment, Mapping[str, NDArray[Any]]]] = []
        """What is not in the file yet."""
        self._files = files
        self._writer: pq.ParquetWriter | None = None
        self._rows = 0

    @property
    def is_large(self) -> bool:
        return self._writer is not None

    def append(self, columns: Mapping[str, NDArray[Any]]) -> Segment:
        segment = Segment(self.key, self._rows, len(next(iter(columns.values()))))
        self.pending.append((segment, columns))
        self._rows += segment.count
        if self._rows - self.pending[0][0].offset >= _GROUP_ROWS:
            self._flush()
        return segment

    def close(self) -> str | None:
        """Finish the file and give its key."""
        if self.pending:
            self._flush(tight=not self.is_large and self._rows < _GROUP_ROWS)
        if self._writer is None:
            return None
        self._writer.close()
        return self.key

    def _flush(self, *, tight: bool = False) -> None:
        parts, self.pending = [columns for _, columns in self.pending], []
        gather = _packed if tight else _joined
        table = pa.table({name: gather([part[name] for part in parts]) for name in parts[0]})
        if self._writer is None:
            stepping = [
                f.name for f in table.schema if f.type == "int64" or pa.types.is_decimal(f.type)
            ]
            self._writer = pq.ParquetWriter(
                self._files.create(self.key),
                pa.schema(field.with_nullable(False) for field in table.schema),
                compression="zstd" if tight else "lz4",
                column_encoding=dict.fromkeys(stepping if tight else (), "DELTA_BINARY_PACKED"),
                store_decimal_as_integer=True,
                use_dictionary=False,
                write_statistics=False,
                write_batch_size=_GROUP_ROWS,
                write_page_checksum=True,
            )
        if table.num_rows:
            self._writer.write_table(table.cast(self._writer.schema), table.num_rows)


class SegmentReader:
    """Reads segments, keeping the latest few row groups so that reading in order is cheap."""

    def __init__(self, files: StagedFiles) -> None:
        self._files = files
        self._file = lru_cache(maxsize=8)(self._open)
        self._group = lru_cache(maxsize=4)(self._load)

    def read(self, segment: Segment) -> Columns:
        file, starts = self._file(segment.key)
        if segment.count == 0:
            return _arrays(file.schema_arrow.empty_table())
        group = bisect_right(starts, segment.offset) - 1
        rows = slice(segment.offset - starts[group], segment.offset - starts[group] + segment.count)
        return {name: values[rows] for name, values in self._group(segment.key, group).items()}

    def _open(self, key: str) -> tuple[pq.ParquetFile, list[int]]:
        file = pq.ParquetFile(self._files.open(key), page_checksum_verification=True)
        sizes = (file.metadata.row_group(index).num_rows for index in range(file.num_row_groups))
        return file, [0, *accumulate(sizes)]

    def _load(self, key: str, group: int) -> Columns:
        return _arrays(self._file(key)[0].read_row_group(group, use_threads=False))


class StagedSegments(SegmentReader):
    """A job's new rows beside the archive's. Small uploads share their files, so that a day of
    many tickers is a few files and not two for each."""

    def __init__(self, archive: Archive, scratch: Path) -> None:
        super().__init__(StagedFiles(archive, scratch))
        self._open_writers: dict[object, SegmentWriter] = {}
        self._in_use: dict[str, SegmentWriter] = {}
        self._held: dict[str, list[tuple[Segment, Mapping[str, NDArray[Any]]]]] = {}

    def append(self, folder: str, columns: Columns) -> Segment:
        """Until the next `settle`, a folder's segments go to one file and cannot be read."""
        if folder not in self._in_use:
            shape = folder, *((name, values.dtype) for name, values in columns.items())
            if shape not in self._open_writers:
                self._open_writers[shape] = SegmentWriter(self._files, folder)
            self._in_use[folder] = self._open_writers[shape]
        return self._in_use[folder].append(columns)

    def settle(self, folder: str) -> None:
        """Make what was appended readable: from its file if that is large, or else from memory."""
        if (writer := self._in_use.pop(folder, None)) and writer.is_large:
            writer.close()
            self._open_writers = {k: w for k, w in self._open_writers.items() if w is not writer}
            self._held.pop(writer.key, None)
        elif writer:
            self._held[writer.key] = writer.pending.copy()

    def read(self, segment: Segment) -> Columns:
        if not (held := self._held.get(segment.key)):
            return super().read(segment)
        whole, columns = held[bisect_right(held, segment.offset, key=lambda h: h[0].offset) - 1]
        first = segment.offset - whole.offset
        return {
            name: values[first : first + segment.count].copy() for name, values in columns.items()
        }

    def commit(self, keys: Collection[str]) -> None:
        """Make these files durable, and forget those of attempts that came to nothing."""
        for writer in self._open_writers.values():
            writer.close()
        self._open_writers, self._in_use, self._held = {}, {}, {}
        self._files.commit(only=keys)


def _joined(parts: list[NDArray[Any]]) -> pa.Array:
    return pa.array(parts[0] if len(parts) == 1 else np.concatenate(parts))


def _packed(parts: list[NDArray[Any]]) -> pa.Array:
    """Prices are short decimals as a rule, whose steps take a byte or two. No bit is lost."""
    values = np.concatenate(parts, dtype=parts[0].dtype)
    if values.dtype == np.float64 and (np.abs(values) < 10 ** (_DIGITS - _MOST_DECIMALS)).all():
        for decimals in range(_MOST_DECIMALS + 1):
            whole = np.rint(values * 10.0**decimals).astype(np.int64)
            if (whole / 10.0**decimals).tobytes() == values.tobytes():
                return pa.array(whole).view(pa.decimal64(_DIGITS, decimals))
    return pa.array(values)


def _arrays(table: pa.Table) -> Columns:
    return {name: _array(table[name]) for name in table.column_names}


def _array(column: pa.ChunkedArray) -> NDArray[Any]:
    if pa.types.is_decimal(column.type):
        return column.combine_chunks().view(pa.int64()).to_numpy() / 10.0**column.type.scale
    # A copy, because read-only arrays would make every kernel compile a second time.
    return np.array(column.to_numpy())
