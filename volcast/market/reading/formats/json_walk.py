"""A streaming walk over JSON that sets aside every sequence in it, wherever it is nested."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import ijson

from volcast.errors import InputError
from volcast.market.reading.formats.streams import Spool
from volcast.market.reading.table import ReadLimits, quoted
from volcast.market.reading.table.cells import sort_of

Route = tuple[str, ...]
KEY = "index"
"""The column that takes the keys of an object that is keyed by time or by row number."""

_BLOCK_CELLS = 10_000
_FEW_ITEMS = 20
_READ_BYTES = 1 << 16


@dataclass
class Run:
    """The items of an array, or of an object keyed by time. Each is a flat record."""

    route: Route
    spool: Spool
    length: int = 0
    names: dict[str, None] = field(default_factory=dict)
    """The records' keys in order of appearance: ``""`` for a scalar, ``#n`` for a position."""
    _held: list[dict[str, Any]] = field(default_factory=list)

    def append(self, record: dict[str, Any]) -> None:
        if not record.keys() <= self.names.keys():
            self.names.update(dict.fromkeys(record))
        self._held.append(record)
        self.length += 1
        if len(self._held) * len(self.names) >= _BLOCK_CELLS:
            self.flush()

    def flush(self) -> None:
        if self._held:
            self.spool.append(self.route, json.dumps(self._held, default=str).encode())
            self._held = []

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for block in self.spool.blocks(self.route):
            yield from json.loads(block)


class Walk:
    """Reads a document, or a line of JSON after another, into ``runs``."""

    def __init__(self, pieces: Iterable[bytes], spool: Spool, limits: ReadLimits) -> None:
        self.runs: dict[Route, Run] = {}
        self._spool = spool
        self._limits = limits
        self._line = 1
        self._events = self._parse(pieces)
        for event, value in self._events:
            if event == "start_array":
                self._outer_array()
            else:
                self._add((), self._item(event, value, (), 1))
        for run in self.runs.values():
            run.flush()

    def _parse(self, pieces: Iterable[bytes]) -> Iterator[tuple[str, Any]]:
        events = ijson.sendable_list()
        parser = ijson.basic_parse_coro(events, multiple_values=True)
        silent = 0
        part = b""
        try:
            for piece in pieces:
                for start in range(0, len(piece), _READ_BYTES):
                    self._line += part.count(b"\n")
                    part = piece[start : start + _READ_BYTES]
                    parser.send(part)
                    silent = 0 if events else silent + len(part)
                    self._limits.enforce("line_bytes", silent, line=self._line)
                    yield from events
                    events.clear()
            self._line += part.rstrip().count(b"\n")
            part = b""
            parser.close()
        except (ijson.JSONError, ValueError, ArithmeticError) as error:
            raise self._refusal(error, ended=not part) from error
        yield from events

    def _refusal(self, error: Exception, *, ended: bool) -> InputError:
        if ended:
            detail = f"The JSON stops unfinished on line {self._line}. Download it again."
            return InputError("truncated_file", detail, line=self._line)
        cause = quoted(" ".join(str(error).split()))
        detail = f"The file is not valid JSON, on or after line {self._line}: {cause}. Mend it."
        return InputError("bad_json", detail, line=self._line)

    def _add(self, route: Route, record: dict[str, Any]) -> None:
        if route not in self.runs:
            self.runs[route] = Run(route, self._spool)
            self._limits.enforce("members", len(self.runs))
        run = self.runs[route]
        run.append(record)
        if len(run.names) > self._limits.columns:
            self._limits.enforce("columns", len(run.names))

    def _outer_array(self) -> None:
        """A top-level array is a list of rows, or in JSON Lines one row of scalars."""
        row: dict[str, Any] = {}
        for event, value in self._events:
            if event == "end_array":
                break
            if event in ("start_map", "start_array"):
                self._add((), self._item(event, value, (), 2))
            else:
                row[f"#{len(row)}"] = value
                self._limits.enforce("columns", len(row))
        if row:
            self._add((), row)

    def _item(self, event: str, value: Any, route: Route, depth: int) -> dict[str, Any]:
        """One item of a run, flattened."""
        record: dict[str, Any] = {}
        if event == "start_map":
            self._object(record, "", route, depth)
        elif event == "start_array":
            self._limits.enforce("json_depth", depth)
            for inner, cell in self._events:
                if inner == "end_array":
                    break
                if inner in ("start_map", "start_array"):
                    self._item(inner, cell, route, depth + 1)
                    cell = None
                record[f"#{len(record)}"] = cell
                if len(record) > self._limits.columns:
                    self._limits.enforce("columns", len(record))
        else:
            record[""] = value
        return record

    def _object(self, record: dict[str, Any], prefix: str, route: Route, depth: int) -> None:
        self._limits.enforce("json_depth", depth)
        keyed = None
        for event, name in self._events:
            if event == "end_map":
                break
            event, value = next(self._events)
            if keyed is None:
                keyed = _is_row_key(name)
            if keyed:
                self._add((*route, ""), {KEY: name} | self._item(event, value, route, depth + 1))
            elif event == "start_map":
                self._object(record, f"{prefix}{name}.", (*route, name), depth + 1)
            elif event == "start_array":
                self._array((*route, name), depth + 1)
            else:
                record[prefix + name] = value
            if len(record) > self._limits.columns:
                self._limits.enforce("columns", len(record))
        if keyed and (*route, "") in self.runs:
            self.runs[(*route, "")].flush()

    def _array(self, route: Route, depth: int) -> None:
        self._limits.enforce("json_depth", depth)
        for count, (event, value) in enumerate(self._events):
            if event == "end_array":
                if count > _FEW_ITEMS:  # a finished table, rather than a list inside a record
                    self.runs[route].flush()
                break
            self._add(route, self._item(event, value, route, depth + 1))


def _is_row_key(name: str) -> bool:
    """A stamp, an epoch number or a frame's first row number; not a numeric ticker."""
    sort = sort_of(name)
    return sort == "stamp" or (sort == "number" and (len(name) >= 8 or name in ("0", "1")))
