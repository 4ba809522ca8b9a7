"""JSON and JSON Lines. The table inside is written out as CSV and read like any other."""

import csv
import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import csv as arrow_csv
from pyarrow import json as arrow_json

from volcast.errors import InputError
from volcast.market.reading.formats.json_walk import KEY, Route, Run, Walk
from volcast.market.reading.formats.streams import Spool, line_blocks, scratch_file
from volcast.market.reading.table import ReadLimits, quoted
from volcast.market.reading.table.cells import is_value
from volcast.market.reading.table.names import NAMES, is_known, key

_HEADER_KEYS = ("columns", "columnnames", "fields", "header", "headers")
_PYTHON_NAN = re.compile(rb"(?<=[:,\[ ])NaN(?=\s*[,}\]])")
_TYPES = {str: pa.string(), bool: pa.bool_(), int: pa.float64(), float: pa.float64()}
_LARGE = 10**7


@dataclass(frozen=True)
class _Found:
    route: Route
    names: list[str]
    length: int
    rows: Iterator[list[Any]]


def json_as_csv(
    pieces: Callable[[], Iterable[bytes]], scratch: Path, limits: ReadLimits, least_values: int
) -> Iterator[tuple[str, Path]]:
    """The largest table, and any others of its build, as in ``{"AAPL": [...], "MSFT": [...]}``."""
    if _copy_flat_lines(pieces(), flat := scratch_file(scratch), limits):
        yield "", flat
        return
    runs = Walk(_without_nan(pieces()), Spool(scratch), limits).runs
    found = [_from_rows(run, runs) for run in runs.values() if _holds_rows(run, least_values)]
    found += _from_columns([run for run in runs.values() if "" in run.names], runs)
    if not found:
        raise _no_table(runs)
    largest = max(found, key=lambda table: (table.length > 1, table.length * len(table.names)))
    alike = [
        table
        for table in found
        if len(table.route) == len(largest.route)
        and 2 * len(set(table.names) & set(largest.names)) > len(set(largest.names))
    ]
    for table in alike:
        path = scratch_file(scratch)
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(_cell, table.names))
            writer.writerows(map(_cell, row) for row in table.rows)
        yield "/".join(filter(None, table.route)) if len(alike) > 1 else "", path


