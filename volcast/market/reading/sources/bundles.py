"""Some symbols' rows in one file, so that another process can take them up as they were read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import pyarrow as pa
from pydantic import TypeAdapter

from volcast.market.reading.sources import RowSource
from volcast.market.reading.table import Tally
from volcast.market.source import Layout, Source
from volcast.notices import Notice

_INDEX = TypeAdapter(list[tuple[str, Layout, tuple[Notice, ...], int]])
_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)


def write_bundle(path: Path, sources: Mapping[str, Source]) -> None:
    """A zip of an index, and an Arrow stream for each batch."""
    index = []
    with ZipFile(path, "w") as bundle:
        for number, (name, source) in enumerate(sources.items()):
            batches = 0
            for batch in source.batches():
                sink = pa.BufferOutputStream()
                with pa.ipc.new_stream(sink, batch.schema, options=_COMPRESSED) as stream:
                    stream.write_batch(batch)
                bundle.writestr(f"{number}.{batches}", sink.getvalue().to_pybytes())
                batches += 1
            index.append((name, source.layout, source.warnings, batches))
        bundle.writestr("index", _INDEX.dump_json(index))


@contextmanager
def read_bundle(path: Path) -> Iterator[dict[str, Source]]:
    with ZipFile(path) as bundle:

        def read(number: int, batches: int, tally: Tally) -> Iterator[pa.RecordBatch]:
            for done in range(batches):
                tally.progress = done / batches
                yield from pa.ipc.open_stream(bundle.read(f"{number}.{done}"))

        index = enumerate(_INDEX.validate_json(bundle.read("index")))
        yield {
            name: RowSource(layout, partial(read, number, batches), notices)
            for number, (name, layout, notices, batches) in index
        }
