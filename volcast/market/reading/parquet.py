"""Tables whose columns have types: Parquet files and Arrow tables, read a batch at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from operator import add
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from volcast.market.reading.cells import as_text
from volcast.market.reading.limits import ReadLimits
from volcast.market.reading.streams import damage_reported
from volcast.market.reading.table import SAMPLE_ROWS, Chunk, Column, Tally, no_rows

_BATCH_CELLS = 1 << 19


class _TypedTable(ABC):
    def __init__(self, schema: pa.Schema, rows: int, limits: ReadLimits) -> None:
        limits.enforce("columns", len(schema))
        self._schema, self._names, self._rows = schema, schema.names, rows
        self.assumptions: Mapping[str, object] = {}

    @abstractmethod
    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]: ...

    def sample(self) -> list[Column]:
        flat = [i for i, field in enumerate(self._schema) if not pa.types.is_nested(field.type)]
        for arrays in self._batches(flat, SAMPLE_ROWS):
            with damage_reported("Parquet"):
                return [self._column(index, array) for index, array in arrays.items()]
        raise no_rows()

    def chunks(
        self, wanted: Mapping[int, pa.DataType], tally: Tally, decimal: str = "."
    ) -> Iterator[Chunk]:
        done = 0
        for arrays in self._batches(list(wanted), max(_BATCH_CELLS // len(wanted), 1)):
            chunk = Chunk(arrays, partial(add, done + 1), "row")
            done += len(next(iter(arrays.values())))
            tally.progress = min(done / max(self._rows, 1), 1.0)
            yield chunk

    def _column(self, index: int, array: pa.Array) -> Column:
        name = self._names[index]
        if pa.types.is_duration(array.type):
            array = array.cast(pa.duration("ns")).view(pa.time64("ns"))
        return Column(
            index,
            "" if name.startswith("__index_level_") else name.strip(),
            as_text(array).to_pylist(),
            typed=not pa.types.is_string(array.type),
        )


class MemoryTable(_TypedTable):
    def __init__(self, table: pa.Table, limits: ReadLimits) -> None:
        super().__init__(table.schema, len(table), limits)
        self._table = table

    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]:
        for start in range(0, self._rows if indices else 0, rows):
            batch = self._table.slice(start, rows)
            yield {i: _plain(pa.concat_arrays(batch.column(i).chunks)) for i in indices}


class ParquetTable(_TypedTable):
    def __init__(self, path: Path, limits: ReadLimits) -> None:
        self._path = path
        with damage_reported("Parquet"), self._open() as file:
            metadata = file.metadata
            super().__init__(file.schema_arrow, metadata.num_rows, limits)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            limits.enforce("unpacked_bytes", sum(group.total_byte_size for group in groups))

    def _open(self) -> pq.ParquetFile:
        return pq.ParquetFile(
            self._path, buffer_size=1 << 16, pre_buffer=False, page_checksum_verification=True
        )

    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]:
        names = [self._names[index] for index in indices]
        with damage_reported("Parquet", KeyError), self._open() as file:
            for batch in file.iter_batches(rows, columns=names, use_threads=False):
                if len(batch) and names:
                    yield {i: _plain(batch.column(self._names[i])) for i in indices}


def _plain(array: pa.Array) -> pa.Array:
    """Every sort of text as valid plain strings; numbers and times as they are."""
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    kept = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_temporal)
    if any(test(array.type) for test in kept):
        return array
    try:
        text = array.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.repeat("(binary)", len(array))
    text.validate(full=True)
    return text