def _without_nan(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """Python writes a bare NaN, which JSON does not allow."""
    rest = b""
    for piece in pieces:
        text = rest + piece
        text = _PYTHON_NAN.sub(b"null", text) if b"NaN" in text else text
        yield text[:-16]
        rest = text[-16:]
    yield rest


def _cell(value: Any) -> Any:
    return " ".join(value.split()) if isinstance(value, str) and not value.isprintable() else value


def _holds_rows(run: Run, least_values: int) -> bool:
    """Records with a stamp and a number, as opposed to scalars or an envelope's notes."""
    return "" not in run.names and any(
        sum(is_value(str(value)) for value in record.values()) >= least_values
        for record in islice(run, 100)
    )


def _from_rows(run: Run, runs: dict[Route, Run]) -> _Found:
    keys = list(run.names)
    rows = ([record.get(name) for name in keys] for record in run)
    leaves = [name.rpartition(".")[2] if ". " not in name else name for name in keys]
    names = leaves if len(set(leaves)) == len(keys) else keys  # bid.c and ask.c need their paths
    names = ["" if name.startswith("#") else name for name in names]
    if not any(names):
        names = _header_for(run, runs) or names
        if not any(names) and any(is_known(str(cell)) for cell in next(iter(run)).values()):
            names = [str(cell) for cell in next(rows)]
    index = runs.get((*run.route[:-1], "index"))
    if index and index is not run and index.length == run.length:  # pandas' "split" layout
        names = [""] * len(index.names) + names
        rows = ([*label.values(), *row] for label, row in zip(index, rows, strict=False))
    return _with_envelope(_Found(run.route, names, run.length, rows), runs)


def _header_for(run: Run, runs: dict[Route, Run]) -> list[str] | None:
    for route, other in runs.items():
        if route and key(route[-1]) in _HEADER_KEYS and other.length == len(run.names):
            return [_heading(item) for item in other]
    return None


def _heading(item: dict[str, Any]) -> str:
    if "#1" in item:  # a field and an instrument
        return str(tuple(map(str, item.values())))
    return str(item.get("", item.get("name", "")))


def _from_columns(columns: list[Run], runs: dict[Route, Run]) -> list[_Found]:
    """Arrays of one length, side by side; a table for each parent if their names repeat."""
    length = max((run.length for run in columns), default=0)
    long = [run for run in columns if run.length == length]
    repeats = len({_name(run) for run in columns}) < len(columns)
    groups: dict[Route, list[Run]] = {}
    for run in columns if repeats else long:
        groups.setdefault(_named_route(run)[:-1] if repeats else (), []).append(run)
    return [
        _with_envelope(table, runs)
        for route, group in groups.items()
        if len((table := _side_by_side(route, group, columns)).names) > 1
    ]


def _named_route(run: Run) -> Route:
    return tuple(filter(None, run.route))


def _name(run: Run) -> str:
    return "".join(_named_route(run)[-1:]) or "value"


def _side_by_side(route: Route, group: list[Run], columns: list[Run]) -> _Found:
    keyed = KEY in group[0].names
    length = group[0].length
    for run in columns:
        beside = _named_route(run)[:-1] == _named_route(group[0])[:-1]
        if beside and run.length != length and (keyed or is_known(_name(run))):
            raise _uneven(run)

    def rows() -> Iterator[list[Any]]:
        for items in zip(*group, strict=False):
            for run, item in zip(group, items, strict=True):
                if item.get(KEY) != items[0].get(KEY):
                    raise _uneven(run)
            yield [items[0].get(KEY)] * keyed + [item.get("") for item in items]

    route = route or group[0].route
    return _Found(route, [KEY] * keyed + [_name(run) for run in group], length, rows())


def _uneven(run: Run) -> InputError:
    return InputError(
        "ragged_row",
        f"The JSON column {quoted(_name(run))} does not have the same rows as the others. "
        "Export the data as a list of records.",
    )


def _with_envelope(table: _Found, runs: dict[Route, Run]) -> _Found:
    """Add the symbol that an envelope gives for its rows. Rows of several envelopes are refused."""
    symbols = {
        str(value)
        for route, run in runs.items()
        if route != table.route and route == table.route[: len(route)]
        for name in run.names
        if key(name.rpartition(".")[2]) in (*NAMES["symbol"], "name", "code")
        for record in run
        if (value := record.get(name))
    }
    if not symbols or any(key(name) in NAMES["symbol"] for name in table.names):
        return table
    if len(symbols) > 1:
        raise InputError(
            "several_symbols",
            "The JSON holds the answers for several symbols. Send each as a file of its own, or "
            "send records that each have a symbol to POST /v1/uploads.",
        )
    (symbol,) = symbols
    rows = ([*row, symbol] for row in table.rows)
    return _Found(table.route, [*table.names, "symbol"], table.length, rows)


def _no_table(runs: dict[Route, Run]) -> InputError:
    """An API's error message is often saved in place of the data, so show what is there."""
    top = next(iter(runs.get((), ())), {})
    said = max((value for value in top.values() if isinstance(value, str)), key=len, default="")
    return InputError(
        "no_rows",
        "The JSON holds no list of rows or columns with times and prices."
        + (f" It says {quoted(said)}." if said else "")
        + " Check the request that made it.",
    )


def _copy_flat_lines(pieces: Iterable[bytes], target: Path, limits: ReadLimits) -> bool:
    """The fast way to CSV for records that are flat and alike, as tick recorders write them.

    False at any surprise: the general walk then reads or refuses.
    """
    blocks = (block for _, block in line_blocks(pieces, limits))
    try:
        first = next(blocks, b"")
        if first.count(b"\n") < 2 or not _is_flat(first):
            return False
        schema = _schema(json.loads(first.partition(b"\n")[0]))
        parsing = arrow_json.ParseOptions(schema, unexpected_field_behavior="error")
        with arrow_csv.CSVWriter(str(target), schema) as writer:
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
