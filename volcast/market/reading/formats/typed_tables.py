"""Tables whose columns have types: Parquet files, and pandas, polars and Arrow tables."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from operator import add
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from volcast.errors import InputError
from volcast.market.reading.formats.streams import damage_reported
from volcast.market.reading.table import SAMPLE_ROWS, Chunk, Column, ReadLimits, Tally, no_rows
from volcast.market.reading.table.cells import as_text

_BATCH_CELLS = 1 << 19
_NATIVE_OBJECTS = ("string", "decimal", "floating", "integer", "mixed-integer-float", "boolean")
_SMALLEST_STAMP = 10**7  # 20240131 or an epoch; anything less is a row number


class TypedTable(ABC):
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


class MemoryTable(TypedTable):
    def __init__(self, table: pa.Table, limits: ReadLimits) -> None:
        super().__init__(table.schema, len(table), limits)
        self._table = table

    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]:
        for start in range(0, self._rows if indices else 0, rows):
            batch = self._table.slice(start, rows)
            yield {i: plain(pa.concat_arrays(batch.column(i).chunks)) for i in indices}


class ParquetTable(TypedTable):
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
                    yield {i: plain(batch.column(self._names[i])) for i in indices}


def plain(array: pa.Array) -> pa.Array:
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


class Frame(Protocol):
    """Any table that offers Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def as_arrow(table: Frame | pd.DataFrame | pd.Series) -> pa.Table:
    """The table's columns under distinct names, led by a pandas index that is no row number.

    The result reads the same from memory as from a Parquet file. A repeated name gets trailing
    spaces, which the reader trims, so it is judged as a repeated heading in any file is.
    """
    if isinstance(table, pd.Series):
        table = table.to_frame(name=table.name or "")
    named = _pandas_columns(table) if isinstance(table, pd.DataFrame) else _stream_columns(table)
    columns: dict[str, pa.ChunkedArray] = {}
    for name, values in named:
        distinct = name
        while distinct in columns:
            distinct += " "
        columns[distinct] = storable(values)
    return pa.table(columns)


def _stream_columns(table: Frame) -> Iterator[tuple[str, pa.ChunkedArray]]:
    try:
        whole = pa.RecordBatchReader.from_stream(table).read_all()
    except (TypeError, pa.ArrowException) as error:
        raise InputError(
            "unsupported_format",
            f"A {type(table).__name__} cannot be read as a table. Pass a path, bytes, or a pandas, "
            "polars or Arrow table with stamps and prices; collect a lazy one first.",
        ) from error
    return zip(whole.column_names, whole.columns, strict=True)


def _pandas_columns(frame: pd.DataFrame) -> Iterator[tuple[str, pa.ChunkedArray]]:
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    columns: list[tuple[Hashable, Any]] = [
        (level.name, level) for level in levels if not _numbers_rows(level)
    ]
    columns += _with_two_levels(frame).items()
    # pandas numbers the columns of a file without a header; a numbered stock has more digits.
    numbered = all(isinstance(name, int) and name < 100 for name in frame.columns.tolist())
    for name, values in columns:
        heading = "" if numbered and not isinstance(name, str) else _heading(name)
        yield heading, pa.chunked_array(_from_pandas(pd.Series(values, dtype=values.dtype)))


def _with_two_levels(frame: pd.DataFrame) -> pd.DataFrame:
    """A heading has room for a field and an instrument; any further level must not vary."""
    while (count := frame.columns.nlevels) > 2:
        idle = [n for n in range(count) if len(set(frame.columns.unique(n)) - {""}) < 2]
        if not idle:
            raise InputError(
                "ambiguous_column",
                f"The columns have {count} levels. Keep only those of the field and the symbol.",
            )
        frame = frame.droplevel(idle[0], axis=1)
    return frame


def _numbers_rows(index: pd.Index) -> bool:
    unnamed_integers = index.name is None and pd.api.types.is_integer_dtype(index)
    return unnamed_integers and not (index >= _SMALLEST_STAMP).all()


def _heading(name: Hashable) -> str:
    """Two levels are written as ``('Close', 'SPY')``, which is how pandas saves them."""
    levels = name if isinstance(name, tuple) else (name,)
    words = tuple(str(level) for level in levels if level is not None and level != "")
    return str(words) if len(words) == 2 else " ".join(words)


def _from_pandas(values: pd.Series) -> pa.ChunkedArray | list[pa.Array]:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Series(values.cat.categories.array.take(values.array.codes, allow_fill=True))
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    # Arrow gives date objects the type and zone of the first; as text, each keeps its own.
    array = None
    if values.dtype != object or pd.api.types.infer_dtype(values) in _NATIVE_OBJECTS:
        with suppress(pa.ArrowException, OverflowError, TypeError):
            array = pa.array(values, from_pandas=True)
    if array is None:
        array = pa.array(list(map(str, values)), pa.large_string(), mask=values.isna().to_numpy())
    return array if isinstance(array, pa.ChunkedArray) else [array]


def storable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column in a type that comes back from Parquet as it went in."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        decoded = [
            storable(pa.chunked_array([chunk.dictionary])).take(chunk.indices)
            for chunk in column.chunks or [pa.array([], kind)]
        ]
        return pa.chunked_array([c for part in decoded for c in part.chunks], decoded[0].type)
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_nested(kind):
        return pa.chunked_array([pa.nulls(len(column), pa.list_(pa.int8()))])  # keeps its position
    if pa.types.is_timestamp(kind) and kind.unit == "s":
        return column.cast(pa.timestamp("ms", kind.tz))
    return column.cast(_STORED_AS.get(kind, kind))


_STORED_AS = {
    pa.string_view(): pa.large_string(),
    pa.binary_view(): pa.large_binary(),
    pa.date64(): pa.timestamp("ms"),
    pa.time32("s"): pa.time32("ms"),
    pa.float16(): pa.float32(),
}
