"""Feather files, and Arrow's IPC files and streams."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import feather

from volcast.market.reading.formats.streams import damage_reported
from volcast.market.reading.formats.typed_tables import (
    MemoryTable,
    TypedTable,
    as_arrow,
    plain,
    storable,
)
from volcast.market.reading.table import ReadLimits, Table

_FILE_MARK, _FIRST_FEATHER_MARK = b"ARROW1", b"FEA1"
_LZ4_MARK, _ZSTD_MARK, _MESSAGE_MARK = 0x184D2204, 0xFD2FB528, 0xFFFFFFFF


def open_arrow(path: Path, limits: ReadLimits) -> Table:
    if not _is_first_feather(path):
        return _IpcTable(path, limits)
    with damage_reported("Feather"):
        table = feather.read_table(path, memory_map=True, use_threads=False)
        table.validate(full=True)
    return MemoryTable(as_arrow(table), limits)


def arrow_size(path: Path, limits: ReadLimits) -> int:
    """What the compressed batches unpack to. Each is unpacked whole, so each has a limit too.

    Arrow does not tell beforehand, but every compressed buffer starts with its size and then its
    codec's mark, and every batch with a mark of its own.
    """
    content = np.memmap(path, np.uint8, "r")
    words = content[: len(content) // 8 * 8].view("<i8")
    marks = words.view("<u4")[::2]
    frames = np.flatnonzero((marks[1:] == _LZ4_MARK) | (marks[1:] == _ZSTD_MARK))
    sizes = words[frames].astype(np.float64)
    # In plain data a stamp may end like a mark, but it lies close to the one before.
    real = (sizes > 0) & (sizes < 2**48) & (np.abs(words[frames + 1] - sizes) > sizes / 100)
    if not real.any():
        return 0
    batches = np.flatnonzero(marks == _MESSAGE_MARK).searchsorted(frames[real])
    limits.enforce("workbook_bytes", int(np.bincount(batches, sizes[real]).max()))
    return int(sizes[real].sum())


def _is_first_feather(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == _FIRST_FEATHER_MARK


@contextmanager
def _opened(path: Path) -> Iterator[tuple[pa.Schema, Iterable[pa.RecordBatch]]]:
    with damage_reported("Arrow"), pa.memory_map(str(path)) as file:
        if file.read_at(len(_FILE_MARK), 0) == _FILE_MARK:
            reader = pa.ipc.open_file(file)
            yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))
        else:
            stream = pa.ipc.open_stream(file)
            yield stream.schema, stream


class _IpcTable(TypedTable):
    def __init__(self, path: Path, limits: ReadLimits) -> None:
        self._path = path
        with _opened(path) as (schema, batches):
            super().__init__(schema, sum(map(len, batches)), limits)

    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]:
        with _opened(self._path) as (_, batches):
            for whole in _gathered(batches, indices, rows):
                for start in range(0, len(whole), rows):
                    columns = map(storable, whole.slice(start, rows).columns)
                    yield {
                        i: plain(c.combine_chunks()) for i, c in zip(indices, columns, strict=True)
                    }


def _gathered(
    batches: Iterable[pa.RecordBatch], indices: list[int], rows: int
) -> Iterator[pa.Table]:
    """Tables of at least ``rows`` rows, since a recorder may write a batch for each tick."""
    held, count = [], 0
    for batch in batches:
        held.append(batch.select(indices))
        held[-1].validate(full=True)
        if (count := count + len(batch)) >= rows:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if count:
        yield pa.Table.from_batches(held)
