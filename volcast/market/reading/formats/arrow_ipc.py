"""Feather files, and Arrow's IPC files and streams."""

from collections.abc import Iterator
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

_FILE_MARK, _FIRST_FEATHER_MARK = b"ARROW1\0\0", b"FEA1"
_FRAME_MARKS = (0x184D2204, 0xFD2FB528)  # LZ4 and zstd


def open_arrow(path: Path, limits: ReadLimits) -> Table:
    if not _is_first_feather(path):
        return _IpcTable(path, limits)
    with damage_reported("Feather"):
        table = feather.read_table(path, memory_map=True, use_threads=False)
        table.validate(full=True)
    return MemoryTable(as_arrow(table), limits)


def arrow_size(path: Path, limits: ReadLimits) -> int:
    """What the compressed batches unpack to. Each is unpacked whole, so each has a limit too.

    Arrow does not tell beforehand, but every compressed buffer starts with its size.
    """
    if _is_first_feather(path):
        return 0
    total = 0
    with _messages(path) as stream:
        for message in pa.ipc.MessageReader.open_stream(stream):
            body = message.body or b""
            words = np.frombuffer(body, "<i8", len(body) // 8)
            if len(words) > 1 and (words[0] == -1 or words[1] & 0xFFFFFFFF in _FRAME_MARKS):
                sizes = words[:-1][np.isin(words[1:] & 0xFFFFFFFF, _FRAME_MARKS)]
                size = sum(sizes[(sizes > 0) & (sizes < 1 << 48)].tolist())
                limits.enforce("workbook_bytes", size)
                total += size
    return total


def _is_first_feather(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == _FIRST_FEATHER_MARK


@contextmanager
def _messages(path: Path) -> Iterator[pa.NativeFile]:
    """The stream of messages, which a file has between its mark and its footer."""
    with damage_reported("Arrow"), pa.memory_map(str(path)) as file:
        is_file = file.read(8) == _FILE_MARK
        if is_file:
            pa.ipc.open_file(file)  # a cut file has no footer
        file.seek(8 * is_file)
        yield file


class _IpcTable(TypedTable):
    def __init__(self, path: Path, limits: ReadLimits) -> None:
        self._path = path
        with _messages(path) as stream:
            reader = pa.ipc.open_stream(stream)
            super().__init__(reader.schema, sum(map(len, reader)), limits)

    def _batches(self, indices: list[int], rows: int) -> Iterator[dict[int, pa.Array]]:
        with _messages(self._path) as stream:
            for whole in _gathered(pa.ipc.open_stream(stream), indices, rows):
                for start in range(0, len(whole), rows):
                    columns = map(storable, whole.slice(start, rows).columns)
                    yield {
                        i: plain(c.combine_chunks()) for i, c in zip(indices, columns, strict=True)
                    }


def _gathered(reader: pa.RecordBatchReader, indices: list[int], rows: int) -> Iterator[pa.Table]:
    """Tables of at least ``rows`` rows, since a recorder may write a batch for each tick."""
    held, count = [], 0
    for batch in reader:
        held.append(batch.select(indices))
        held[-1].validate(full=True)
        if (count := count + len(batch)) >= rows:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if count:
        yield pa.Table.from_batches(held)
