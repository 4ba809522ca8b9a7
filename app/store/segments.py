"""Parquet files that hold many sessions end to end, each found by its range of rows."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from app.store.archive import StagedFiles, new_key
from volcast.market.piece import Columns

# A row group is the least that can be read. No session is split over two.
_GROUP_ROWS = 1 << 16


@dataclass(frozen=True)
class Segment:
    key: str
    offset: int
    count: int


class SegmentWriter:
    """Appends segments to one new file, which exists only if something was appended."""

    def __init__(self, files: StagedFiles, folder: str) -> None:
        self._files = files
        self._key = new_key(folder, ".parquet")
        self._writer: pq.ParquetWriter | None = None
        self._pending: list[Mapping[str, NDArray[Any]]] = []
        self._rows = 0
        self._rows_written = 0

    def append(self, columns: Mapping[str, NDArray[Any]]) -> Segment:
        segment = Segment(self._key, self._rows, len(next(iter(columns.values()))))
        self._pending.append(columns)
        self._rows += segment.count
        if self._rows - self._rows_written >= _GROUP_ROWS:
            self._flush()
        return segment

    def close(self) -> str | None:
        """Finish the file and give its key."""
        self._flush()
        if self._writer is None:
            return None
        self._writer.close()
        return self._key

    def _flush(self) -> None:
        if not self._pending:
            return
        parts, self._pending = self._pending, []
        table = pa.table({name: pa.chunked_array([p[name] for p in parts]) for name in parts[0]})
        if self._writer is None:
            self._writer = pq.ParquetWriter(
                self._files.create(self._key),
                pa.schema(field.with_nullable(False) for field in table.schema),
                compression="lz4",
                use_dictionary=False,
                write_statistics=False,
                write_page_checksum=True,
            )
        if table.num_rows:
            self._writer.write_table(table.cast(self._writer.schema), table.num_rows)
        self._rows_written = self._rows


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


def _arrays(table: pa.Table) -> Columns:
    # Copies, because read-only arrays would make every kernel compile a second time.
    return {name: np.array(table[name].to_numpy()) for name in table.column_names}
