"""The fast way for JSON Lines whose records are flat and alike, as tick recorders write them."""

import json
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
from pyarrow import csv
from pyarrow import json as arrow_json

from volcast.errors import InputError
from volcast.market.reading.limits import ReadLimits
from volcast.market.reading.streams import line_blocks

_TYPES = {str: pa.string(), bool: pa.bool_(), int: pa.float64(), float: pa.float64()}
_LARGE = 10**7


def copy_flat_lines(pieces: Iterable[bytes], target: Path, limits: ReadLimits) -> bool:
    """Write the records as CSV. False at any surprise: the general walk then reads or refuses."""
    blocks = (block for _, block in line_blocks(pieces, limits))
    try:
        first = next(blocks, b"")
        if first.count(b"\n") < 2 or not _is_flat(first):
            return False
        schema = _schema(json.loads(first.partition(b"\n")[0]))
        parsing = arrow_json.ParseOptions(schema, unexpected_field_behavior="error")
        with csv.CSVWriter(str(target), schema) as writer:
            for block in chain([first], blocks):
                if not _is_flat(block) or b"\\n" in block:
                    return False
                reading = arrow_json.ReadOptions(use_threads=False, block_size=len(block) + 1)
                if block.strip():
                    writer.write(arrow_json.read_json(pa.BufferReader(block), reading, parsing))
    except (InputError, ValueError, pa.ArrowException):
        return False
    return True


def _is_flat(block: bytes) -> bool:
    return b"[" not in block and block.count(b"{") == block.count(b"\n{") + block.startswith(b"{")


def _schema(record: dict[str, object]) -> pa.Schema:
    """Declared, since Arrow would guess stamps and drop their offsets. Epochs stay exact."""
    return pa.schema(
        (
            name,
            pa.int64()
            if isinstance(value, int) and value > _LARGE
            else _TYPES.get(type(value), pa.string()),
        )
        for name, value in record.items()
    )
